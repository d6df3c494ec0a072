// Vector clocks. A time is a count and a slot in one word, so of two times in one slot the later is the larger. A clock has the latest
// time that it knows of in each slot, up to its length. The caller of each function here owns the clocks or holds their locks.

import { int, struct } from "../mem/struct.ts";
import { SLOTS, Top } from "./layout.ts";
import { copy, fetchAdd, fill, freeBlock, newBlock, shadow, sizeClassFor } from "./memory.ts";

export const CLOCK_FIELDS = { lock: int, serial: int, times: int, length: int, sizeClass: int };
export const Clock = struct("clock", CLOCK_FIELDS);

const SERIAL_BATCH = 256;
const serials = { next: 0, left: 0 };

/** Not zero, and not that of another clock. */
export function newSerial(): number {
  if (serials.left-- === 0) {
    serials.next = 1 + fetchAdd(Top.serials, 1) * SERIAL_BATCH;
    serials.left = SERIAL_BATCH - 1;
  }
  return serials.next++;
}

export function slotOf(time: number): number {
  return time & (SLOTS - 1);
}

export function timeIn(clock: number, slot: number): number {
  return slot < shadow[clock + Clock.length] ? shadow[shadow[clock + Clock.times] + slot] : 0;
}

export function lengthen(clock: number, length: number): void {
  const old = shadow[clock + Clock.times];
  const oldLength = shadow[clock + Clock.length];
  if (length <= oldLength) return;
  if (old === 0 || length > 1 << shadow[clock + Clock.sizeClass]) {
    const times = newBlock(sizeClassFor(length));
    copy(times, old, oldLength);
    freeTimes(clock);
    shadow[clock + Clock.times] = times;
    shadow[clock + Clock.sizeClass] = sizeClassFor(length);
  } else fill(old + oldLength, 0, length - oldLength);
  shadow[clock + Clock.length] = length;
}

export function freeTimes(clock: number): void {
  if (shadow[clock + Clock.times] !== 0) freeBlock(shadow[clock + Clock.times], shadow[clock + Clock.sizeClass]);
}

export function addTime(clock: number, time: number): void {
  if (time === 0) return;
  if (slotOf(time) >= shadow[clock + Clock.length]) lengthen(clock, slotOf(time) + 1);
  const place = shadow[clock + Clock.times] + slotOf(time);
  if (shadow[place] < time) shadow[place] = time;
}

/** Returns whether `into` has learnt anything. */
export function merge(into: number, from: number): boolean {
  const length = shadow[from + Clock.length];
  if (length > shadow[into + Clock.length]) lengthen(into, length);
  const target = shadow[into + Clock.times];
  const source = shadow[from + Clock.times];
  let hasLearnt = false;
  for (let slot = 0; slot < length; slot++) {
    const time = shadow[source + slot];
    if (time <= shadow[target + slot]) continue;
    shadow[target + slot] = time;
    hasLearnt = true;
  }
  return hasLearnt;
}

/** As `merge`, but `from` is left with what `into` knew before. */
export function mergeAndReplace(into: number, from: number): boolean {
  const length = Math.max(shadow[into + Clock.length], shadow[from + Clock.length]);
  if (length > shadow[into + Clock.length]) lengthen(into, length);
  if (length > shadow[from + Clock.length]) lengthen(from, length);
  const target = shadow[into + Clock.times];
  const source = shadow[from + Clock.times];
  let hasLearnt = false;
  for (let slot = 0; slot < length; slot++) {
    const time = shadow[source + slot];
    shadow[source + slot] = shadow[target + slot];
    if (time <= shadow[target + slot]) continue;
    shadow[target + slot] = time;
    hasLearnt = true;
  }
  return hasLearnt;
}

export function assign(into: number, from: number): void {
  const length = shadow[from + Clock.length];
  if (length > shadow[into + Clock.length]) lengthen(into, length);
  shadow[into + Clock.length] = length;
  copy(shadow[into + Clock.times], shadow[from + Clock.times], length);
}

export function swap(first: number, second: number): void {
  for (let field: number = Clock.times; field <= Clock.sizeClass; field++) {
    const word = shadow[first + field];
    shadow[first + field] = shadow[second + field];
    shadow[second + field] = word;
  }
}
