// Statistics of the heap. They are gathered while other Ps run, so they are exact only when those stand still.

import { cpuFraction, pauseOfCycle } from "../gc/accounting.ts";
import { collector, PAUSE_HISTORY } from "../gc/state.ts";
import { unusedSlots } from "../heap/allocate.ts";
import { CHUNK_PAGES, heap } from "../heap/layout.ts";
import { METADATA_PER_PAGE } from "../heap/scavenge.ts";
import { GOROUTINE_CLASS, GOROUTINE_WORDS, SLOT_WORDS, SPAN_CLASSES, spanClassFor } from "../heap/size-classes.ts";
import { Span, spanOf } from "../heap/span.ts";
import { Cache, cacheOf } from "../heap/state.ts";
import { peek } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { PAGE_BYTES, WORD_BYTES } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, getFloat, read, readFloat } from "../mem/memory.ts";
import type { Histogram } from "../mem/records/histogram.ts";
import { type FloatAddress, NONE } from "../mem/struct.ts";
import { G } from "../sched/layout.ts";
import { forEachGoroutine } from "../sched/running/goroutine.ts";
import { eachThread, threadCount } from "../sched/state.ts";

/** Go's MemStats in camelCase, as far as it has a meaning here. Sizes are in bytes. */
export interface MemStats {
  /** Objects that are live or not yet swept. Goroutines and their stacks are objects too. */
  heapAlloc: number;
  heapSys: number;
  heapInuse: number;
  heapIdle: number;
  heapReleased: number;
  heapObjects: number;
  /** The part of `heapAlloc` that is the stacks of live goroutines. */
  stackInuse: number;
  /** Mark bitmaps, span records and work buffers. */
  gcSys: number;
  sys: number;
  totalAlloc: number;
  mallocs: number;
  frees: number;
  nextGC: number;
  numGC: number;
  numForcedGC: number;
  pauseTotalNs: number;
  /** A ring of the last 256 cycles' pauses. The latest is at `(numGC + 255) % 256`. */
  pauseNs: number[];
  gcCPUFraction: number;
  /** By size class, after a first entry of size zero. A class has the objects that are larger than the one before. */
  bySize: { size: number; mallocs: number; frees: number }[];
}

type Counted = "mallocs" | "frees";

/** By size class. Large objects come first. */
function countBySizeClass(what: Counted): number[] {
  const counts = new Array<number>((SPAN_CLASSES + 1) >> 1).fill(0);
  for (let i = 0; i < threadCount(); i++) {
    for (let spanClass = 0; spanClass < SPAN_CLASSES; spanClass += 2) {
      const unused =
        what === "mallocs"
          ? unusedSlots(i, spanClass) + (spanClass === GOROUTINE_CLASS ? 0 : unusedSlots(i, spanClass + 1))
          : 0;
      counts[spanClass >> 1] += readFloat((cacheOf(i) + Cache[what] + spanClass) as FloatAddress) - unused;
    }
  }
  return counts.map((count) => Math.max(0, count));
}

/** Goroutines have a class of their own, which here counts as the ordinary one of their size. */
function bySize(counts: number[]): number[] {
  const sizes = counts.slice(0, -1);
  sizes[spanClassFor(GOROUTINE_WORDS, 0) >> 1] += counts[counts.length - 1];
  return sizes;
}

const classBytes = (sizeClass: number): number => (sizeClass === 0 ? 0 : SLOT_WORDS[2 * sizeClass] * WORD_BYTES);

export function objectsBySize(what: Counted): Histogram {
  const [large, ...counts] = bySize(countBySizeClass(what));
  return { counts: [...counts, large], buckets: [1, ...counts.map((_, i) => classBytes(i + 1) + 1), Infinity] };
}

function total(parts: number[]): number {
  return parts.reduce((sum, part) => sum + part, 0);
}

