// The locks that a goroutine holds: those that it has asked for and has not itself released. One is in the goroutine,
// and the others are in a block that starts with their count. The addresses are only compared, and keep nothing alive.

import { setRef } from "../../heap/barrier.ts";
import { TYPE } from "../../heap/types.ts";
import { Block, blockData, newBlock } from "../../heap/vector.ts";
import { copyWords } from "../../mem/atomics.ts";
import { WORD_BYTES } from "../../mem/layout.ts";
import { get, increase, read, set, write } from "../../mem/memory.ts";
import { type Address, item, NONE, type None } from "../../mem/struct.ts";
import { G } from "../layout.ts";
import { thread } from "../state.ts";

const FIRST_WORDS = 6;
/** A lock that another goroutine releases stays in the record, so that must have an end. */
const MAX_WORDS = 96;

export function noteLocked(object: number): void {
  const g = thread.current;
  if (g === NONE) return;
  if (get(g, G.heldLock) === NONE) set(g, G.heldLock, object);
  else addMore(g, object);
}

export function noteUnlocked(object: number): void {
  const g = thread.current;
  if (g === NONE) return;
  if (get(g, G.heldLock) === object) set(g, G.heldLock, NONE);
  else if (get(g, G.moreHeldLocks) !== NONE) removeMore(g, object);
}

export function forgetLocks(g: G): void {
  set(g, G.heldLock, NONE);
  if (get(g, G.moreHeldLocks) !== NONE) write(moreOf(g), 0);
}

/** A call without `await` has a goroutine of its own, but holds what its caller holds, and may lock and unlock for it. */
export function copyLocks(from: G | None, to: G | None): void {
  if (from === NONE || to === NONE) return;
  forgetLocks(to);
  set(to, G.heldLock, get(from, G.heldLock));
  for (let i = 1; i <= countOfMore(from); i++) addMore(to, read(item(moreOf(from), i)));
}

function moreOf(g: G): Address {
  return blockData(get(g, G.moreHeldLocks) as Block) as Address;
}

function countOfMore(g: G): number {
  return get(g, G.moreHeldLocks) === NONE ? 0 : read(moreOf(g));
}

function addMore(g: G, object: number): void {
  const block = get(g, G.moreHeldLocks);
  const words = block === NONE ? 0 : get(block, Block.length) / WORD_BYTES;
  const count = countOfMore(g);
  if (count + 1 === MAX_WORDS) return write(item(moreOf(g), count), object);
  if (count + 1 >= words) {
    const larger = newBlock(TYPE.bytes, Math.max(FIRST_WORDS, 2 * words) * WORD_BYTES);
    if (words > 0) copyWords(blockData(larger), moreOf(g), words);
    setRef(g, G.moreHeldLocks, larger);
  }
  write(moreOf(g), count + 1);
  write(item(moreOf(g), count + 1), object);
}

function removeMore(g: G, object: number): void {
  const more = moreOf(g);
  for (let i = read(more); i > 0; i--) {
    if (read(item(more, i)) !== object) continue;
    write(item(more, i), read(item(more, read(more))));
    increase(more, -1);
    return;
  }
}

/** Calls `test` for each lock until it returns true. `g` is the caller, or is parked and cannot be resumed meanwhile. */
export function someHeldLock(g: G, test: (object: number) => boolean): boolean {
  if (get(g, G.heldLock) !== NONE && test(get(g, G.heldLock))) return true;
  for (let i = countOfMore(g); i > 0; i--) if (test(read(item(moreOf(g), i)))) return true;
  return false;
}
