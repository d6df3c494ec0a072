// A P's run queue: a ring with one producer and many consumers, and the `runnext` slot before it.
//
// The owner writes a slot and then advances `tail`. A consumer reads slots and then advances `head`
// with a compare-and-swap, which fails if anyone took those slots first. So a slot that was
// overwritten while it was being read is never used. Positions wrap, so only differences count.

import { cas, exchange, load, peek, poke, store } from "../../mem/atomics.ts";
import { get, read } from "../../mem/memory.ts";
import { RING_SLOTS } from "../../mem/sizes.ts";
import { type Address, at, item, NONE, type None } from "../../mem/struct.ts";
import { type G, P } from "../layout.ts";

export const HALF_RING = RING_SLOTS / 2;

function slot(p: P, position: number): Address<G | None> {
  return item(at(p, P.ring), position & (RING_SLOTS - 1));
}

/** Owner only. Returns false if the ring is full. */
export function pushRing(p: P, g: G): boolean {
  const tail = get(p, P.tail);
  if (((tail - load(at(p, P.head))) | 0) >= RING_SLOTS) return false;
  poke(slot(p, tail), g);
  store(at(p, P.tail), (tail + 1) | 0);
  return true;
}

/** Owner only, and the ring must have room. */
export function pushRingBatch(p: P, batch: Int32Array, start: number, end: number): void {
  let tail = get(p, P.tail);
  for (let i = start; i < end; i++, tail = (tail + 1) | 0) poke(slot(p, tail), batch[i] as G);
  store(at(p, P.tail), tail);
}

/** Owner only: the free slots, of which there can only become more. */
export function ringRoom(p: P): number {
  return RING_SLOTS - ((get(p, P.tail) - load(at(p, P.head))) | 0);
}

/** Owner only. */
export function popRing(p: P): G | None {
  for (;;) {
    const head = load(at(p, P.head));
    if (head === get(p, P.tail)) return NONE;
    const g = read(slot(p, head));
    if (cas(at(p, P.head), head, (head + 1) | 0)) return g;
  }
}

/** Owner only. Returns the goroutine that was there. */
export function swapRunnext(p: P, g: G | None): G | None {
  return exchange(at(p, P.runnext), g);
}

/** Takes the older half of any P's ring into `batch`, and returns how many that is. */
export function grabHalf(p: P, batch: Int32Array): number {
  for (;;) {
    const head = load(at(p, P.head));
    const length = (load(at(p, P.tail)) - head) | 0;
    const count = length - (length >> 1);
    if (count === 0) return 0;
    if (count > HALF_RING) continue; // The head moved between the two loads.
    for (let i = 0; i < count; i++) batch[i] = read(slot(p, head + i));
    if (cas(at(p, P.head), head, (head + count) | 0)) return count;
  }
}

/**
 * Whether the queue was empty at one instant. Reading the three words once is not enough: after
 * the ring is seen empty, the owner may move `runnext` into it and then take the new `runnext`.
 * That moves the tail, so an unchanged tail proves that it did not happen.
 */
export function isRunqEmpty(p: P): boolean {
  for (;;) {
    const head = load(at(p, P.head));
    const tail = load(at(p, P.tail));
    const next = load(at(p, P.runnext));
    if (tail === load(at(p, P.tail))) return head === tail && next === NONE;
  }
}

/** An estimate, for policies and for choosing where to look. */
export function peekRunqLength(p: P): number {
  const head = peek(at(p, P.head));
  return Math.max(0, (peek(at(p, P.tail)) - head) | 0) + (peek(at(p, P.runnext)) === NONE ? 0 : 1);
}

/** Nobody may be using the queue. */
export function ringContents(p: P): G[] {
  const head = get(p, P.head);
  const ring = Array.from({ length: (get(p, P.tail) - head) | 0 }, (_, i) => read(slot(p, head + i)));
  return [get(p, P.runnext), ...ring].filter((g) => g !== NONE) as G[];
}
