// A span is a run of pages that holds objects of one span class. Its record is found from its first
// page, so making a span allocates nothing else.

import { fetchAdd, load, store } from "../mem/atomics.ts";
import { PAGE_SHIFT, REGION } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { bytes, debug, get, HEAP_END, PAGE_TABLES, set, words } from "../mem/memory.ts";
import { at, int, link, NONE, type None, type Ref, struct, table } from "../mem/struct.ts";
import { heap } from "./layout.ts";
import { allocatePages } from "./page-cache.ts";
import { endPage, FIRST_PAGE, freePages } from "./pages.ts";

export type Span = Ref<"span">;
export const Span = struct("span", {
  /** Set last, so whoever sees it set also sees the other fields and zeroed pages. */
  inUse: int,
  start: int,
  pages: int,
  spanClass: int,
  slotWords: int,
  slots: int,
  /** The slots that hold an object, live or not. Written by whoever holds the span. */
  allocated: int,
  /** No slot before this address is free. */
  cursor: int,
  /** No slot has been used yet, so all are still zero. */
  fresh: int,
  /** The central list that it is on, or NONE. Guarded by that list's lock, like the links. */
  list: link<"central">(),
  next: link<"span">(),
  previous: link<"span">(),
  /** Guarded by the finalizer lock. */
  finalizers: link<"finalizer">(),
});
const spanAtPage = table(Span.layout, PAGE_TABLES.spans, HEAP_END >> PAGE_SHIFT);

const PAGE_OWNERS = REGION.pageOwners.start;
const PAGE_CLASSES = REGION.pageClasses.start * 4;

/** The span that an address in a live object belongs to. */
export function spanOf(address: number): Span {
  return words[PAGE_OWNERS + (address >> PAGE_SHIFT)] as Span;
}

/** The class of `spanOf(address)`, or -1 if that page is free. Its table is small enough to stay in cache. */
export function spanClassOf(address: number): number {
  return bytes[PAGE_CLASSES + (address >> PAGE_SHIFT)] - 1;
}

/** The object that an address is inside of. */
export function objectAround(address: number): number {
  const span = spanOf(address);
  return address - ((address - words[span + Span.start]) % words[span + Span.slotWords]);
}

export function spanEnd(span: Span): number {
  return get(span, Span.start) + (get(span, Span.pages) << PAGE_SHIFT);
}

export function slotsEnd(span: Span): number {
  return get(span, Span.start) + get(span, Span.slots) * get(span, Span.slotWords);
}

function isInUse(span: Span): boolean {
  return load(at(span, Span.inUse)) !== 0;
}

export function createSpan(spanClass: number, pages: number, slotWords: number): Span | None {
  const first = allocatePages(pages);
  if (first === NONE) return NONE;
  const span = spanAtPage(first);
  set(span, Span.start, first << PAGE_SHIFT);
  set(span, Span.pages, pages);
  set(span, Span.spanClass, spanClass);
  set(span, Span.slotWords, slotWords);
  set(span, Span.slots, Math.floor((pages << PAGE_SHIFT) / slotWords));
  set(span, Span.allocated, 0);
  set(span, Span.cursor, first << PAGE_SHIFT);
  set(span, Span.fresh, 1);
  for (let page = first; page < first + pages; page++) {
    words[PAGE_OWNERS + page] = span;
    bytes[PAGE_CLASSES + page] = spanClass + 1;
  }
  fetchAdd(heap.spanPages, pages);
  store(at(span, Span.inUse), 1);
  return span;
}

export function destroySpan(span: Span): void {
  const pages = get(span, Span.pages);
  store(at(span, Span.inUse), 0);
  fetchAdd(heap.spanPages, -pages);
  const first = get(span, Span.start) >> PAGE_SHIFT;
  for (let page = first; page < first + pages; page++) bytes[PAGE_CLASSES + page] = 0;
  if (debug.efence !== 0) return; // Addresses are never used twice.
  lock(heap.lock);
  freePages(first, pages);
  unlock(heap.lock);
}

/** Visits the spans that start from page `first` up to page `end`. */
export function forEachSpan(visit: (span: Span) => void, first = FIRST_PAGE, end = endPage()): void {
  for (let page = first; page < end; page++) {
    const span = spanAtPage(page);
    // The table of owners is checked first, so that the records of a large object's other pages stay untouched.
    if (spanOf(page << PAGE_SHIFT) === span && isInUse(span)) visit(span);
  }
}
