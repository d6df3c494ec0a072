// The page allocator: first fit in address order, over chunks of 512 pages. A chunk has a bit for
// each page and a summary of its free runs, so a search reads the bits of one chunk at most.
// Every function here is called with heap.lock held.

import { fetchOr } from "../mem/atomics.ts";
import { HEAP_START, MAX_PAGES, PAGE_SHIFT, REGION } from "../mem/layout.ts";
import { get, HEAP_END, increase, read, set, words, write } from "../mem/memory.ts";
import { type Address, array, at, type Field, int, item, NONE, struct, table } from "../mem/struct.ts";
import { bitCount, lowestBit } from "./bitmap.ts";
import { CHUNK_PAGES, heap } from "./layout.ts";

const CHUNK_SHIFT = 9;
const MASKS_PER_CHUNK = CHUNK_PAGES / 32;
export const FIRST_PAGE = HEAP_START >> PAGE_SHIFT;
/** How many pages the reservation has. */
export const RESERVED_PAGES = (HEAP_END >> PAGE_SHIFT) - FIRST_PAGE;
/** With more pages in use, the reservation is near its end (gc/pacing/exhaustion.ts). */
export const MARGIN_START = Math.floor(RESERVED_PAGES * 0.875);

export const Chunk = struct("chunk", {
  used: array(int, MASKS_PER_CHUNK),
  /** Free pages that may hold something other than zeros. */
  dirty: array(int, MASKS_PER_CHUNK),
  /** Free pages that take no memory. */
  released: array(int, MASKS_PER_CHUNK),
  /** The summary: free pages at the start, in the longest run, and at the end. */
  leading: int,
  longest: int,
  trailing: int,
});
const chunkTable = table(Chunk.layout, REGION.chunks, MAX_PAGES / CHUNK_PAGES);
const FIRST_CHUNK = FIRST_PAGE >> CHUNK_SHIFT;

/** The word of one of a chunk's bitmaps that holds the bit of `page`. */
export function pageMask(bitmap: Field<"chunk", number>, page: number): Address {
  return item(at(chunkTable(page >> CHUNK_SHIFT), bitmap), (page >> 5) % MASKS_PER_CHUNK);
}

/** The page after the last one that the heap has grown to. */
export function endPage(): number {
  return FIRST_PAGE + read(heap.chunks) * CHUNK_PAGES;
}

/** The first page of the lowest free run of `count` pages, growing the heap if need be; or NONE. */
export function findPages(count: number): number {
  let carried = 0;
  for (let index = read(heap.searchChunk); index < read(heap.chunks) || grow(count - carried); index++) {
    const chunk = chunkTable(FIRST_CHUNK + index);
    const base = FIRST_PAGE + index * CHUNK_PAGES;
    const longest = get(chunk, Chunk.longest);
    if (longest === 0 && index === read(heap.searchChunk)) write(heap.searchChunk, index + 1);
    if (carried + get(chunk, Chunk.leading) >= count) return base - carried;
    if (longest >= count) return findInChunk(base, count);
    carried = longest === CHUNK_PAGES ? carried + CHUNK_PAGES : get(chunk, Chunk.trailing);
  }
  return NONE;
}

function findInChunk(base: number, count: number): number {
  for (let start = nextPage(base, base, false); ; ) {
    const end = nextPage(base, start, true);
    if (end - start >= count) return start;
    start = nextPage(base, end, false);
  }
}

/** The first used or free page from `from` on, or the end of the chunk that starts at `base`. */
function nextPage(base: number, from: number, used: boolean): number {
  for (let page = from; page < base + CHUNK_PAGES; page = (page | 31) + 1) {
    const mask = read(pageMask(Chunk.used, page));
    const bits = (used ? mask : ~mask) & (-1 << page);
    if (bits !== 0) return (page & ~31) + lowestBit(bits);
  }
  return base + CHUNK_PAGES;
}

/** Adds one chunk, if the reservation has room for `wanted` more pages. */
function grow(wanted: number): boolean {
  const base = endPage();
  if (base + wanted > FIRST_PAGE + RESERVED_PAGES) return false;
  for (let page = base; page < base + CHUNK_PAGES; page += 32) write(pageMask(Chunk.released, page), -1);
  summarize(base, base + 1);
  increase(heap.releasedPages, CHUNK_PAGES);
  increase(heap.chunks, 1);
  return true;
}

/** Rebuilds the summaries of the chunks that the pages from `first` up to `end` are in. */
export function summarize(first: number, end: number): void {
  for (let base = first & -CHUNK_PAGES; base < end; base += CHUNK_PAGES) {
    let leading = 0;
    let longest = 0;
    let trailing = 0;
    for (let start = nextPage(base, base, false); start < base + CHUNK_PAGES; ) {
      const stop = nextPage(base, start, true);
      if (start === base) leading = stop - start;
      if (stop === base + CHUNK_PAGES) trailing = stop - start;
      longest = Math.max(longest, stop - start);
      start = nextPage(base, stop, false);
    }
    const chunk = chunkTable(base >> CHUNK_SHIFT);
    set(chunk, Chunk.leading, leading);
    set(chunk, Chunk.longest, longest);
    set(chunk, Chunk.trailing, trailing);
  }
}

/** The bits, in the mask that holds `page`, of the pages from it up to `end`. */
function bitsUpTo(page: number, end: number): number {
  return (-1 >>> (32 - Math.min(end - page, 32 - (page & 31)))) << page;
}

/** Marks as used the pages that `bits` names in the mask of `page`. The caller then summarizes. */
export function claimMask(page: number, bits: number): void {
  const released = pageMask(Chunk.released, page);
  increase(heap.releasedPages, -bitCount(words[released] & bits));
  increase(heap.usedPages, bitCount(bits));
  words[released] &= ~bits;
  words[pageMask(Chunk.dirty, page)] &= ~bits;
  words[pageMask(Chunk.used, page)] |= bits;
}

/** The reverse of claimMask. `dirty` and `released` are subsets of `bits`. */
export function returnMask(page: number, bits: number, dirty: number, released: number): void {
  increase(heap.releasedPages, bitCount(released));
  increase(heap.usedPages, -bitCount(bits));
  words[pageMask(Chunk.released, page)] |= released;
  words[pageMask(Chunk.dirty, page)] |= dirty;
  words[pageMask(Chunk.used, page)] &= ~bits;
  const chunk = (page - FIRST_PAGE) >> CHUNK_SHIFT;
  write(heap.searchChunk, Math.min(read(heap.searchChunk), chunk));
  if (released !== bits) fetchOr(item(heap.scavengeIndex, chunk >> 5), 1 << chunk);
}

/** Takes a run that findPages returned. For each dirty part, adds its first page, its mask and that of its released pages to `dirty`. */
export function claimPages(first: number, count: number, dirty: number[]): void {
  for (let page = first; page < first + count; page = (page | 31) + 1) {
    const bits = bitsUpTo(page, first + count);
    const dirtyBits = read(pageMask(Chunk.dirty, page)) & bits;
    if (dirtyBits !== 0) dirty.push(page & ~31, dirtyBits, read(pageMask(Chunk.released, page)));
    claimMask(page, bits);
  }
  summarize(first, first + count);
}

export function freePages(first: number, count: number): void {
  for (let page = first; page < first + count; page = (page | 31) + 1) {
    const bits = bitsUpTo(page, first + count);
    returnMask(page, bits, bits, 0);
  }
  summarize(first, first + count);
}
