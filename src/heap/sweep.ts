// Sweeping a span counts its marks, clears the bitmap for the next cycle, and frees its pages if
// nothing in it survived. Spans are swept lazily by allocation, in proportion to allocation, and by
// idle Ps. `heap.sweepers` counts those in progress, so that the next cycle can wait for them.

import { cas, fetchAdd, fillWords, load, store } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { PAGE_WORDS, WORD_BYTES } from "../mem/layout.ts";
import { bumpFloat, debug, get, set } from "../mem/memory.ts";
import { EVENT, ownEvents, tracing } from "../mem/records/events.ts";
import { NONE, type None } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { clearMarks, countMarks, isMarked, marksOf, nextMarked } from "./bitmap.ts";
import { claimSpan, findShard, putSpan, takeSpan } from "./central.ts";
import { heap } from "./layout.ts";
import { endPage, FIRST_PAGE } from "./pages.ts";
import { SPAN_CLASSES } from "./size-classes.ts";
import { destroySpan, forEachSpan, Span, slotsEnd, spanEnd } from "./span.ts";
import { Cache, cache, countObjects, noteCollecting, view } from "./state.ts";
import { typeNames, typeOf } from "./types.ts";

/** Not a pointer, not a small integer and not a valid header. */
const CLOBBER = 0xdeadbeee | 0;
const RECLAIM_PAGES = 64;
const VISITS_DEAD_OBJECTS = debug.clobberfree !== 0 || debug.allocfreetrace !== 0;

/** A large object has one mark, on its first page. Even reading the rest of its bitmap could take memory. */
function marksEnd(span: Span): number {
  return get(span, Span.slots) === 1 ? get(span, Span.start) + PAGE_WORDS : spanEnd(span);
}

function sweep(span: Span): void {
  if (get(span, Span.finalizers) !== NONE) upcalls.collector.sweepFinalizers(span);
  const start = get(span, Span.start);
  const survivors = countMarks(marksOf(view.sweepgen), start, marksEnd(span));
  const freed = get(span, Span.allocated) - survivors;
  if (VISITS_DEAD_OBJECTS && freed > 0) visitDeadObjects(span);
  clearMarks(marksOf(view.sweepgen + 1), start, marksEnd(span));
  set(span, Span.allocated, survivors);
  set(span, Span.cursor, start);
  set(span, Span.fresh, 0);
  countObjects(Cache.frees, get(span, Span.spanClass), freed);
  bumpFloat(cache, Cache.freedWords, freed * get(span, Span.slotWords));
  fetchAdd(heap.pagesSwept, get(span, Span.pages));
}

function visitDeadObjects(span: Span): void {
  const size = get(span, Span.slotWords);
  for (let object = get(span, Span.start); object < slotsEnd(span); object += size) {
    const wasAllocated = object < get(span, Span.cursor) || isMarked(marksOf(view.sweepgen - 1), object);
    if (!wasAllocated || isMarked(marksOf(view.sweepgen), object)) continue;
    if (debug.allocfreetrace !== 0) upcalls.heapWatcher.traceObject("free", object, size);
    if (debug.clobberfree !== 0) fillWords(object, CLOBBER, size);
  }
}

export function describeObject(object: number, size: number): string {
  return `0x${(object * WORD_BYTES).toString(16)}, 0x${(size * WORD_BYTES).toString(16)}, ${typeNames[typeOf(object)]}`;
}

function sweepAndRelease(span: Span): void {
  sweep(span);
  if (get(span, Span.allocated) === 0) destroySpan(span);
  else putSpan(span, view.sweepgen);
}

/** Sweeps spans of one class until one has a free slot, and returns it. Gives up after 100. */
export function sweepForAllocation(spanClass: number): Span | None {
  const unswept = view.sweepgen - 1;
  if ((findShard(spanClass, unswept, false) || findShard(spanClass, unswept, true)) === NONE) return NONE;
  fetchAdd(heap.sweepers, 1);
  let span: Span | None = NONE;
  for (let budget = 100; budget > 0; budget--) {
    span = takeSpan(spanClass, unswept, false) || takeSpan(spanClass, unswept, true);
    if (span === NONE) break;
    sweep(span);
    if (get(span, Span.allocated) < get(span, Span.slots)) break;
    putSpan(span, view.sweepgen);
    span = NONE;
  }
  fetchAdd(heap.sweepers, -1);
  return span;
}

/**
 * Sweeps any one span, and returns false if none is left. Call it only once every P has given up its
 * spans of the old generation, because the cursor passes each list for good.
 */
function sweepOne(): boolean {
  if (load(heap.sweepCursor) >= SPAN_CLASSES) return false;
  fetchAdd(heap.sweepers, 1);
  let span: Span | None = NONE;
  const first = load(heap.sweepCursor);
  let spanClass = first;
  for (; spanClass < SPAN_CLASSES; spanClass++) {
    span = takeSpan(spanClass, view.sweepgen - 1, true) || takeSpan(spanClass, view.sweepgen - 1, false);
    if (span !== NONE) break;
  }
  if (span === NONE && first < SPAN_CLASSES) store(heap.sweepCursor, SPAN_CLASSES);
  else if (spanClass > first) cas(heap.sweepCursor, first, spanClass);
  if (span !== NONE) sweepAndRelease(span);
  fetchAdd(heap.sweepers, -1);
  return span !== NONE;
}

/** Sweeps until `isEnough`, or until no span is left. The time counts as the collector's. */
export function sweepUntil(isEnough: (spans: number) => boolean = () => false): void {
  if (load(heap.sweepCursor) >= SPAN_CLASSES || isEnough(0)) return;
  const began = now();
  noteCollecting(1);
  for (let spans = 1; sweepOne() && !isEnough(spans); spans++);
  noteCollecting(-1);
  const ended = now();
  bumpFloat(cache, Cache.sweepMs, ended - began);
  if (tracing.isOn) ownEvents.put(EVENT.sweep, began, ended);
}

export function isSweepDone(): boolean {
  return load(heap.sweepCursor) >= SPAN_CLASSES && load(heap.sweepers) === 0;
}

let reclaimCredit = 0;

/** The page reclaimer: before the heap hands out pages, it frees as many from spans with no marks. */
export function reclaimPages(wanted: number): void {
  reclaimCredit -= wanted;
  while (reclaimCredit < 0 && FIRST_PAGE + load(heap.reclaimCursor) < endPage()) {
    const first = FIRST_PAGE + fetchAdd(heap.reclaimCursor, RECLAIM_PAGES);
    fetchAdd(heap.sweepers, 1);
    forEachSpan(reclaimIfUnmarked, first, Math.min(first + RECLAIM_PAGES, endPage()));
    fetchAdd(heap.sweepers, -1);
  }
  reclaimCredit = Math.min(Math.max(reclaimCredit, 0), RECLAIM_PAGES);
}

function reclaimIfUnmarked(span: Span): void {
  // The span is not ours yet, so this only picks candidates; the sweep decides.
  const end = marksEnd(span);
  if (nextMarked(marksOf(view.sweepgen), get(span, Span.start), end) < end) return;
  if (!claimSpan(span, view.sweepgen - 1)) return;
  reclaimCredit += get(span, Span.pages);
  sweepAndRelease(span);
}
