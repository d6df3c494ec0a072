// A waiter is a goroutine's place in the queue of a channel or lock, and is guarded by that object's
// lock. A goroutine owns a chain of them, one for each case of its widest select, and reuses them.
// That chain keeps them alive, so the links of the queues need no barrier.

import { allocate } from "../heap/allocate.ts";
import { setRef } from "../heap/barrier.ts";
import { defineAlignedType, TYPE } from "../heap/types.ts";
import { isPointer } from "../heap/word.ts";
import { cas } from "../mem/atomics.ts";
import { get, read, set, write } from "../mem/memory.ts";
import {
  type Address,
  array,
  at,
  int,
  item,
  link,
  NONE,
  type None,
  type Ref,
  ref,
  struct,
  value,
} from "../mem/struct.ts";
import { G } from "../sched/layout.ts";
import { currentG } from "../sched/running/park.ts";

export type Waiter = Ref<"waiter">;
export const Waiter = struct("waiter", {
  header: int,
  g: link<"goroutine">(),
  next: link<"waiter">(),
  previous: link<"waiter">(),
  /** The queue that it is in, or NONE. */
  queue: int,
  /** One more than the number of its case in a select, or zero. */
  selectCase: int,
  /** What it wants to send. */
  value,
  /** In a select, the channel of its case. */
  chan: ref<"Chan">(),
  sibling: ref<"waiter">(),
  /** The lock whose holders it keeps from parking in the background, or NONE. */
  wants: int,
});
const WAITER_TYPE = defineAlignedType(TYPE.waiter, Waiter.layout);

/** A first and a last waiter. */
export type Queue = Address<Waiter | None>;
export const queue = array(link<"waiter">(), 2);

function newWaiter(g: G): Waiter {
  const waiter = allocate(WAITER_TYPE);
  set(waiter, Waiter.g, g);
  return waiter;
}

export function firstWaiterOf(g: G): Waiter {
  if (get(g, G.waiters) === NONE) setRef(g, G.waiters, newWaiter(g));
  return get(g, G.waiters) as Waiter;
}

export function ownWaiter(): Waiter {
  return firstWaiterOf(currentG());
}

export function nextOwnWaiter(waiter: Waiter): Waiter {
  if (get(waiter, Waiter.sibling) === NONE) setRef(waiter, Waiter.sibling, newWaiter(currentG()));
  return get(waiter, Waiter.sibling) as Waiter;
}

function insert(waiters: Queue, waiter: Waiter, previous: Waiter | None, next: Waiter | None): void {
  set(waiter, Waiter.queue, waiters);
  set(waiter, Waiter.previous, previous);
  set(waiter, Waiter.next, next);
  write(previous === NONE ? waiters : at(previous, Waiter.next), waiter);
  write(next === NONE ? item(waiters, 1) : at(next, Waiter.previous), waiter);
}

export function pushLast(waiters: Queue, waiter: Waiter): void {
  insert(waiters, waiter, read(item(waiters, 1)), NONE);
}

export function pushFirst(waiters: Queue, waiter: Waiter): void {
  insert(waiters, waiter, NONE, read(waiters));
}

export function removeWaiter(waiter: Waiter): void {
  const waiters = get(waiter, Waiter.queue) as Queue;
  const previous = get(waiter, Waiter.previous);
  const next = get(waiter, Waiter.next);
  write(previous === NONE ? waiters : at(previous, Waiter.next), next);
  write(next === NONE ? item(waiters, 1) : at(next, Waiter.previous), previous);
  set(waiter, Waiter.queue, NONE);
}

/** Takes the first waiter, and with it the sole right to wake its goroutine. */
export function takeWaiter(waiters: Queue): Waiter | None {
  for (let waiter = read(waiters); waiter !== NONE; waiter = read(waiters)) {
    removeWaiter(waiter);
    const selectCase = get(waiter, Waiter.selectCase);
    // A select waits on several channels, under several locks. The first to claim it wins.
    if (selectCase === 0 || cas(at(goroutineOf(waiter), G.selectDone), 0, selectCase)) return waiter;
  }
  return NONE;
}

export function goroutineOf(waiter: Waiter): G {
  return get(waiter, Waiter.g) as G;
}

/** Takes every waiter. The caller wakes the goroutines once it has let go of the lock. */
export function takeAll(waiters: Queue, all: G[] = []): G[] {
  for (let waiter = takeWaiter(waiters); waiter !== NONE; waiter = takeWaiter(waiters)) all.push(goroutineOf(waiter));
  return all;
}

/** The channels or the lock that a goroutine waits on. */
export function awaitedObjects(g: G): number[] {
  const objects: number[] = [get(g, G.blockedOn)];
  for (let waiter = get(g, G.waiters); waiter !== NONE; waiter = get(waiter, Waiter.sibling))
    objects.push(get(waiter, Waiter.chan));
  return objects.filter(isPointer);
}
