// Mark bitmaps have one bit for every eight bytes of the heap, set at an object's first word.
// Two of them swap roles each cycle: the marks of the last cycle tell the allocator which slots are
// taken, while the other collects the next cycle's marks. Sweeping a span clears its part of the other.

import { fetchAnd, fetchOr, load, peek, zeroWords } from "../mem/atomics.ts";
import { PAGE_TABLES, words } from "../mem/memory.ts";
import type { Address, Ref } from "../mem/struct.ts";

export type Bitmap = Ref<"bitmap">;

export const CHECKMARKS = PAGE_TABLES.checkmarks.start as Bitmap;
const EVEN = PAGE_TABLES.evenMarks.start as Bitmap;
const ODD = PAGE_TABLES.oddMarks.start as Bitmap;

/** The bitmap that a cycle marks in. */
export function marksOf(cycle: number): Bitmap {
  return (cycle & 1) === 0 ? EVEN : ODD;
}

function wordOf(bitmap: Bitmap, object: number): Address {
  return (bitmap + (object >> 6)) as Address;
}

function bitOf(object: number): number {
  return 1 << (object >> 1);
}

export function isMarked(bitmap: Bitmap, object: number): boolean {
  // While marking runs, a stale "no" sends the caller on to tryMark. Otherwise the bits stand still.
  return (peek(wordOf(bitmap, object)) & bitOf(object)) !== 0;
}

/** For a caller that runs beside markers, and cannot take a stale "no". */
export function isMarkedByNow(bitmap: Bitmap, object: number): boolean {
  return (load(wordOf(bitmap, object)) & bitOf(object)) !== 0;
}

/** Returns true for the one caller that sets the bit. */
export function tryMark(bitmap: Bitmap, object: number): boolean {
  return (fetchOr(wordOf(bitmap, object), bitOf(object)) & bitOf(object)) === 0;
}

/** Marks or unmarks every slot from `start` up to `end`, with one atomic operation for 256 bytes. */
export function markSlots(bitmap: Bitmap, start: number, end: number, slot: number, marked: boolean): void {
  for (let object = start; object < end; ) {
    const word = wordOf(bitmap, object);
    const stop = Math.min(end, (object | 63) + 1);
    let mask = 0;
    for (; object < stop; object += slot) mask |= bitOf(object);
    if (marked) fetchOr(word, mask);
    else fetchAnd(word, ~mask);
  }
}

/** The first marked object from `start` on, or `end` if there is none before it. */
export function nextMarked(bitmap: Bitmap, start: number, end: number): number {
  let base = start & ~63;
  let bits = words[wordOf(bitmap, base)] & -bitOf(start);
  while (bits === 0) {
    base += 64;
    if (base >= end) return end;
    bits = words[wordOf(bitmap, base)];
  }
  return Math.min(end, base + 2 * lowestBit(bits));
}

/** Counts the marks in whole pages. */
export function countMarks(bitmap: Bitmap, start: number, end: number): number {
  let count = 0;
  for (let word: number = wordOf(bitmap, start), stop = wordOf(bitmap, end); word < stop; word++) {
    count += bitCount(words[word]);
  }
  return count;
}

/** Clears the marks of whole pages. A bitmap that is already clear stays untouched, and takes no memory. */
export function clearMarks(bitmap: Bitmap, start: number, end: number): void {
  const first = nextMarked(bitmap, start, end);
  if (first < end) zeroWords(wordOf(bitmap, first), wordOf(bitmap, end) - wordOf(bitmap, first));
}

export function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

export function bitCount(bits: number): number {
  const pairs = (bits - ((bits >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
