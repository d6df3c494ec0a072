// Hands out zeroed pages. Each P keeps the free pages of one aligned group of 32, so that most spans
// are made without the heap's lock. Zeroing is lazy: a page is cleared when it is handed out, and
// only if something may have been written to it.

import { peek, zeroWords } from "../mem/atomics.ts";
import { PAGE_SHIFT } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, read, set } from "../mem/memory.ts";
import { NONE } from "../mem/struct.ts";
import { lowestBit } from "./bitmap.ts";
import { heap } from "./layout.ts";
import { NEEDS_REUSE } from "./os-memory.ts";
import { Chunk, claimMask, claimPages, findPages, MARGIN_START, pageMask, returnMask, summarize } from "./pages.ts";
import { enforceLimit, reusePages } from "./scavenge.ts";
import { Cache, cache } from "./state.ts";

const MAX_CACHED_RUN = 8;

/** Returns the first of `count` zeroed pages, or NONE if the reservation has no such run. */
export function allocatePages(count: number): number {
  if (count <= MAX_CACHED_RUN) {
    // The last pages go into no cache, where other Ps could not get at them. A stale count only moves that edge.
    if (get(cache, Cache.freePages) === 0 && peek(heap.usedPages) < MARGIN_START) fillPageCache();
    const cached = takeCached(count);
    if (cached !== NONE) return cached;
  }
  const dirty: number[] = [];
  lock(heap.lock);
  const first = findPages(count);
  if (first !== NONE) claimPages(first, count, dirty);
  unlock(heap.lock);
  enforceLimit(count);
  for (let i = 0; i < dirty.length; i += 3) zeroPages(dirty[i], dirty[i + 1], dirty[i + 2]);
  return first;
}

function takeCached(count: number): number {
  const free = get(cache, Cache.freePages);
  let starts = free;
  for (let i = 1; i < count; i++) starts &= free >>> i;
  if (starts === 0) return NONE;
  const bits = ((1 << count) - 1) << lowestBit(starts);
  set(cache, Cache.freePages, free & ~bits);
  zeroPages(get(cache, Cache.pageBase), get(cache, Cache.dirtyPages) & bits, get(cache, Cache.releasedPages));
  return get(cache, Cache.pageBase) + lowestBit(starts);
}

function zeroPages(base: number, mask: number, released: number): void {
  // Where pages need this, those that have been released stay dirty.
  if (NEEDS_REUSE && (mask & released) !== 0) reusePages(base, mask & released);
  for (let bits = mask; bits !== 0; bits &= bits - 1)
    zeroWords((base + lowestBit(bits)) << PAGE_SHIFT, 1 << PAGE_SHIFT);
}

function fillPageCache(): void {
  lock(heap.lock);
  const base = findPages(1) & ~31;
  if (base !== NONE) {
    const free = ~read(pageMask(Chunk.used, base));
    set(cache, Cache.pageBase, base);
    set(cache, Cache.freePages, free);
    set(cache, Cache.dirtyPages, read(pageMask(Chunk.dirty, base)));
    set(cache, Cache.releasedPages, read(pageMask(Chunk.released, base)));
    claimMask(base, free);
    summarize(base, base + 1);
  }
  unlock(heap.lock);
  enforceLimit(1);
}

export function flushPageCache(): void {
  const free = get(cache, Cache.freePages);
  if (free === 0) return;
  const base = get(cache, Cache.pageBase);
  lock(heap.lock);
  returnMask(base, free, get(cache, Cache.dirtyPages) & free, get(cache, Cache.releasedPages) & free);
  summarize(base, base + 1);
  set(cache, Cache.freePages, 0);
  unlock(heap.lock);
}
