// Releases free pages, from the highest address down, since the allocator takes the lowest first.
//
// The index has a bit for each chunk that may have something to release. It is read without a lock.
// The page allocator sets a bit when it frees pages, and a scavenger clears one only while it holds
// the heap's lock and has found the chunk exhausted, so no free is missed.

import { fetchAdd, fetchAnd, load, peek, peekFloat } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { PAGE_BYTES } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { bumpFloat, read } from "../mem/memory.ts";
import { item } from "../mem/struct.ts";
import { bitCount, lowestBit } from "./bitmap.ts";
import { CHUNK_PAGES, heap, SCAVENGE_INDEX_WORDS } from "./layout.ts";
import { canRelease, operatingSystem, RELEASE_ZEROES, type System } from "./os-memory.ts";
import { Chunk, claimMask, FIRST_PAGE, pageMask, returnMask, summarize } from "./pages.ts";
import { Cache, cache, noteCollecting } from "./state.ts";

/** Two mark bitmaps, a span record, and the page's entries in two tables. These are never released. */
export const METADATA_PER_PAGE = 2 * (PAGE_BYTES / 64) + 64 + 5;

const MAX_EXCESS = 1.1;

// The sizes below steer how much is released. A stale one is corrected by the next look.

/** Pages of the heap that may take memory, used or free. */
export function retainedBytes(): number {
  return (peek(heap.chunks) * CHUNK_PAGES - peek(heap.releasedPages)) * PAGE_BYTES;
}

/** `sys - heapReleased`: what the memory limit bounds. */
export function mappedBytes(): number {
  return retainedBytes() + tableBytes();
}

export function tableBytes(): number {
  return peek(heap.chunks) * CHUNK_PAGES * METADATA_PER_PAGE;
}

/** What would be mapped if every free page were released. */
export function neededBytes(): number {
  return peek(heap.usedPages) * PAGE_BYTES + tableBytes();
}

export function releasableBytes(): number {
  return canRelease() ? retainedBytes() - peek(heap.usedPages) * PAGE_BYTES : 0;
}

function highestChunk(): number {
  for (let word = SCAVENGE_INDEX_WORDS - 1; word >= 0; word--) {
    const bits = load(item(heap.scavengeIndex, word));
    if (bits !== 0) return 32 * word + 31 - Math.clz32(bits);
  }
  return -1;
}

/** Keeps only the aligned groups of `unit` bits that are set in full. */
function wholeUnits(bits: number, unit: number): number {
  let kept = 0;
  for (let shift = 0; shift < 32; shift += unit) {
    const group = (-1 >>> (32 - unit)) << shift;
    if ((bits & group) === group) kept |= group;
  }
  return kept;
}

/** Releases what it can of the chunk's highest 32 pages that have any to release. Returns how many pages. */
function releaseFrom(chunk: number, system: System): number {
  const first = FIRST_PAGE + chunk * CHUNK_PAGES;
  let base = first + CHUNK_PAGES;
  let bits = 0;
  lock(heap.lock);
  while (bits === 0 && base > first) {
    base -= 32;
    bits = wholeUnits(~read(pageMask(Chunk.used, base)) & ~read(pageMask(Chunk.released, base)), system.pagesPerUnit);
  }
  if (bits === 0) fetchAnd(item(heap.scavengeIndex, chunk >> 5), ~(1 << chunk));
  else {
    // The pages count as used during the system call, so that nobody allocates them.
    claimMask(base, bits);
    summarize(base, base + 1);
  }
  unlock(heap.lock);
  if (bits === 0) return 0;

  const released = forEachRun(base, bits, system.release);
  lock(heap.lock);
  returnMask(base, bits, RELEASE_ZEROES ? bits & ~released : bits, released);
  summarize(base, base + 1);
  unlock(heap.lock);
  return bitCount(released);
}

/** Calls `advise` for each run of pages in a mask, and returns the mask of those that it accepts. */
function forEachRun(base: number, bits: number, advise: (firstPage: number, count: number) => unknown): number {
  let accepted = 0;
  for (let left = bits; left !== 0; ) {
    const run = left & ~(left + (left & -left));
    if (advise(base + lowestBit(run), bitCount(run))) accepted |= run;
    left &= ~run;
  }
  return accepted;
}

export function reusePages(base: number, bits: number): void {
  const reuse = operatingSystem()?.reuse;
  if (reuse !== undefined) forEachRun(base, bits, reuse);
}

/** Releases about `wanted` bytes, or fewer if no more are free. Returns how many. */
export function scavenge(wanted: number): number {
  const system = wanted > 0 && releasableBytes() > 0 ? operatingSystem() : undefined;
  let pages = 0;
  while (system !== undefined && pages * PAGE_BYTES < wanted && canRelease()) {
    const chunk = highestChunk();
    if (chunk < 0) break;
    pages += releaseFrom(chunk, system);
  }
  return pages * PAGE_BYTES;
}

export function scavengeEagerly(wanted: number): void {
  const began = now();
  noteCollecting(1);
  fetchAdd(heap.eagerPages, scavenge(wanted) / PAGE_BYTES);
  noteCollecting(-1);
  bumpFloat(cache, Cache.scavengeMs, now() - began);
}

/** Called when pages have been handed out, and before they are touched. */
export function enforceLimit(pages: number): void {
  const limit = peekFloat(heap.memoryLimit);
  const excess = mappedBytes() - limit;
  // While the limiter is on, the collector has had its share of the time.
  if (excess <= 0 || peek(heap.limiting) !== 0) return;
  // Where the limit cannot be met, small allocations would only fault in again what they have just released.
  if (pages >= CHUNK_PAGES || neededBytes() <= MAX_EXCESS * limit) scavengeEagerly(excess);
}
