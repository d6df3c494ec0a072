// The central lists hold the spans that no P is allocating from: for each span class, those with
// free slots and those without. There are two sets, by the parity of the sweep generation. When a
// cycle ends, the swept set becomes the unswept set without any span being touched.
//
// Each list comes in shards. A P gives spans to its own shard, and takes from that first. Every shard of every list has a
// lock and a cache line to itself, so looking at an empty one disturbs nobody.
//
// Taking a span off a list makes it the taker's own, to allocate from or to sweep.

import { fetchOr, load, peek } from "../mem/atomics.ts";
import { fatal } from "../mem/fatal.ts";
import { CENTRAL_LISTS, CENTRAL_SHARDS, REGION } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, self, set } from "../mem/memory.ts";
import { at, int, item, LINE_WORDS, link, NONE, type None, type Ref, struct, table } from "../mem/struct.ts";
import { heap } from "./layout.ts";
import { Span } from "./span.ts";

type Central = Ref<"central">;
const Central = struct("central", { lock: int, first: link<"span">() });
const centralAt = table(Central.layout, REGION.centrals, CENTRAL_SHARDS * CENTRAL_LISTS);
const OWN_SHARD = Math.max(self, 0) % CENTRAL_SHARDS;

function listOf(spanClass: number, sweepgen: number, full: boolean, shard: number): Central {
  return centralAt(shard * CENTRAL_LISTS + 4 * spanClass + (full ? 2 : 0) + (sweepgen & 1));
}

function isOfGeneration(list: Central, sweepgen: number): boolean {
  return (((list - centralAt(0)) / LINE_WORDS) & 1) === (sweepgen & 1);
}

/** Gives up a span that was last swept in generation `sweepgen`. */
export function putSpan(span: Span, sweepgen: number): void {
  const isFull = get(span, Span.allocated) === get(span, Span.slots);
  const spanClass = get(span, Span.spanClass);
  const shards = item(heap.shards, spanClass);
  if ((load(shards) & (1 << OWN_SHARD)) === 0) fetchOr(shards, 1 << OWN_SHARD);
  const list = listOf(spanClass, sweepgen, isFull, OWN_SHARD);
  lock(at(list, Central.lock));
  const next = get(list, Central.first);
  set(span, Span.list, list);
  set(span, Span.previous, NONE);
  set(span, Span.next, next);
  if (next !== NONE) set(next, Span.previous, span);
  set(list, Central.first, span);
  unlock(at(list, Central.lock));
}

/** The first shard that seems to have a span. NONE may be stale only while other Ps can still add to the list. */
export function findShard(spanClass: number, sweepgen: number, full: boolean): Central | None {
  const shards = 32 - Math.clz32(load(item(heap.shards, spanClass)));
  for (let i = 0; i < shards; i++) {
    const list = listOf(spanClass, sweepgen, full, (OWN_SHARD + i) % shards);
    if (peek(at(list, Central.first)) !== NONE) return list;
  }
  return NONE;
}

export function takeSpan(spanClass: number, sweepgen: number, full: boolean): Span | None {
  for (;;) {
    const list = findShard(spanClass, sweepgen, full);
    if (list === NONE) return NONE;
    lock(at(list, Central.lock));
    const span = get(list, Central.first);
    if (span !== NONE) unlink(span, list);
    unlock(at(list, Central.lock));
    if (span !== NONE) return span;
  }
}

/** Takes one particular span, if it is on a list of generation `sweepgen`. */
export function claimSpan(span: Span, sweepgen: number): boolean {
  const list = peek(at(span, Span.list));
  if (list === NONE || !isOfGeneration(list, sweepgen)) return false;
  lock(at(list, Central.lock));
  const claimed = get(span, Span.list) === list; // Another P may have taken it meanwhile.
  if (claimed) unlink(span, list);
  unlock(at(list, Central.lock));
  return claimed;
}

function unlink(span: Span, list: Central): void {
  if (get(span, Span.list) !== list) fatal("a span is taken from a central list that it is not on");
  const next = get(span, Span.next);
  const previous = get(span, Span.previous);
  if (previous === NONE) set(list, Central.first, next);
  else set(previous, Span.next, next);
  if (next !== NONE) set(next, Span.previous, previous);
  set(span, Span.list, NONE);
}
