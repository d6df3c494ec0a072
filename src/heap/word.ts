// A value in shared memory is one tagged word, so a race can make it stale but never torn.
//
//   odd                      a 31-bit integer
//   even, below HEAP_START   a constant, or the number of a module-level function or class
//   even, from HEAP_START    the address of a heap object

import { HEAP_START } from "../mem/layout.ts";
import type { Word } from "../mem/struct.ts";

export const UNDEFINED = 0 as Word;
export const NULL = 2 as Word;
export const FALSE = 4 as Word;
export const TRUE = 6 as Word;
/** A variable before its declaration has run, or a place with nothing in it. */
export const ABSENT = 8 as Word;
export const FIRST_STATIC = 16;

export function isPointer(word: number): boolean {
  return word >= HEAP_START && (word & 1) === 0;
}

export function intWord(n: number): Word {
  return ((n << 1) | 1) as Word;
}

export function intOf(word: number): number {
  return word >> 1;
}

export function isSmallInteger(n: number): boolean {
  return (n << 1) >> 1 === n && (n !== 0 || 1 / n > 0);
}
