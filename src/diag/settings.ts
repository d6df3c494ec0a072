// The setters of gort/debug. Those that return something return the previous setting.

import { closeSync, openSync } from "node:fs";
import { inspect } from "node:util";
import { exchange, load, store } from "../mem/atomics.ts";
import { fatal } from "../mem/fatal.ts";
import type { Address } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { ensureAwake, requestOfAll } from "../sched/idling/wake.ts";
import { REQUEST } from "../sched/layout.ts";
import { threadCount } from "../sched/state.ts";
import { TRACEBACK_LEVELS, type TracebackLevel, watch } from "./layout.ts";
import { OTHER_THREADS } from "./stacks/traceback.ts";

function wholeNumber(setter: string, value: number): number {
  if (!Number.isInteger(value)) throw new RangeError(`${setter} needs a whole number, not ${inspect(value)}`);
  return Math.max(0, Math.min(value, 2 ** 31 - 1));
}

function change(setting: Address, value: number): number {
  const previous = exchange(setting, value);
  if (previous === value) return previous;
  upcalls.watcher.refresh();
  ensureAwake();
  requestOfAll(REQUEST.watch);
  return previous;
}

export function startSamplingHeap(): void {
  change(watch.samplesHeap, 1);
}

/** The mean number of bytes between samples. One records every object, and zero none. */
export function setMemProfileRate(bytes: number): number {
  const previous = change(watch.memProfileRate, wholeNumber("setMemProfileRate", bytes));
  startSamplingHeap();
  return previous;
}

/** Samples one wait for about this long spent waiting. One records every wait, and zero none. */
export function setBlockProfileRate(nanoseconds: number): number {
  return change(watch.blockRateNs, wholeNumber("setBlockProfileRate", nanoseconds));
}

/** Samples one in `rate` of the unlocks that wake a goroutine. Zero samples none, and a negative rate only reads the setting. */
export function setMutexProfileFraction(rate: number): number {
  const fraction = wholeNumber("setMutexProfileFraction", rate);
  return rate < 0 ? load(watch.mutexFraction) : change(watch.mutexFraction, fraction);
}

/** As in Go, it cannot go below what GOTRACEBACK asks for. */
export function setTraceback(level: TracebackLevel): void {
  const index = TRACEBACK_LEVELS.indexOf(level);
  if (index < 0)
    throw new RangeError(`setTraceback needs one of ${TRACEBACK_LEVELS.join(", ")}, not ${inspect(level)}`);
  store(watch.traceback, Math.max(index, load(watch.leastTraceback)));
}

/** A crash's report is also added to this file. */
export function setCrashOutput(path: string | null): void {
  const previous = exchange(watch.crashOutput, path === null ? 0 : openSync(path, "a"));
  if (previous !== 0) closeSync(previous);
}

export function checkThreadLimit(procs: number): void {
  const limit = load(watch.maxThreads);
  if (procs + OTHER_THREADS > limit) fatal("thread exhaustion", `runtime: program exceeds ${limit}-thread limit`);
}

/** The runtime has a thread for each P, and two more. Exceeding the limit is a fatal error. */
export function setMaxThreads(threads: number): number {
  const previous = exchange(watch.maxThreads, wholeNumber("setMaxThreads", threads));
  checkThreadLimit(threadCount());
  return previous;
}
