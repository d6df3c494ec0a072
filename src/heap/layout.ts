// The heap's shared words. This file touches no memory, so the host can use it too.

import { REGION } from "../mem/layout.ts";
import { array, float, int, ownLine, singleton } from "../mem/struct.ts";
import { SPAN_CLASSES } from "./size-classes.ts";

export const CHUNK_PAGES = 512;
export const SCAVENGE_INDEX_WORDS = 32;

export const heap = singleton("heap", REGION.heap, {
  /** Guards the page allocator and the fields up to the next line. */
  lock: int,
  /** No chunk before this one has a free page. */
  searchChunk: int,
  /** Pages in spans and in the Ps' page caches. */
  usedPages: int,
  /** Free pages that take no memory. */
  releasedPages: int,
  /** Pages that hold the collector's own records. */
  metadataPages: int,

  /** The heap grows a chunk at a time, under the lock. */
  chunks: ownLine(int),

  /** Words marked by the last cycle or handed out since, by the parity of the sweep generation. */
  live: ownLine(array(int, 2)),

  /** Pages in spans that hold objects. */
  spanPages: ownLine(int),
  pagesSwept: ownLine(int),
  /** The threads that hold an unswept span. */
  sweepers: int,
  /** Every span class before this one is swept. */
  sweepCursor: ownLine(int),
  /** The next page that the reclaimer looks at. */
  reclaimCursor: int,
  /** Atomic, by span class: a bit for each shard of the central lists that has ever had a span. */
  shards: ownLine(array(int, SPAN_CLASSES)),

  /** In bytes. Written under the collector's lock. */
  memoryLimit: ownLine(float),
  /** The GC CPU limiter is on. Written by sysmon. */
  limiting: int,
  cannotRelease: int,
  /** Atomic from here on. Pages released since the last line of scavtrace. */
  backgroundPages: int,
  eagerPages: int,
  scavengeIndex: ownLine(array(int, SCAVENGE_INDEX_WORDS)),
});
