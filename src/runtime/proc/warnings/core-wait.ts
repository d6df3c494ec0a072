// On a busy machine a thread waits for a core, and the clock runs on. That is no loss that another P would have spared, so it is
// left out of what the serial warning counts. Only Linux says how long a thread has waited.

import { readFileSync } from "node:fs";
import { OBSERVED } from "../../../mem/observer.ts";

/** In milliseconds. */
export interface CoreTimes {
  ran: number;
  waited: number;
}

/** sysmon counts a stretch up to twice, where several goroutines wait. */
const MAX_WEIGHT = 2;

/** What is left of `ms`, by the thread's times over a period that has them in it. A blocking call is in neither time, and counts in full. */
export function lessWaiting(ms: number, { ran, waited }: CoreTimes): number {
  return waited <= 0 ? ms : ms - Math.min((ms * waited) / (ran + waited), MAX_WEIGHT * waited);
}

/** Undefined once the system has not told. */
let last: CoreTimes | undefined = { ran: 0, waited: 0 };

function readTimes(): CoreTimes | undefined {
  try {
    const [ran, waited] = readFileSync("/proc/thread-self/schedstat", "latin1").split(" ").map(Number);
    return ran >= 0 && waited >= 0 ? { ran: ran / 1e6, waited: waited / 1e6 } : undefined;
  } catch {
    return undefined;
  }
}

/** For a time that this thread has spent since it last asked. */
export function onCore(ms: number): number {
  if (OBSERVED || last === undefined) return ms;
  const before = last;
  last = readTimes();
  return last === undefined ? ms : lessWaiting(ms, { ran: last.ran - before.ran, waited: last.waited - before.waited });
}
