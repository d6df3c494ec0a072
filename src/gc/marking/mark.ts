// Marking. An object is grey from when its bit is set until it has been scanned.

import { isMarked, lowestBit, marksOf, tryMark } from "../../heap/bitmap.ts";
import { LARGE_CLASS, NOSCAN, SLOT_WORDS } from "../../heap/size-classes.ts";
import { objectAround, Span, spanClassOf, spanOf } from "../../heap/span.ts";
import { view } from "../../heap/state.ts";
import { TypeInfo, typeInfo, typeOf } from "../../heap/types.ts";
import { lengthOf, slotOf, type Vector } from "../../heap/vector.ts";
import { isPointer } from "../../heap/word.ts";
import { peek } from "../../mem/atomics.ts";
import { fatal } from "../../mem/fatal.ts";
import { WORD_BYTES } from "../../mem/layout.ts";
import { debug, get, words } from "../../mem/memory.ts";
import { PIECE_WORDS } from "../../mem/sizes.ts";
import type { Address } from "../../mem/struct.ts";
import { tally } from "../state.ts";
import { putWork } from "./work-buffers.ts";

/** In a work buffer, this bit marks the address of a piece, which is inside its vector. */
const PIECE = 1;

/** This P has marked or scanned something since it last answered a flush. */
export const progress = { made: false };

export function shade(object: number): void {
  const marks = marksOf(view.sweepgen + 1);
  if (isMarked(marks, object) || !tryMark(marks, object)) return;
  progress.made = true;
  const spanClass = spanClassOf(object);
  if (spanClass > (LARGE_CLASS | NOSCAN)) tally.markedWords += SLOT_WORDS[spanClass];
  else if (!countLarge(object, spanClass)) return;
  if ((spanClass & NOSCAN) === 0) putWork(object);
}

function countLarge(object: number, spanClass: number): boolean {
  if (spanClass >= 0) tally.markedWords += get(spanOf(object), Span.slotWords);
  else if (debug.invalidptr !== 0) {
    fatal(
      "found bad pointer in the heap",
      `runtime: pointer 0x${(object * WORD_BYTES).toString(16)} to unallocated span`,
    );
  }
  return spanClass >= 0;
}

export function shadeWord(word: number): void {
  if (isPointer(word)) shade(word);
}

function shadeSlot(address: number): void {
  // A store that replaces the word meanwhile shades both pointers itself.
  const word = peek(address as Address);
  if (isPointer(word)) shade(word);
}

/** Shades what an entry of a work buffer points to, and returns how many words that was. */
export function scan(entry: number): number {
  if ((entry & PIECE) !== 0) return scanPiece(objectAround(entry) as Vector, entry - PIECE);
  const info = typeInfo(typeOf(entry));
  const size = get(info, TypeInfo.words);
  if (size === 0) return scanVector(entry as Vector);
  for (let base = 0; base < size; base += 32) {
    for (let bits = words[info + TypeInfo.pointerBitmap + (base >> 5)]; bits !== 0; bits &= bits - 1) {
      shadeSlot(entry + base + lowestBit(bits));
    }
  }
  return size;
}

function scanVector(vector: Vector): number {
  const first = slotOf(vector, 0);
  for (let piece = PIECE_WORDS; piece < lengthOf(vector); piece += PIECE_WORDS) putWork(first + piece + PIECE);
  return scanPiece(vector, first) + 2;
}

function scanPiece(vector: Vector, start: number): number {
  const end = Math.min(start + PIECE_WORDS, slotOf(vector, lengthOf(vector)));
  for (let slot = start; slot < end; slot++) shadeSlot(slot);
  return end - start;
}

/** Visits the pointers in an object. For checks and reports; marking has its own loop. */
export function forEachPointer(object: number, visit: (target: number, offset: number) => void): void {
  if ((spanClassOf(object) & NOSCAN) !== 0) return;
  const info = typeInfo(typeOf(object));
  const size = get(info, TypeInfo.words);
  const end = size || slotOf(object as Vector, lengthOf(object as Vector)) - object;
  for (let offset = size === 0 ? 2 : 0; offset < end; offset++) {
    const traced = size === 0 || (words[info + TypeInfo.pointerBitmap + (offset >> 5)] & (1 << offset)) !== 0;
    const word = words[object + offset];
    if (traced && isPointer(word)) visit(word, offset);
  }
}
