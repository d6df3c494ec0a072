// A goroutine whose promise settles goes on at once, on the thread that has the promise. Where that has made
// others wait while a P was idle, the next ones go to the run queue instead, if their values can go along.

import { peek } from "../../mem/atomics.ts";
import { get, getFloat } from "../../mem/memory.ts";
import { findObstacle } from "../../values/portability.ts";
import { G, sched } from "../layout.ts";
import { readyLast } from "../queues/run-queue.ts";
import { asyncContext } from "./async-context.ts";
import { MAIN_ID } from "./goroutine.ts";
import { YIELD_VALUE } from "./safepoint.ts";
import { pushValues, updatePin } from "./stack.ts";

/** If they are still needed after this many, sysmon sees that again. */
const PROMISES_AT_A_TIME = 256;
export const handingOver = { left: 0 };

export function startHandingOver(): void {
  handingOver.left = PROMISES_AT_A_TIME;
}

export function canHandOver(g: G, value: unknown): boolean {
  return getFloat(g, G.id) > MAIN_ID && !asyncContext.inUse && findObstacle(value, "suspended") === undefined;
}

/** For a goroutine without a family. Returns false if it is to go on here. */
export function handOver(g: G, value: unknown): boolean {
  handingOver.left--;
  // A stale count only decides where it runs.
  if (get(g, G.pin) !== 0 || peek(sched.npidle) + peek(sched.nmspinning) === 0 || !canHandOver(g, value)) return false;
  pushValues(g, YIELD_VALUE, [value]);
  updatePin(g);
  readyLast(g);
  return true;
}
