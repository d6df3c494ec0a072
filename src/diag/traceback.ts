// Reports in the form of Go's.

import { inspect } from "node:util";
import { get, getFloat } from "../mem/memory.ts";
import { NONE } from "../mem/struct.ts";
import { allGoroutines } from "../sched/goroutine.ts";
import { G, RUNNABLE, WAITING } from "../sched/layout.ts";
import { stackSites } from "../sched/stack.ts";
import { thread } from "../sched/state.ts";
import { WAIT_REASONS } from "../sched/wait-reasons.ts";
import { FROZEN_ADVICE } from "../values/copy/freeze.ts";
import { sites } from "../values/suspension.ts";
import { type Frame, frameAt, framesAt, framesOfThrown, MAX_FRAMES } from "./error-stacks.ts";

/** A report of a million goroutines helps nobody. */
const MAX_GOROUTINES = 1000;

function describeStatus(g: G): string {
  const status = get(g, G.status);
  const state = status === WAITING ? WAIT_REASONS[get(g, G.waitReason)] : status === RUNNABLE ? "runnable" : "running";
  return get(g, G.lockDepth) > 0 ? `${state}, locked to thread` : state;
}

function describeFrames(frames: Frame[]): string[] {
  const lines = frames.slice(0, MAX_FRAMES).map(({ name, file, line }) => `${name}(...)\n\t${file}:${line}`);
  return frames.length > MAX_FRAMES ? [...lines, "...additional frames elided..."] : lines;
}

function describeGoroutine(g: G, frames = framesAt(stackSites(g, 2 * MAX_FRAMES))): string {
  const lines = [`goroutine ${getFloat(g, G.id)} [${describeStatus(g)}]:`, ...describeFrames(frames)];
  if (get(g, G.createdAt) !== 0) {
    const { name, file, line } = frameAt(sites[get(g, G.createdAt)]);
    lines.push(`created by ${name}\n\t${file}:${line}`);
  }
  return lines.join("\n");
}

function describeThrown(thrown: unknown): string {
  if (!(thrown instanceof Error)) return typeof thrown === "string" ? thrown : inspect(thrown);
  const lines = [thrown.name === "Error" ? thrown.message : `${thrown.name}: ${thrown.message}`];
  if (
    thrown instanceof TypeError &&
    /object is not extensible|read only property|^Cannot delete property/.test(thrown.message)
  )
    lines.push(`\t${FROZEN_ADVICE}`);
  for (
    let cause = thrown.cause, depth = 0;
    cause !== undefined && depth < 10;
    cause = (cause as Error)?.cause, depth++
  ) {
    lines.push(`\tcaused by: ${cause instanceof Error ? cause : inspect(cause)}`);
  }
  return lines.join("\n");
}

function withCurrent(headline: string, frames: Frame[]): string {
  const g = thread.current;
  return `${headline}\n\n${g === NONE ? ["outside any goroutine:", ...describeFrames(frames)].join("\n") : describeGoroutine(g, frames)}`;
}

export function panicReport(thrown: unknown): string {
  return withCurrent(`panic: ${describeThrown(thrown)}`, framesOfThrown(thrown));
}

export function fatalReport(message: string, detail: string): string {
  const headline = `${detail === "" ? "" : `${detail}\n`}fatal error: ${message}`;
  if (thread.current === NONE) return headline;
  return withCurrent(headline, [
    ...framesOfThrown(new Error()),
    ...framesAt(stackSites(thread.current, 2 * MAX_FRAMES)),
  ]);
}

/** Every goroutine must stand still. */
export function deadlockReport(): string {
  const all = allGoroutines().filter((g) => getFloat(g, G.id) > 0);
  const shown = all.slice(0, MAX_GOROUTINES).map((g) => describeGoroutine(g));
  if (all.length > MAX_GOROUTINES) shown.push(`...${all.length - MAX_GOROUTINES} more goroutines...`);
  if (all.length === 0) shown.push("The top level of a module awaits a promise that nothing can settle.");
  return ["fatal error: all goroutines are asleep - deadlock!", ...shown].join("\n\n");
}
