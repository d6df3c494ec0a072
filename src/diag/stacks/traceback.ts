// Reports in the form of Go's. The goroutines of other threads are read while those go on.

import { inspect } from "node:util";
import { load } from "../../mem/atomics.ts";
import { debug, get, getFloat } from "../../mem/memory.ts";
import { writeFully } from "../../mem/output.ts";
import { NONE } from "../../mem/struct.ts";
import { G, P, procAt, RUNNABLE, RUNNING, WAITING } from "../../sched/layout.ts";
import { allGoroutines } from "../../sched/running/goroutine.ts";
import { eachThread, thread } from "../../sched/state.ts";
import { WAIT_REASONS } from "../../sched/wait-reasons.ts";
import { decodeString } from "../../values/strings.ts";
import { describeDebugLog } from "../debug-log.ts";
import { TRACEBACK_LEVELS, type TracebackLevel, watch } from "../layout.ts";
import { currentFrames, MAX_FRAMES, savedFrames } from "./call-stack.ts";
import { type Frame, frameAt } from "./catalog.ts";
import { framesOfThrown, originOf } from "./error-stacks.ts";
import { mendMessage } from "./messages.ts";

/** A report of a million goroutines helps nobody. */
const MAX_GOROUTINES = 10_000;
/** The host's and sysmon's. */
export const OTHER_THREADS = 2;
const ANCESTOR = "[originating from goroutine ";

function isAtLeast(level: TracebackLevel): boolean {
  return load(watch.traceback) >= TRACEBACK_LEVELS.indexOf(level);
}

export function describeStatus(g: G): string {
  const status = get(g, G.status);
  const state = status === WAITING ? WAIT_REASONS[get(g, G.waitReason)] : status === RUNNABLE ? "runnable" : "running";
  return get(g, G.lockDepth) > 0 ? `${state}, locked to thread` : state;
}

function describeFrames(frames: Frame[]): string[] {
  const lines = frames.slice(0, MAX_FRAMES).map(({ name, file, line }) => `${name}(...)\n\t${file}:${line}`);
  return frames.length > MAX_FRAMES ? [...lines, "...additional frames elided..."] : lines;
}

function describeCreation(g: G): string[] {
  const creator = frameAt(get(g, G.createdAt));
  return creator === undefined ? [] : [`created by ${creator.name}\n\t${creator.file}:${creator.line}`];
}

function ancestorsOf(g: G): string[] {
  const text = get(g, G.ancestors);
  return text === NONE
    ? []
    : decodeString(text)
        .split(ANCESTOR)
        .slice(1)
        .map((ancestor) => ANCESTOR + ancestor.trimEnd());
}

/** GODEBUG=tracebackancestors=N: for a goroutine that the running one is starting. */
export function describeAncestors(): string {
  const parent = thread.current;
  if (parent === NONE) return "";
  const own = [
    `${ANCESTOR}${getFloat(parent, G.id)}]:`,
    ...describeFrames(currentFrames()),
    ...describeCreation(parent),
  ];
  return [own.join("\n"), ...ancestorsOf(parent)].slice(0, debug.tracebackancestors).join("\n");
}

function describeGoroutine(g: G, frames: Frame[], note: string[] = []): string {
  const head = `goroutine ${getFloat(g, G.id)} [${describeStatus(g)}]:`;
  return [head, ...note, ...describeFrames(frames), ...describeCreation(g), ...ancestorsOf(g)].join("\n");
}

/** `nativeFrames` has, by P, what is known of the stack of its thread. */
export function describeGoroutines(all: G[], nativeFrames: (Frame[] | undefined)[] = []): string[] {
  const running = eachThread((i) => get(procAt(i), P.current));
  const shown = all.slice(0, MAX_GOROUTINES).map((g) => {
    const native = nativeFrames[running.indexOf(g)] ?? [];
    const isHidden = get(g, G.status) === RUNNING && native.length === 0;
    return describeGoroutine(
      g,
      [...native, ...savedFrames(g)],
      isHidden ? ["\tgoroutine running on other thread; its innermost frames are unavailable"] : [],
    );
  });
  return all.length > MAX_GOROUTINES ? [...shown, `...${all.length - MAX_GOROUTINES} more goroutines...`] : shown;
}

/** Every goroutine but the running one. */
export function describeAll(nativeFrames?: (Frame[] | undefined)[]): string[] {
  const showsSystem = isAtLeast("system");
  const others = allGoroutines().filter((g) => g !== thread.current && (showsSystem || getFloat(g, G.id) > 0));
  return describeGoroutines(others, nativeFrames);
}

export function describeCurrent(frames = currentFrames()): string {
  const g = thread.current;
  return g === NONE ? ["outside any goroutine:", ...describeFrames(frames)].join("\n") : describeGoroutine(g, frames);
}

const describeCause = (cause: unknown): string => (cause instanceof Error ? String(cause) : inspect(cause));

function describeThrown(thrown: unknown): string {
  if (!(thrown instanceof Error)) return typeof thrown === "string" ? thrown : inspect(thrown);
  mendMessage(thrown);
  const lines = [thrown.name === "Error" ? thrown.message : `${thrown.name}: ${thrown.message}`];
  if (thrown instanceof TypeError && thrown.message.endsWith("(reading '$epoch')"))
    lines.push("\tA method of a shared object was called without its object. Pass `() => object.method()` instead.");
  const origin = originOf(thrown);
  if (origin !== undefined) lines.push(`\tmade at ${origin.file}:${origin.line}`);
  if (thrown instanceof AggregateError && Array.isArray(thrown.errors))
    for (const error of thrown.errors.slice(0, 10)) lines.push(`\tincludes: ${describeCause(error)}`);
  for (
    let cause = thrown.cause, depth = 0;
    cause !== undefined && depth < 10;
    cause = (cause as Error)?.cause, depth++
  ) {
    lines.push(`\tcaused by: ${describeCause(cause)}`);
  }
  return lines.join("\n");
}

/** Also writes the report to the file of `setCrashOutput`. */
export function withCrashOutput(report: string): string {
  try {
    if (load(watch.crashOutput) !== 0) writeFully(load(watch.crashOutput), Buffer.from(`${report}\n`));
    return report;
  } catch (error) {
    return `${report}\n\ngort: warning: the crash output cannot be written: ${(error as Error).message}`;
  }
}

function crashReport(headline: string, stacks: () => string[]): string {
  return [headline, ...(isAtLeast("single") ? stacks() : []), ...describeDebugLog()].join("\n\n");
}

export function panicReport(thrown: unknown): string {
  return crashReport(`panic: ${describeThrown(thrown)}`, () => [
    describeCurrent(framesOfThrown(thrown)),
    ...(isAtLeast("all") ? describeAll() : []),
  ]);
}

export function fatalReport(message: string, detail: string): string {
  return crashReport(`${detail === "" ? "" : `${detail}\n`}fatal error: ${message}`, () => [
    ...(thread.current === NONE ? [] : [describeCurrent()]),
    ...(isAtLeast("all") ? describeAll() : []),
  ]);
}

export function deadlockReport(): string {
  return crashReport("fatal error: all goroutines are asleep - deadlock!", () => {
    const all = describeAll();
    return all.length > 0 ? all : ["The top level of a module awaits a promise that nothing can settle."];
  });
}