function allocatedWords(proc: number): number {
  let size = getFloat(cacheOf(proc), Cache.allocatedWords);
  for (let spanClass = 2; spanClass < SPAN_CLASSES; spanClass++)
    size -= unusedSlots(proc, spanClass) * SLOT_WORDS[spanClass];
  return size;
}

function countAllocations(): Pick<MemStats, "mallocs" | "frees" | "bySize"> & { allocated: number; freed: number } {
  const frees = bySize(countBySizeClass("frees"));
  const freed = total(eachThread((i) => getFloat(cacheOf(i), Cache.freedWords))) * WORD_BYTES;
  // A P that takes a span while it is being counted seems to have allocated less than it has.
  const mallocs = bySize(countBySizeClass("mallocs")).map((count, i) => Math.max(count, frees[i]));
  const allocated = Math.max(freed, total(eachThread(allocatedWords)) * WORD_BYTES);
  // As in Go, large objects are in no entry.
  const classes = mallocs.map((count, i) => ({ size: classBytes(i), mallocs: i && count, frees: i && frees[i] }));
  return { mallocs: total(mallocs), frees: total(frees), bySize: classes, allocated, freed };
}

function stackBytes(): number {
  let size = 0;
  forEachGoroutine((g) => {
    const stack = get(g, G.stack);
    if (stack !== NONE) size += get(spanOf(stack), Span.slotWords) * WORD_BYTES;
  });
  return size;
}

export function readMemStats(): MemStats {
  const { mallocs, frees, bySize: classes, allocated, freed } = countAllocations();
  lock(heap.lock);
  const pages = read(heap.chunks) * CHUNK_PAGES;
  const released = read(heap.releasedPages);
  const [inSpans, metadata] = [peek(heap.spanPages), peek(heap.metadataPages)];
  unlock(heap.lock);
  const heapSys = (pages - metadata) * PAGE_BYTES;
  const gcSys = metadata * PAGE_BYTES + pages * METADATA_PER_PAGE;
  return {
    heapAlloc: allocated - freed,
    heapSys,
    heapInuse: inSpans * PAGE_BYTES,
    heapIdle: heapSys - inSpans * PAGE_BYTES,
    heapReleased: released * PAGE_BYTES,
    heapObjects: mallocs - frees,
    stackInuse: stackBytes(),
    gcSys,
    sys: heapSys + gcSys,
    totalAlloc: allocated,
    mallocs,
    frees,
    nextGC: readFloat(collector.goal),
    numGC: peek(collector.completed),
    numForcedGC: peek(collector.forcedCycles),
    pauseTotalNs: Math.round(readFloat(collector.totalPauseMs) * 1e6),
    pauseNs: Array.from({ length: PAUSE_HISTORY }, (_, i) => Math.round(readFloat(pauseOfCycle(i + 1)) * 1e6)),
    gcCPUFraction: cpuFraction(),
    bySize: classes,
  };
}

/**
 * A cycle's pause is the longest that any one P spent on its handshakes. `pausesMs` has the last 256,
 * newest first, and `pauseQuantilesMs` their minimum, quartiles and maximum.
 */
export function readGCStats(): {
  numGC: number;
  lastGC: Date | undefined;
  pausesMs: number[];
  pauseQuantilesMs: number[];
} {
  lock(collector.lock);
  const numGC = read(collector.completed);
  const sinceLast = now() - readFloat(collector.lastEndedAt);
  const pausesMs = Array.from({ length: Math.min(numGC, PAUSE_HISTORY) }, (_, age) =>
    readFloat(pauseOfCycle(numGC - age)),
  );
  unlock(collector.lock);
  const sorted = pausesMs.toSorted((a, b) => a - b);
  const pauseQuantilesMs = [0, 0.25, 0.5, 0.75, 1].map(
    (q) => sorted[Math.min(sorted.length - 1, Math.floor(q * sorted.length))] ?? 0,
  );
  return { numGC, lastGC: numGC === 0 ? undefined : new Date(Date.now() - sinceLast), pausesMs, pauseQuantilesMs };
}
