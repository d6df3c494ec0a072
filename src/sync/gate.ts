// A lock, a count and a queue of waiters: the part that every blocking primitive embeds.
// As a semaphore, a gate hands a released permit straight to its first waiter.

import { lock, unlock } from "../mem/lock.ts";
import { bump, get, set } from "../mem/memory.ts";
import { observeLockWait } from "../mem/observer.ts";
import { RACE, race } from "../mem/race.ts";
import { type Address, array, at, type Field, int, NONE, type Ref, struct, type Word } from "../mem/struct.ts";
import { startWanting, stopWanting } from "../sched/background/inversion.ts";
import { G } from "../sched/layout.ts";
import { ready } from "../sched/queues/run-queue.ts";
import { currentG, parkOn, RESUME_WITH_NOTHING } from "../sched/running/park.ts";
import { WAIT } from "../sched/wait-reasons.ts";
import type { Step, Suspended } from "../values/suspension.ts";
import { goroutineOf, ownWaiter, pushFirst, pushLast, queue, takeAll, takeWaiter, Waiter } from "./waiters.ts";

export type Gate = Ref<"gate">;
export const Gate = struct("gate", { lock: int, count: int, waiters: queue });
/** The shape of a field that embeds a gate. */
export const gate = array(int, Gate.layout.words);

export function gateIn<K extends string>(object: Ref<K>, field: Field<K, number>): Gate {
  return (object + field) as Gate;
}

export function gateLock(gate: Gate): Address {
  return at(gate, Gate.lock);
}

/** Parks the running goroutine. The caller holds the gate's lock. */
export function waitAt(gate: Gate, owner: Word, reason: number, first = false): Suspended {
  (first ? pushFirst : pushLast)(at(gate, Gate.waiters), ownWaiter());
  return parkOn(owner, reason, gateLock(gate), RESUME_WITH_NOTHING);
}

/** As `waitAt`, where `owner` is a lock. */
export function waitForLock(gate: Gate, owner: Word, reason: number, first = false): Suspended {
  // A Mutex has counted its wait before it spun.
  if (reason !== WAIT["sync.Mutex.Lock"]) observeLockWait();
  if (startWanting(currentG(), owner)) set(ownWaiter(), Waiter.wants, owner);
  return waitAt(gate, owner, reason, first);
}

function wake(g: G): void {
  const waiter = get(g, G.waiters) as Waiter;
  if (get(waiter, Waiter.wants) !== NONE) {
    stopWanting(get(waiter, Waiter.wants));
    set(waiter, Waiter.wants, NONE);
  }
  if (RACE) race.waking(g);
  ready(g);
}

/** These two let go of the gate's lock, which the caller holds. */
export function unlockAndWakeAll(gate: Gate): void {
  const waiting = takeAll(at(gate, Gate.waiters));
  unlock(gateLock(gate));
  for (const g of waiting) wake(g);
}

export function unlockAndWakeOne(gate: Gate, otherwisePermits: number): void {
  const waiter = takeWaiter(at(gate, Gate.waiters));
  if (waiter === NONE) bump(gate, Gate.count, otherwisePermits);
  unlock(gateLock(gate));
  if (waiter !== NONE) wake(goroutineOf(waiter));
}

export function acquirePermit(gate: Gate, owner: Word, reason: number, first = false): Step<undefined> {
  lock(gateLock(gate));
  if (get(gate, Gate.count) === 0) return waitForLock(gate, owner, reason, first);
  bump(gate, Gate.count, -1);
  unlock(gateLock(gate));
  return undefined;
}

export function releasePermit(gate: Gate): void {
  lock(gateLock(gate));
  unlockAndWakeOne(gate, 1);
}
