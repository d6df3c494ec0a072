// V8's profiles of the Ps' threads, in the program's own names and lines. V8 samples by the clock, so
// the samples of a thread that sleeps are left out.

import type { Profiler } from "node:inspector";
import { fileURLToPath } from "node:url";
import type { Sample } from "../buckets.ts";
import type { Frame } from "../stacks/catalog.ts";
import { type Extent, fileWithLine, isProgramFile, type Place, sourcePlace } from "../stacks/source-maps.ts";
import type { ProfileData } from "./pprof.ts";

type Call = Profiler.ProfileNode["callFrame"];

const RUNTIME_FOLDER = fileURLToPath(new URL(".", import.meta.url));
const NOT_WORK = ["(root)", "(idle)", "(program)"];
/** A thread that waits for a core takes no samples, and that wait is not the next sample's time. */
const MAX_INTERVALS_PER_SAMPLE = 2;

function fileOf({ url }: Call): string {
  return url.startsWith("file:") ? fileURLToPath(url) : url;
}

function headOf(call: Call): Place | undefined {
  return sourcePlace(fileOf(call), call.lineNumber + 1, call.columnNumber + 1);
}

/** A frame at the head of its function. */
function frameOf(call: Call): Frame {
  const file = fileOf(call);
  const name = call.functionName.replace(/\$\d+$/, "") || "<anonymous>";
  if (!isProgramFile(file))
    return { name: file.startsWith(RUNTIME_FOLDER) ? `gort.${name}` : name, file, line: call.lineNumber + 1 };
  const head = headOf(call);
  return { name: head?.within?.[0] ?? name, file, line: head?.line ?? 0 };
}

/**
 * V8 gives a tick in inlined code the callee's line, but the caller's name and file. The line says which of the program's
 * functions it is. Anything else that is inlined counts at the head of the caller.
 */
function framesAt(call: Call, line: number): Frame[] {
  const caller = frameOf(call);
  const file = fileWithLine(line, caller.file);
  const place = file === undefined ? undefined : sourcePlace(file, line, 1);
  if (place === undefined) return [caller];
  if (place.file === caller.file && isIn(place, headOf(call)?.within)) return [{ ...caller, line: place.line }];
  return place.within === undefined
    ? [caller]
    : [{ name: place.within[0], file: place.file, line: place.line }, caller];
}

/** Code that the compiler has added to a function may be placed just after its end. */
function isIn({ line, column, within }: Place, fn: Extent | undefined): boolean {
  return within === fn || (line === fn?.[3] && column === fn[4]);
}

function isAsleep(calls: Call[]): boolean {
  const [innermost] = calls.filter(({ url }) => url !== "");
  const waits = innermost?.functionName === "futexWait" && fileOf(innermost).startsWith(RUNTIME_FOLDER);
  return waits || NOT_WORK.includes(calls[0].functionName);
}

/** The values are the number of samples and their nanoseconds. */
function samplesOf({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile, longestUs: number): Sample[] {
  const parents = new Map(nodes.flatMap((node) => (node.children ?? []).map((child) => [child, node] as const)));
  const spent = new Map<number, { count: number; ns: number }>();
  for (const [i, id] of samples.entries()) {
    const { count, ns } = spent.get(id) ?? { count: 0, ns: 0 };
    spent.set(id, { count: count + 1, ns: ns + 1000 * Math.max(0, Math.min(timeDeltas[i], longestUs)) });
  }
  return nodes.flatMap((node) => {
    const { count = 0, ns = 0 } = spent.get(node.id) ?? {};
    if (count === 0) return [];
    const calls = [node.callFrame];
    for (let parent = parents.get(node.id); parent !== undefined; parent = parents.get(parent.id))
      calls.push(parent.callFrame);
    if (isAsleep(calls)) return [];
    while (/^(wasm-function|js-to-wasm)/.test(calls[0].functionName)) calls.shift(); // An atomic is its caller's time.
    // Below the program's outermost frame are only the scheduler and the event loop.
    const outermost = calls.findLastIndex((call) => isProgramFile(fileOf(call)));
    const callers = calls.slice(1, outermost < 0 ? -1 : outermost + 1).map(frameOf);
    const lines = (calls[0] === node.callFrame ? node.positionTicks : undefined) ?? [{ line: undefined, ticks: 1 }];
    const total = lines.reduce((sum, { ticks }) => sum + ticks, 0);
    return lines.map(({ line, ticks }) => ({
      frames: [...(line === undefined ? [frameOf(calls[0])] : framesAt(calls[0], line)), ...callers],
      values: [(count * ticks) / total, (ns * ticks) / total],
    }));
  });
}

export function mergeCPUProfiles(profiles: Profiler.Profile[], intervalUs: number): ProfileData {
  return {
    measures: [
      ["samples", "count"],
      ["cpu", "nanoseconds"],
    ],
    periodOf: ["cpu", "nanoseconds"],
    period: 1000 * intervalUs,
    durationMs: Math.max(0, ...profiles.map(({ startTime, endTime }) => (endTime - startTime) / 1000)),
    samples: profiles.flatMap((profile) => samplesOf(profile, MAX_INTERVALS_PER_SAMPLE * intervalUs)),
  };
}
