// Allocation. For each span class a P holds a run of zeroed, free slots and bumps a pointer through
// it, with no atomic operation. While the collector marks, a whole run is marked when it is taken,
// so new objects are black and no marker ever reads one.

import { fetchAdd, zeroWords } from "../mem/atomics.ts";
import { PAGE_WORDS } from "../mem/layout.ts";
import { bump, bumpFloat, debug, get, read, set, words, write } from "../mem/memory.ts";
import { needStack } from "../mem/native-stack.ts";
import { RACE, race } from "../mem/race.ts";
import { type Address, at, item, NONE, type None, type Ref } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { isMarked, markSlots, marksOf, nextMarked } from "./bitmap.ts";
import { putSpan, takeSpan } from "./central.ts";
import { flushPageCache } from "./page-cache.ts";
import { cutRun, forgetCut, sampleIfDue, sampleLarge, sampling } from "./sampling.ts";
import {
  GOROUTINE_CLASS,
  LARGE_CLASS,
  NOSCAN,
  SLOT_WORDS,
  SPAN_CLASSES,
  SPAN_PAGES,
  spanClassFor,
} from "./size-classes.ts";
import { createSpan, Span, slotsEnd } from "./span.ts";
import { Cache, cache, cacheOf, countObjects, liveWords, view } from "./state.ts";
import { reclaimPages, sweepForAllocation } from "./sweep.ts";
import type { FixedType } from "./types.ts";

const RUNS = at(cache, Cache.runs);
const SPANS = at(cache, Cache.spans) as Address<Span | None>;
/** These settings need to see every allocation. */
const ONE_SLOT_RUNS = debug.allocfreetrace !== 0 || debug.efence !== 0 || (debug.gcstress > 0 && debug.gcstress < 8192);

/** Returns a zeroed object with its header set. */
export function allocateSmall(type: number, spanClass: number, slot: number): number {
  const run = RUNS + 2 * spanClass;
  const object = words[run];
  if (object + slot > words[run + 1]) return allocateSlowly(type, spanClass);
  words[run] = object + slot;
  words[object] = view.birth | type;
  return object;
}

export function allocate<K extends string>(type: FixedType<K>): Ref<K> {
  return allocateSmall(type.id, type.spanClass, SLOT_WORDS[type.spanClass]) as Ref<K>;
}

export function allocateSized(type: number, size: number, noscan: 0 | 1): number {
  const spanClass = spanClassFor(size, noscan);
  return spanClass <= (LARGE_CLASS | NOSCAN)
    ? allocateLarge(type, size, spanClass)
    : allocateSmall(type, spanClass, SLOT_WORDS[spanClass]);
}

function allocateSlowly(type: number, spanClass: number): number {
  needStack();
  const slot = SLOT_WORDS[spanClass];
  if (debug.efence !== 0 && spanClass !== GOROUTINE_CLASS) return allocateLarge(type, slot, spanClass & NOSCAN);
  if (ONE_SLOT_RUNS) upcalls.collector.beforeAllocating(slot);
  if (!takeRun(spanClass)) {
    replaceSpan(spanClass);
    takeRun(spanClass);
  }
  const object = allocateSmall(type, spanClass, slot);
  if (sampling.words !== 0) sampleIfDue(spanClass, object, slot);
  return traced(object, slot);
}

function traced(object: number, size: number): number {
  if (debug.allocfreetrace !== 0) upcalls.heapWatcher.traceObject("alloc", object, size);
  return object;
}

/** Finds the next run of free slots in the cached span. */
function takeRun(spanClass: number): boolean {
  const span = read(item(SPANS, spanClass));
  if (span === NONE) return false;
  const taken = marksOf(view.sweepgen);
  const slot = SLOT_WORDS[spanClass];
  const limit = slotsEnd(span);
  let start = get(span, Span.cursor);
  while (start < limit && isMarked(taken, start)) start += slot;
  if (start === limit) return false;
  const freeEnd = ONE_SLOT_RUNS ? start + slot : nextMarked(taken, start, limit);
  const end = sampling.words === 0 ? freeEnd : cutRun(spanClass, start, freeEnd, slot);
  if (get(span, Span.fresh) === 0) zeroWords(start, end - start);
  if (RACE) race.forget(start, end);
  set(span, Span.cursor, end);
  write(item(RUNS, 2 * spanClass), start);
  write(item(RUNS, 2 * spanClass + 1), end);
  account(span, start, end, 1);
  return true;
}

