// The longest park. About once in a time slice each P looks for goroutines that have been on bgq too long, and lets
// them share a short window ahead of all other work. However many they are, the windows take a tenth of its time at most.

import { peek, peekFloat } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { writeFloat } from "../../mem/memory.ts";
import { NONE, type None } from "../../mem/struct.ts";
import { describeValue } from "../../values/copy/format.ts";
import { type G, sched } from "../layout.ts";
import { procCount } from "../state.ts";
import { hasBackground, takeOldest } from "./background-queue.ts";
import { active } from "./policy.ts";

const WINDOW_MS = 1;
const REST_PER_MS = 9;
/** A goroutine that stays on the P for longer does so like any other. */
const MAX_CHARGED_MS = 10;

export const overdue = {
  isWindowOpen: false,
  openedAt: 0,
  restsUntil: 0,
  /** This one does not yield before that time. */
  running: NONE as G | None,
  runsUntil: 0,
};

export function longestPark(): number {
  return peekFloat(sched.longestParkMs) || (active.policy.longestParkMs ?? Infinity);
}

/** Sets how long `backgroundYield` may leave a goroutine parked, in place of the policy's limit. Returns the previous one. */
export function setLongestPark(ms: number): number {
  if (typeof ms !== "number" || !(ms > 0)) {
    const given = typeof ms === "number" ? ms : describeValue(ms);
    throw new RangeError(`setLongestPark needs a number of milliseconds above 0, or Infinity, not ${given}`);
  }
  const previous = longestPark();
  writeFloat(sched.longestParkMs, ms);
  return previous;
}

/** Opens a window if a goroutine is overdue, and takes that one. */
export function takeFirstOverdue(): G | None {
  // Stale hints put it off until the next look.
  if (overdue.isWindowOpen || longestPark() === Infinity || !hasBackground()) return NONE;
  const time = now();
  const g = time < overdue.restsUntil ? NONE : takeOverdue(time);
  overdue.isWindowOpen = g !== NONE;
  overdue.openedAt = time;
  return g;
}

/** Closes the window if its time is up, or there is no other. */
export function takeNextOverdue(): G | None {
  const time = now();
  const g = time - overdue.openedAt < WINDOW_MS ? takeOverdue(time) : NONE;
  if (g !== NONE) return g;
  overdue.isWindowOpen = false;
  overdue.running = NONE;
  overdue.restsUntil = time + REST_PER_MS * Math.min(time - overdue.openedAt, MAX_CHARGED_MS);
  return NONE;
}

function takeOverdue(time: number): G | None {
  overdue.runsUntil = time + WINDOW_MS * Math.min(1, procCount() / peek(sched.bgqsize));
  overdue.running = takeOldest(longestPark(), time);
  return overdue.running;
}
