// Holding back a P that allocates faster than a cycle can end. Assists slow it only while there is something to scan. They
// do nothing while a handshake waits for another thread, or when the heap has few pointers.
//
// An allocation that passes the memory limit, or the goal by much, asks for a safepoint. There its P helps until the cycle
// has ended. The allocation cannot always wait itself, since the cycle may need this P's roots. The whole P waits, and not
// only the goroutine, or each of a thousand others would get one allocation more.

import { heap } from "../../heap/layout.ts";
import { neededBytes, tableBytes } from "../../heap/scavenge.ts";
import { noteCollecting, view } from "../../heap/state.ts";
import { fetchOr, load, peek, peekFloat } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { NO_MEMORY_LIMIT, WORD_BYTES } from "../../mem/layout.ts";
import { locks } from "../../mem/lock.ts";
import { debug } from "../../mem/memory.ts";
import { NONE } from "../../mem/struct.ts";
import { REQUEST } from "../../sched/layout.ts";
import { pushValues } from "../../sched/running/stack.ts";
import { REQUESTS, thread } from "../../sched/state.ts";
import { runtimeSite, type Step, save } from "../../values/suspension.ts";
import { urgeSelf } from "../marking/urge.ts";
import { startCycle } from "../phases.ts";
import { collector, PHASE } from "../state.ts";
import { awaitRound, finishSweep, helpCycle, isRoundStuck, roundAge } from "../workers.ts";
import { parkForRoom } from "./exhaustion.ts";
import { MAX_OVERSHOOT } from "./pacer.ts";
import { liveBytes } from "./pacing.ts";

/** Then the P looks after its timers and its other goroutines. */
const SLICE_MS = 10;
/** Each of those may allocate once more, so the slice doubles for every such share that the heap is over the limit. */
const DOUBLING_SHARE = 0.0015;
/** Between the pacer's most and this multiple of the goal, a P goes on at a trickle, so that each wait is short. */
const STOP_OVERSHOOT = 1.18;
const TRICKLE_BYTES_PER_MS = 12 * 1024;
/** A round that is open for longer waits for a thread that has lost its core, or is in a long call. */
const LATE_MS = 2;
/** Without a limit, waiting for such a thread may take this long at once, and this share of the time in all. */
const PATIENCE = { ms: 250, share: 0.25 };

const patience = { leftMs: PATIENCE.ms, since: 0 };
/** The allocations that have asked for a wait since the last one, in bytes. */
const asked = { largest: 0, total: 0 };

/** There should be room for another allocation like the last. No wait helps if the live set does not fit. */
function isOverLimit(bytes: number): boolean {
  const limit = peekFloat(heap.memoryLimit);
  if (limit >= NO_MEMORY_LIMIT || neededBytes() + bytes <= limit) return false;
  return peekFloat(collector.reached) + peekFloat(collector.overhead) + tableBytes() < limit;
}

/** The heap as a multiple of its goal. A P that has answered the last round already counts for the next cycle. */
function overshoot(): number {
  const isAhead = peek(collector.phase) === PHASE.finish && view.sweeping;
  return liveBytes() / peekFloat(isAhead ? collector.nextGoal : collector.goal);
}

function hasPatience(): boolean {
  const time = now();
  patience.leftMs = Math.min(PATIENCE.ms, patience.leftMs + PATIENCE.share * (time - patience.since));
  patience.since = time;
  return patience.leftMs > LATE_MS || roundAge() < LATE_MS;
}

function mustWait(bytes: number): boolean {
  if (debug.sbrk !== 0 || peek(heap.limiting) !== 0) return false;
  return isOverLimit(bytes) ? !isRoundStuck() : overshoot() > MAX_OVERSHOOT && hasPatience();
}

function longestWait(wanted: number, taken: number): number {
  if (isOverLimit(wanted))
    return SLICE_MS * 2 ** (Math.max(0, neededBytes() / peekFloat(heap.memoryLimit) - 1) / DOUBLING_SHARE);
  return overshoot() > STOP_OVERSHOOT ? SLICE_MS : Math.min(SLICE_MS, taken / TRICKLE_BYTES_PER_MS);
}

/** Before an allocation of `size` words. Stale sizes only move the wait to the next one. */
export function holdBackAllocation(size: number): void {
  const bytes = size * WORD_BYTES;
  if (!mustWait(2 * bytes)) return;
  // Once its roots are scanned, a P needs no safepoint for the rest of the cycle.
  if (view.black && locks.held === 0 && debug.gccheckmark === 0) {
    waitForCycle(2 * bytes, false, longestWait(2 * bytes, bytes));
    if (!isOverLimit(2 * bytes)) return;
  }
  ask(bytes);
}

function ask(bytes: number): void {
  asked.largest = Math.max(asked.largest, bytes);
  asked.total += bytes;
  fetchOr(REQUESTS, REQUEST.collector);
  urgeSelf();
}

export function isHoldingBack(): boolean {
  return asked.total > 0;
}

export function holdBackAtSafepoint(): void {
  const { largest } = asked;
  if (holdBack(false) && isOverLimit(largest) && thread.held !== NONE)
    pushValues(thread.held, PARKED, [load(collector.cycle) + 1, largest]);
}

/** When its P's time is up, the goroutine waits on alone. The P helps again unless another thread is late. */
const PARKED: number = runtimeSite("", ([lastCycle, bytes]: [number, number]): Step<void> => {
  if (load(collector.completed) >= lastCycle) return finishSweep();
  if (!isOverLimit(bytes) || !mustWait(bytes)) return undefined;
  if (roundAge() <= LATE_MS) ask(bytes);
  parkForRoom();
  return save(PARKED, [lastCycle, bytes]);
});

export function holdBackInLoop(): void {
  holdBack(true);
}

/** Returns true if its time is up. A cycle in progress keeps what was allocated meanwhile, so it may take a second. */
function holdBack(isInLoop: boolean): boolean {
  const { largest, total } = asked;
  if (total === 0) return false;
  asked.largest = asked.total = 0;
  const maxMs = isInLoop && isOverLimit(largest) ? Infinity : longestWait(largest, total);
  if (load(collector.phase) !== PHASE.off && waitForCycle(largest, true, maxMs)) return true;
  if (!mustWait(largest)) return false;
  finishSweep();
  if (mustWait(largest) && startCycle() && waitForCycle(largest, true, maxMs)) return true;
  // An allocation passes over the pages that another P has begun to reclaim, and would take new ones.
  if (isOverLimit(largest) && mustWait(largest)) finishSweep();
  return false;
}

function waitForCycle(bytes: number, atSafepoint: boolean, maxMs: number): boolean {
  const cycle = load(collector.cycle);
  const until = now() + maxMs;
  while (load(collector.completed) < cycle && mustWait(bytes)) {
    const began = now();
    if (began > until) return true;
    const isLate = roundAge() > LATE_MS;
    // The limiter counts the wait as the collector's time, unless some thread is to blame.
    if (!isLate) noteCollecting(1);
    if (!helpCycle(atSafepoint)) awaitRound();
    if (!isLate) noteCollecting(-1);
    else patience.leftMs = Math.max(0, patience.leftMs - (now() - began));
  }
  return false;
}
