// Making goroutines runnable, and taking them from this P's own queues.

import { setRef } from "../../heap/barrier.ts";
import { peek } from "../../mem/atomics.ts";
import { get, self, set } from "../../mem/memory.ts";
import { at, NONE, type None, type Word } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { active, reportPut, reportRunnable, reportTake } from "../background/policy.ts";
import { ensureAwake, rouse, wakeP } from "../idling/wake.ts";
import { G, P, procAt, RUNNABLE, WAITING } from "../layout.ts";
import { changeStatus } from "../running/goroutine.ts";
import { proc, thread } from "../state.ts";
import { pushGlobal, takeGlobal } from "./global-queue.ts";
import { popPinned, pushInbox, pushPinned } from "./pinned-queue.ts";
import { grabHalf, HALF_RING, popRing, pushRing, pushRingBatch, ringRoom, swapRunnext } from "./ring.ts";

/** Goroutines on their way from one queue to another. */
export const batch = new Int32Array(HALF_RING);

/** Wakes a waiting goroutine. It runs next on this P, in what is left of the current time slice. */
export function ready(g: G): void {
  changeStatus(g, WAITING, RUNNABLE);
  enqueue(g, true);
}

export function readyWith(g: G, result: Word): void {
  setRef(g, G.result, result);
  ready(g);
}

/** Wakes a waiting goroutine, behind those that this P already has. */
export function readyLast(g: G): void {
  changeStatus(g, WAITING, RUNNABLE);
  enqueue(g, false);
}

export function enqueue(g: G, next: boolean): void {
  ensureAwake();
  if (--thread.untilWatched < 0) upcalls.watcher.runnable(g);
  if (get(g, G.pin) !== 0) enqueuePinned(g);
  else if (thread.retired) enqueueGlobal(g);
  else {
    if (active.tracksRunnable) reportRunnable(1);
    const last = next ? swapRunnext(proc, g) : g;
    if (last !== NONE && !pushRing(proc, last)) spill(last);
    if (active.hearsPuts) reportPut(1, next);
    wakeP();
  }
}

function enqueuePinned(g: G): void {
  const owner = get(g, G.pin) - 1;
  if (owner === self) pushPinned(g);
  else {
    pushInbox(procAt(owner), g);
    rouse(procAt(owner));
  }
}

/** When the ring is full, half of it goes to the global queue, and `g` after them. */
function spill(g: G): void {
  const count = grabHalf(proc, batch);
  pushGlobal(g, batch, count);
  if (active.hearsTakes) reportTake(count + 1, false);
}

/** Puts a runnable goroutine at the back of this P's queue. */
export function enqueueLast(g: G): void {
  enqueue(g, false);
}

/** Puts a runnable goroutine at the back of the global queue, or as near to that as its pin allows. */
export function enqueueGlobal(g: G): void {
  thread.hasYielded = true;
  if (--thread.untilWatched < 0) upcalls.watcher.runnable(g);
  if (get(g, G.pin) !== 0) {
    if (!thread.retired) keepBatch(0, takeGlobal(batch, Math.min(HALF_RING, ringRoom(proc))));
    enqueuePinned(g);
    return;
  }
  if (active.tracksRunnable) reportRunnable(1);
  pushGlobal(g);
  wakeP();
}

/** Adds part of `batch` to this P's ring, which must have room. */
export function keepBatch(start: number, end: number): void {
  if (start >= end) return;
  pushRingBatch(proc, batch, start, end);
  if (active.hearsPuts) reportPut(end - start, false);
  // A P that looked while these were in neither queue may have gone to sleep.
  wakeP();
}

/** Returns the first of `count` goroutines in `batch`, to run now, and queues the others here. */
export function startBatch(count: number): G | None {
  if (count === 0) return NONE;
  keepBatch(1, count);
  if (active.tracksRunnable) reportRunnable(-1);
  return batch[0] as G;
}

function taken(g: G | None, next: boolean): G | None {
  if (g === NONE) return NONE;
  if (active.hearsTakes) reportTake(1, next);
  if (active.tracksRunnable) reportRunnable(-1);
  return g;
}

export function takeRunnext(): G | None {
  // Only this thread fills the slot, so it cannot wrongly look empty.
  return peek(at(proc, P.runnext)) === NONE ? NONE : taken(swapRunnext(proc, NONE), true);
}

export function takeLocal(): G | None {
  // The ring can be stolen empty between the first two steps, which makes a pinned goroutine due.
  return popPinned() || taken(popRing(proc), false) || popPinned();
}

/** Ends the privilege of `runnext`, so that two goroutines that wake each other starve nobody. */
export function demoteRunnext(): void {
  const g = takeRunnext();
  if (g !== NONE) enqueueGlobal(g);
}

/** For a P that retires. */
export function surrenderQueue(): void {
  demoteRunnext();
  for (let g = taken(popRing(proc), false); g !== NONE; g = taken(popRing(proc), false)) enqueueGlobal(g);
}

export function pinTo(g: G, p: number): void {
  set(g, G.pin, p + 1);
}
