// Runnable goroutines that only one P may run. Other threads push them on that P's inbox, a stack
// that the owner only ever takes whole, so it has no ABA problem. Thieves ignore all of this.
//
// The owner keeps them in a private queue. Each gets the ring's tail as a ticket and runs when the
// ring's head has passed it, so the two queues together are first in, first out.

import { cas, exchange, load, peek } from "../../mem/atomics.ts";
import { bump, get, set } from "../../mem/memory.ts";
import { at, NONE, type None } from "../../mem/struct.ts";
import { G, P } from "../layout.ts";
import { proc } from "../state.ts";

const INBOX = at(proc, P.inbox);
const queue = { first: NONE as G | None, last: NONE as G | None };

export function pushInbox(p: P, g: G): void {
  do set(g, G.next, load(at(p, P.inbox)));
  while (!cas(at(p, P.inbox), get(g, G.next), g));
}

export function pushPinned(g: G): void {
  set(g, G.ticket, get(proc, P.tail));
  set(g, G.next, NONE);
  if (queue.last === NONE) queue.first = g;
  else set(queue.last, G.next, g);
  queue.last = g;
  bump(proc, P.pinnedCount, 1);
}

/** Puts goroutines back at the front, in their order. They have stayed in `pinnedCount`. */
export function restorePinned(goroutines: G[]): void {
  for (const g of goroutines.reverse()) {
    set(g, G.ticket, load(at(proc, P.head)));
    set(g, G.next, queue.first);
    if (queue.first === NONE) queue.last = g;
    queue.first = g;
  }
}

function emptyInbox(): void {
  const newestFirst: G[] = [];
  for (let g = exchange(INBOX, NONE); g !== NONE; g = get(g, G.next)) newestFirst.push(g);
  for (const g of newestFirst.reverse()) pushPinned(g);
}

/** The oldest pinned goroutine, if no goroutine in the ring has waited longer. */
export function popPinned(): G | None {
  // A stale inbox is harmless: goIdle loads it again.
  if (peek(INBOX) !== NONE) emptyInbox();
  const g = queue.first;
  if (g === NONE || ((load(at(proc, P.head)) - get(g, G.ticket)) | 0) < 0) return NONE;
  queue.first = get(g, G.next);
  if (queue.first === NONE) queue.last = NONE;
  bump(proc, P.pinnedCount, -1);
  return g;
}

/** The front of the private queue. The others follow by `next`. */
export function firstPinned(): G | None {
  return queue.first;
}

export function hasPinnedWork(): boolean {
  return queue.first !== NONE || peek(INBOX) !== NONE;
}
