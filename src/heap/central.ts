// The central lists hold the spans that no P is allocating from: for each span class, those with
// free slots and those without. There are two sets, by the parity of the sweep generation. When a
// cycle ends, the swept set becomes the unswept set without any span being touched.
//
// Taking a span off a list makes it the taker's own, to allocate from or to sweep.

import { peek } from "../mem/atomics.ts";
import { REGION } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, read, set, write } from "../mem/memory.ts";
import { type Address, array, at, int, item, link, NONE, type None, struct, table } from "../mem/struct.ts";
import { Span } from "./span.ts";

const Central = struct("central", {
  lock: int,
  partial: array(link<"span">(), 2),
  full: array(link<"span">(), 2),
});
const centralOf = table(Central.layout, REGION.centrals, 256);

type List = Address<Span | None>;

function listOf(spanClass: number, sweepgen: number, full: boolean): List {
  return item(at(centralOf(spanClass), full ? Central.full : Central.partial), sweepgen & 1);
}

/** Gives up a span that was last swept in generation `sweepgen`. */
export function putSpan(span: Span, sweepgen: number): void {
  const spanClass = get(span, Span.spanClass);
  const list = listOf(spanClass, sweepgen, get(span, Span.allocated) === get(span, Span.slots));
  const listLock = at(centralOf(spanClass), Central.lock);
  lock(listLock);
  const next = read(list);
  set(span, Span.list, list);
  set(span, Span.previous, NONE);
  set(span, Span.next, next);
  if (next !== NONE) set(next, Span.previous, span);
  write(list, span);
  unlock(listLock);
}

/** NONE may be stale only while other Ps can still add to the list. */
export function takeSpan(spanClass: number, sweepgen: number, full: boolean): Span | None {
  const list = listOf(spanClass, sweepgen, full);
  if (peek(list) === NONE) return NONE;
  const listLock = at(centralOf(spanClass), Central.lock);
  lock(listLock);
  const span = read(list);
  if (span !== NONE) unlink(span);
  unlock(listLock);
  return span;
}

/** Takes one particular span, if it is on a list of generation `sweepgen`. */
export function claimSpan(span: Span, sweepgen: number): boolean {
  // The span may be freed and reused meanwhile. Then it is on no list that this lock guards, or on a swept one.
  const spanClass = peek(at(span, Span.spanClass));
  const listLock = at(centralOf(spanClass), Central.lock);
  lock(listLock);
  const list = get(span, Span.list);
  const claimed = list === listOf(spanClass, sweepgen, false) || list === listOf(spanClass, sweepgen, true);
  if (claimed) unlink(span);
  unlock(listLock);
  return claimed;
}

function unlink(span: Span): void {
  const next = get(span, Span.next);
  const previous = get(span, Span.previous);
  if (previous === NONE) write(get(span, Span.list) as List, next);
  else set(previous, Span.next, next);
  if (next !== NONE) set(next, Span.previous, previous);
  set(span, Span.list, NONE);
}
