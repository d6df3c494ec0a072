// The hybrid write barrier. While the collector marks, a store shades two pointers:
//
//   the old one, because a P whose roots are already scanned may have copied it into a local;
//   the new one, because a P whose roots are not yet scanned may be hiding it in a black object.

import { cas, exchange, peek, publish } from "../mem/atomics.ts";
import { words } from "../mem/memory.ts";
import { needStack } from "../mem/native-stack.ts";
import type { Address, Field, Ref } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { isMarked, marksOf } from "./bitmap.ts";
import { view } from "./state.ts";
import { isPointer } from "./word.ts";

export function storeWord<T extends number>(address: Address<T>, word: NoInfer<T>): void {
  // If a racing store replaces the word that is peeked here, that store has shaded its own pointer.
  if (view.barrier) shadeBoth(peek(address), word);
  publish(address, word);
}

/** These two are sequentially consistent. */
export function exchangeWord<T extends number>(address: Address<T>, word: NoInfer<T>): T {
  if (view.barrier) shadeBoth(peek(address), word);
  return exchange(address, word);
}

export function casWord<T extends number>(address: Address<T>, expected: NoInfer<T>, word: NoInfer<T>): boolean {
  if (view.barrier) shadeBoth(expected, word);
  return cas(address, expected, word);
}

/** Most objects are marked already, and need not pay for the look at the native stack. */
function shadeBoth(old: number, next: number): void {
  const marks = marksOf(view.sweepgen + 1);
  if (isPointer(old) && !isMarked(marks, old)) shadeWithRoom(old);
  if (isPointer(next) && !isMarked(marks, next)) shadeWithRoom(next);
}

function shadeWithRoom(object: number): void {
  needStack();
  upcalls.collector.shade(object);
}

export function setRef<K extends string, T extends number>(
  object: Ref<K>,
  field: Field<K, T, "traced">,
  word: NoInfer<T>,
): void {
  storeWord((object + field) as Address<T>, word);
}

/**
 * The first store to a field of an object made since the last safepoint needs no barrier. Either the
 * object is white and will be scanned, or this P's roots are scanned and all it holds will be marked.
 */
export function initRef<K extends string, T extends number>(
  object: Ref<K>,
  field: Field<K, T, "traced">,
  word: NoInfer<T>,
): void {
  words[object + field] = word;
}
