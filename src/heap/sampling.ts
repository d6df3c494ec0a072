// Picks allocations for the heap profile, as a Poisson process over their bytes. The allocator's
// fast path knows nothing of it: a run of slots is cut short, so that the chosen slot takes the slow path.

import { randomBelow } from "../mem/random.ts";
import { upcalls } from "../mem/upcalls.ts";
import { SPAN_CLASSES } from "./size-classes.ts";

/** The mean distance between samples. Zero takes none, and less than a word takes every object. */
export const sampling = { words: 0 };

const NOT_DUE = 0;
const DUE_NEXT = 1;
const DUE_NOW = 2;
const due = new Uint8Array(SPAN_CLASSES);

/** The process has no memory, so each run may draw afresh. */
function distanceToSample(): number {
  return sampling.words < 1 ? 0 : -Math.log((randomBelow(2 ** 30) + 1) / 2 ** 30) * sampling.words;
}

/** Returns where the run from `start` should end. */
export function cutRun(spanClass: number, start: number, end: number, slot: number): number {
  const distance = due[spanClass] === DUE_NEXT ? 0 : distanceToSample();
  if (distance >= end - start) return end;
  const before = Math.floor(distance / slot);
  due[spanClass] = before === 0 ? DUE_NOW : DUE_NEXT;
  return start + Math.max(1, before) * slot;
}

/** Called for the first object of each run. */
export function sampleIfDue(spanClass: number, object: number, slot: number): void {
  if (due[spanClass] !== DUE_NOW) return;
  due[spanClass] = NOT_DUE;
  upcalls.heapWatcher.sampled(object, slot);
}

export function sampleLarge(object: number, size: number): void {
  if (distanceToSample() < size) upcalls.heapWatcher.sampled(object, size);
}

/** The run that was cut is given up before its end. */
export function forgetCut(spanClass: number): void {
  due[spanClass] = NOT_DUE;
}
