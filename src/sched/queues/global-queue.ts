// The global run queue. `runqsize` changes only under the lock, and is peeked at without it.

import { peek, poke } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { read } from "../../mem/memory.ts";
import { type G, sched } from "../layout.ts";
import { procCount } from "../state.ts";
import { append, shift } from "./list.ts";

/** Appends the first `count` goroutines of `batch`, and then `last`. */
export function pushGlobal(last: G, batch?: Int32Array, count = 0): void {
  lock(sched.lock);
  for (let i = 0; i < count; i++) append(sched.runqHead, (batch as Int32Array)[i] as G);
  append(sched.runqHead, last);
  poke(sched.runqsize, read(sched.runqsize) + count + 1);
  unlock(sched.lock);
}

/** Takes one P's share of the queue into `batch`, but at most `limit`, and returns how many that is. */
export function takeGlobal(batch: Int32Array, limit: number): number {
  // A stale zero is harmless: goIdle looks again under the lock.
  if (peek(sched.runqsize) === 0) return 0;
  lock(sched.lock);
  const size = read(sched.runqsize);
  const count = Math.min(size, Math.floor(size / procCount()) + 1, limit);
  for (let i = 0; i < count; i++) batch[i] = shift(sched.runqHead);
  poke(sched.runqsize, size - count);
  unlock(sched.lock);
  return count;
}