/** Counts the slots from `start` up to `end` as allocated, or with a `sign` of -1 takes that back. */
function account(span: Span, start: number, end: number, sign: 1 | -1): void {
  const slot = get(span, Span.slotWords);
  const slots = (sign * (end - start)) / slot;
  bump(span, Span.allocated, slots);
  countObjects(Cache.mallocs, get(span, Span.spanClass), slots);
  bumpFloat(cache, Cache.allocatedWords, slots * slot);
  if (view.black) colour(start, end, slot, sign);
}

function colour(start: number, end: number, slot: number, sign: 1 | -1): void {
  markSlots(marksOf(view.sweepgen + 1), start, end, slot, sign === 1);
  view.blackWords += sign * (end - start);
}

function freeWords(span: Span): number {
  return (get(span, Span.slots) - get(span, Span.allocated)) * get(span, Span.slotWords);
}

function replaceSpan(spanClass: number): void {
  const expected = lastTaken[spanClass] || SPAN_PAGES[spanClass] * PAGE_WORDS;
  releaseSpan(spanClass);
  if (!ONE_SLOT_RUNS) upcalls.collector.beforeAllocating(expected);
  let span = takeSpan(spanClass, view.sweepgen, false);
  if (span === NONE && view.sweeping) span = sweepForAllocation(spanClass);
  if (span === NONE) span = newSpan(spanClass, SPAN_PAGES[spanClass], SLOT_WORDS[spanClass]);
  write(item(SPANS, spanClass), span);
  lastTaken[spanClass] = freeWords(span);
  fetchAdd(liveWords(), freeWords(span));
}

/** The free words in the last span taken, by span class: the collector is told to expect as many again. */
const lastTaken = new Int32Array(SPAN_CLASSES);

function newSpan(spanClass: number, pages: number, slot: number): Span {
  if (view.sweeping) reclaimPages(pages);
  return createSpan(spanClass, pages, slot) || lastResort(spanClass, pages, slot);
}

function lastResort(spanClass: number, pages: number, slot: number): Span {
  upcalls.collector.makeRoom();
  flushPageCache();
  return createSpan(spanClass, pages, slot) || upcalls.collector.outOfMemory(pages * PAGE_WORDS);
}

function allocateLarge(type: number, size: number, spanClass: number): number {
  needStack();
  const pages = Math.ceil(size / PAGE_WORDS);
  const slot = pages * PAGE_WORDS;
  upcalls.collector.beforeAllocating(slot);
  const span = newSpan(spanClass, pages, slot);
  const object = get(span, Span.start);
  if (RACE) race.forget(object, object + slot);
  set(span, Span.cursor, object + slot);
  account(span, object, object + slot, 1);
  fetchAdd(liveWords(), slot);
  words[object] = view.birth | type;
  putSpan(span, view.sweepgen);
  if (sampling.words !== 0) sampleLarge(object, slot);
  return traced(object, size);
}

function releaseSpan(spanClass: number): void {
  const span = read(item(SPANS, spanClass));
  if (span === NONE) return;
  const start = read(item(RUNS, 2 * spanClass));
  const end = read(item(RUNS, 2 * spanClass + 1));
  if (start < end) {
    account(span, start, end, -1);
    set(span, Span.cursor, start);
    forgetCut(spanClass);
  }
  zeroWords(item(RUNS, 2 * spanClass), 2);
  write(item(SPANS, spanClass), NONE);
  if (freeWords(span) > 0) fetchAdd(liveWords(), -freeWords(span));
  putSpan(span, view.sweepgen);
}

/** Gives up every span that this P allocates from. */
export function releaseSpans(): void {
  for (let spanClass = 0; spanClass < SPAN_CLASSES; spanClass++) releaseSpan(spanClass);
}

/** From now on, new objects are marked. */
export function allocateBlack(): void {
  view.black = true;
  for (let spanClass = 0; spanClass < SPAN_CLASSES; spanClass++) {
    colour(read(item(RUNS, 2 * spanClass)), read(item(RUNS, 2 * spanClass + 1)), SLOT_WORDS[spanClass], 1);
  }
}

/** How many slots of a span class a P has counted as allocated and not yet handed out. Exact only while it stands still. */
export function unusedSlots(proc: number, spanClass: number): number {
  const run = item(at(cacheOf(proc), Cache.runs), 2 * spanClass);
  const size = read(item(run, 1)) - read(run);
  return size <= 0 || size > SPAN_PAGES[spanClass] * PAGE_WORDS ? 0 : Math.floor(size / SLOT_WORDS[spanClass]);
}
