// A value that is sent on a channel is often received on the same thread, a moment later. If it is a string, or an
// object that nobody else has, the receiver can then take the original and leave the copy unread.

import { words } from "../../mem/memory.ts";
import type { Word } from "../../mem/struct.ts";
import { weakHolders } from "../handle.ts";

const BITS = 8;
const SLOTS = 1 << BITS;
/** For each slot, the copy's address and its header. A later object at that address has another header. */
const copies = new Int32Array(2 * SLOTS);
const originalSlots = new Array<unknown>(SLOTS).fill(undefined);
const table = { isUsed: false };

function slotFor(copy: number): number {
  return Math.imul(copy, 0x4f1bbcdd) >>> (32 - BITS);
}

export function noteSent(copy: Word, original: unknown): void {
  const slot = slotFor(copy);
  copies[2 * slot] = copy;
  copies[2 * slot + 1] = words[copy];
  originalSlots[slot] = original;
  if (!table.isUsed) table.isUsed = true;
}

/** Undefined if it is not known here. */
export function takeSent(copy: Word): unknown {
  const slot = slotFor(copy);
  if (copies[2 * slot] !== copy || copies[2 * slot + 1] !== words[copy]) return undefined;
  const original = originalSlots[slot];
  copies[2 * slot] = 0;
  originalSlots[slot] = undefined;
  return original;
}

/** Called every few milliseconds, since a slice of a long string keeps all of that alive. */
export function forgetSent(): void {
  for (let slot = 0; table.isUsed && slot < SLOTS; slot++) {
    copies[2 * slot] = 0;
    originalSlots[slot] = undefined;
  }
  table.isUsed = false;
}

weakHolders.push({ keepOnly: forgetSent });
