// bgq: the goroutines that have made way for foreground work. It is one queue in order of arrival,
// under sched.lock, and `runqsize` does not count it. A pinned goroutine waits in a list of its own
// P instead, with a ticket that keeps its place in the order.

import { load, peek, poke } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get, increase, read, set } from "../../mem/memory.ts";
import { at, NONE, type None } from "../../mem/struct.ts";
import { wakeP } from "../idling/wake.ts";
import { G, P, procAt, RUNNABLE, sched, WAITING } from "../layout.ts";
import { append, type List, shift, takeMatching } from "../queues/list.ts";
import { changeStatus } from "../running/goroutine.ts";
import { proc, thread, threadCount } from "../state.ts";
import { someHeldLock } from "./held-locks.ts";
import { mayResume, observed } from "./policy.ts";
import { countParkedHolder, holdsWantedLock } from "./wanted-locks.ts";

const PINNED = at(proc, P.backgroundHead);

export function noteYield(g: G, time: number): void {
  set(g, G.yieldedAt, time | 0 || 1);
}

export function msSinceYield(g: G, time: number): number {
  return ((time | 0) - get(g, G.yieldedAt)) | 0;
}

/** Returns false instead if a foreground goroutine waits for a lock that `g` holds. */
export function pushBackground(g: G): boolean {
  lock(sched.lock);
  countParkedHolder(g, 1);
  const mayPark = !holdsWantedLock(g);
  if (mayPark) {
    increase(sched.bgqTickets, 1);
    set(g, G.ticket, read(sched.bgqTickets));
    append(get(g, G.pin) === 0 ? sched.bgqHead : PINNED, g);
    poke(sched.bgqsize, read(sched.bgqsize) + 1);
  } else countParkedHolder(g, -1);
  unlock(sched.lock);
  return mayPark;
}

function noteLeaving(g: G): void {
  poke(sched.bgqsize, read(sched.bgqsize) - 1);
  countParkedHolder(g, -1);
}

/** The caller makes them ready. */
export function takeHoldersOf(object: number): G[] {
  const holders: G[] = [];
  const isHolder = (g: G): boolean => someHeldLock(g, (held) => held === object);
  lock(sched.lock);
  takeMatching(sched.bgqHead, isHolder, holders);
  for (let i = 0; i < threadCount(); i++) takeMatching(at(procAt(i), P.backgroundHead), isHolder, holders);
  for (const g of holders) noteLeaving(g);
  unlock(sched.lock);
  return holders;
}

/** Whether a parked goroutine could run on this P. Exact with sched.lock held. */
export function hasBackground(): boolean {
  return (!thread.retired && peek(sched.bgqHead) !== NONE) || hasPinnedBackground();
}

export function hasPinnedBackground(): boolean {
  return peek(PINNED) !== NONE;
}

/** Takes the oldest background goroutine, if the policy lets one run. */
export function resumeBackground(): G | None {
  // A stale zero is harmless: goIdle looks again under the lock.
  return peek(sched.bgqsize) === 0 || !hasBackground() || !mayResume() ? NONE : takeOldest(-Infinity, 0);
}

/** Takes the oldest goroutine that this P could run, if at `time` it has been parked for `leastMs`. */
export function takeOldest(leastMs: number, time: number): G | None {
  lock(sched.lock);
  const list = listWithOldest();
  const g = read(list) !== NONE && msSinceYield(read(list) as G, time) >= leastMs ? shift(list) : NONE;
  if (g !== NONE) noteLeaving(g);
  unlock(sched.lock);
  if (g !== NONE) changeStatus(g, WAITING, RUNNABLE);
  return g;
}

function listWithOldest(): List {
  const shared = thread.retired ? NONE : read(sched.bgqHead);
  const pinned = read(PINNED);
  const takePinned = shared === NONE || (pinned !== NONE && ((get(pinned, G.ticket) - get(shared, G.ticket)) | 0) < 0);
  return takePinned ? PINNED : sched.bgqHead;
}

/** Whether bgq has a goroutine that an idle P would be allowed to run, once it was woken. */
export function hasBackgroundForIdleP(): boolean {
  if (load(sched.bgqHead) === NONE || load(sched.npidle) === 0) return false;
  observed.supposeWoken = 1;
  const allowed = mayResume();
  observed.supposeWoken = 0;
  return allowed;
}

/** Called by a P that leaves goroutines on bgq. */
export function offerBackground(): void {
  if (hasBackgroundForIdleP()) wakeP();
}
