// V8's profiles of the Ps' threads, in the program's own names and lines. V8 samples by the clock, so
// the samples of a thread that sleeps are left out.

import type { Profiler } from "node:inspector";
import { fileURLToPath } from "node:url";
import type { Sample } from "../buckets.ts";
import { type Frame, functionsAround, sourceName } from "../stacks/catalog.ts";
import { isProgramFile, sourcePosition } from "../stacks/source-maps.ts";
import type { ProfileData } from "./pprof.ts";

type Node = Profiler.ProfileNode;
type Call = Node["callFrame"];

const RUNTIME_FOLDER = fileURLToPath(new URL(".", import.meta.url));
const NOT_WORK = ["(root)", "(idle)", "(program)"];
/** A thread that waits for a core takes no samples, and that wait is not the next sample's time. */
const MAX_INTERVALS_PER_SAMPLE = 2;
const MAX_INLINED_DEPTH = 5;

function fileOf({ url }: Call): string {
  return url.startsWith("file:") ? fileURLToPath(url) : url;
}

/** `line` is in the compiled code. Without it, the frame is at the head of its function. */
function frameOf(call: Call, line?: number): Frame {
  const file = fileOf(call);
  if (!isProgramFile(file)) {
    const name = call.functionName.replace(/\$\d+$/, "") || "<anonymous>";
    return { name: file.startsWith(RUNTIME_FOLDER) ? `gort.${name}` : name, file, line: call.lineNumber + 1 };
  }
  const head = sourcePosition(file, call.lineNumber + 1, call.columnNumber + 1);
  const position = (line === undefined ? undefined : sourcePosition(file, line, 1)) ?? head;
  return { name: sourceName(file, call.functionName), file, line: position?.line ?? 0 };
}

/** Whether a line of compiled code can be in that function. It is, if the function's extent is unknown. */
function mayHold(call: Call, line: number): boolean {
  const head = frameOf(call);
  const isIn = (sourceLine: number): boolean =>
    functionsAround(head.file, sourceLine).some((each) => each.line === head.line);
  return !isIn(head.line) || isIn(frameOf(call, line).line);
}

/** The calls from below `node` down to one that has had ticks of its own at that line, innermost first. */
function calleesAt(node: Node, line: number, byId: Map<number, Node>): Call[] | undefined {
  const isInCaller = sourcePosition(fileOf(node.callFrame), line, 1) !== undefined && mayHold(node.callFrame, line);
  const isCallee = ({ callFrame, positionTicks = [] }: Node): boolean => {
    const own = positionTicks.find((each) => each.line === line);
    if (own === undefined || !isProgramFile(fileOf(callFrame)) || !mayHold(callFrame, line)) return false;
    // Two files may both have code at that line. Then only the callee's hottest is taken for its own.
    const isAmbiguous = callFrame.url !== node.callFrame.url && isInCaller;
    return !isAmbiguous || positionTicks.every(({ ticks }) => ticks <= own.ticks);
  };
  const paths = [[node]];
  for (const path of paths) {
    if (path.length > 1 && isCallee(path[0])) return path.slice(0, -1).map(({ callFrame }) => callFrame);
    if (path.length <= MAX_INLINED_DEPTH)
      for (const id of path[0].children ?? []) paths.push([byId.get(id) as Node, ...path]);
  }
  return undefined;
}

/**
 * V8 gives a tick in inlined code the callee's line, but the caller's name and file. The callee is known by the ticks that it
 * had at that line before it was inlined, or else looked for in the caller's file.
 */
function framesAt(node: Node, line: number, byId: Map<number, Node>): Frame[] {
  const call = node.callFrame;
  const frame = frameOf(call, line);
  if (!isProgramFile(frame.file)) return [frame];
  const [callee, ...between] = calleesAt(node, line, byId) ?? [];
  const isRecursion = callee?.url === call.url && callee.lineNumber === call.lineNumber;
  if (callee !== undefined && !isRecursion)
    return [frameOf(callee, line), ...[...between, call].map((each) => frameOf(each))];
  if (mayHold(call, line)) return [frame];
  const inlined = functionsAround(frame.file, frame.line).at(-1);
  return [...(inlined === undefined ? [] : [{ ...inlined, line: frame.line }]), frameOf(call)];
}

function isAsleep(calls: Call[]): boolean {
  const [innermost] = calls.filter(({ url }) => url !== "");
  const waits = innermost?.functionName === "futexWait" && fileOf(innermost).startsWith(RUNTIME_FOLDER);
  return waits || NOT_WORK.includes(calls[0].functionName);
}

/** The values are the number of samples and their nanoseconds. */
function samplesOf({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile, longestUs: number): Sample[] {
  const parents = new Map(nodes.flatMap((node) => (node.children ?? []).map((child) => [child, node] as const)));
  const byId = new Map(nodes.map((node) => [node.id, node]));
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
    const callers = calls.slice(1, outermost < 0 ? -1 : outermost + 1).map((call) => frameOf(call));
    const lines = (calls[0] === node.callFrame ? node.positionTicks : undefined) ?? [{ line: undefined, ticks: 1 }];
    const total = lines.reduce((sum, { ticks }) => sum + ticks, 0);
    return lines.map(({ line, ticks }) => ({
      frames: [...(line === undefined ? [frameOf(calls[0])] : framesAt(node, line, byId)), ...callers],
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
