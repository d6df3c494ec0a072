// Each P's cache, and this thread's view of the collector's progress.

import { MAX_PROCS, REGION } from "../mem/layout.ts";
import { bump, floats, self } from "../mem/memory.ts";
import { type Address, array, float, int, item, struct, table } from "../mem/struct.ts";
import { heap } from "./layout.ts";
import { SPAN_CLASSES } from "./size-classes.ts";

/** Written only by its P. Others read it for statistics. */
export const Cache = struct("cache", {
  /** For each span class, the start and end of a run of zeroed, free slots. */
  runs: array(int, SPAN_CLASSES * 2),
  /** For each span class, the span that the run is in. */
  spans: array(int, SPAN_CLASSES),
  /** The page cache: the first of 32 pages, and a bit for each. */
  pageBase: int,
  freePages: int,
  dirtyPages: int,
  releasedPages: int,
  /** These count a run when it is taken; what is left of the current runs must be subtracted. */
  allocatedWords: float,
  freedWords: float,
  /** Objects, by size class. */
  mallocs: { ...float, words: SPAN_CLASSES + 1 },
  frees: { ...float, words: SPAN_CLASSES + 1 },
  /** The time that this P has spent on sweeping, and on releasing pages. */
  sweepMs: float,
  scavengeMs: float,
  /** Above zero while it works for the collector, though it has other things to do. sysmon samples it. */
  collecting: int,
});
export const cacheOf = table(Cache.layout, REGION.caches, MAX_PROCS);
export const cache = cacheOf(Math.max(self, 0));

export function countObjects(counts: typeof Cache.mallocs, spanClass: number, objects: number): void {
  floats[((cache + counts) >> 1) + (spanClass >> 1)] += objects;
}

export function noteCollecting(change: number): void {
  bump(cache, Cache.collecting, change);
}

/** Changed only when this thread answers a handshake, so it may lag behind other threads' views. */
export const view = {
  /** How many cycles have finished marking. */
  sweepgen: 0,
  /** `sweepgen`, placed as in a header. */
  birth: 0,
  /** How many times this thread's roots have been scanned. */
  epoch: 0,
  barrier: false,
  /** New objects are marked. */
  black: false,
  /** Words allocated black in this cycle. */
  blackWords: 0,
  /** Unswept spans may exist. */
  sweeping: false,
};

export function liveWords(sweepgen = view.sweepgen): Address {
  return item(heap.live, sweepgen & 1);
}

/** What the heap asks of the collector. */
export interface Collector {
  /** Called before a P takes `size` more words, with the heap in a consistent state. */
  beforeAllocating(size: number): void;
  /** Marks an object and queues it for scanning. */
  shade(object: number): void;
  /** Whether an object last known alive at `epoch` is still there. If so, it now counts as reached. */
  revive(object: number, epoch: number): boolean;
  /** Called before a span with finalizers is swept. */
  sweepFinalizers(span: number): void;
  /** Finishes the cycle in progress and sweeps, as far as that can be done without a safepoint. */
  makeRoom(): void;
  outOfMemory(size: number): never;
}

export interface HeapWatcher {
  sampled(object: number, size: number): void;
  /** GODEBUG=allocfreetrace=1 */
  traceObject(event: "alloc" | "free", object: number, size: number): void;
}

declare module "../mem/upcalls.ts" {
  interface Upcalls {
    collector: Collector;
    heapWatcher: HeapWatcher;
  }
}
