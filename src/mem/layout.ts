// The memory map. Every region has a fixed address, sized for the largest runtime: pages that are
// never touched cost nothing, and constant addresses cost nothing to compute.

import { alignUp, LINE_WORDS, type Region } from "./struct.ts";

export const MAX_PROCS = 256;
export const WORD_BYTES = 4;
export const PAGE_SHIFT = 11;
export const PAGE_WORDS = 1 << PAGE_SHIFT;
export const PAGE_BYTES = PAGE_WORDS * WORD_BYTES;
export const MIB = 1024 * 1024;

const ADDRESS_WORDS = 2 ** 30;
export const MAX_PAGES = ADDRESS_WORDS / PAGE_WORDS;
export const MAX_TYPES = 1 << 14;
export const CENTRAL_SHARDS = 16;
/** In each shard: four for a span class. */
export const CENTRAL_LISTS = 4 * 144;
/** One bit for every eight bytes. */
const BITMAP_WORDS = ADDRESS_WORDS / 64;

// Page zero stays unused, so that no structure has the address NONE.
let nextRegion = PAGE_WORDS;
function region(words: number): Region {
  const start = nextRegion;
  nextRegion += alignUp(words, PAGE_WORDS);
  return { start, words };
}

export const REGION = {
  control: region(1024),
  sched: region(1024),
  procs: region(MAX_PROCS * 512),
  policyCounters: region(2048 + 8 * MAX_PROCS * 16),
  wantedLocks: region(8192),
  mailbox: region(1 << 17),
  program: region(256),
  heap: region(512),
  centrals: region(CENTRAL_SHARDS * CENTRAL_LISTS * LINE_WORDS),
  caches: region(MAX_PROCS * 1024),
  types: region(MAX_TYPES * 16),
  collector: region(2048),
  markers: region(MAX_PROCS * 256),
  watch: region(256),
  latencies: region(MAX_PROCS * 256),
  finalizers: region(256),
  keeper: region(2048),
  sharing: region(256),
  shapes: region(1 << 18),
  chunks: region((MAX_PAGES / 512) * 64),
  pageOwners: region(MAX_PAGES),
  pageClasses: region(MAX_PAGES / 4),
  spans: region(MAX_PAGES * 16),
  evenMarks: region(BITMAP_WORDS),
  oddMarks: region(BITMAP_WORDS),
  checkmarks: region(BITMAP_WORDS),
};

export const HEAP_START = (256 * MIB) / WORD_BYTES;
export const MAX_RESERVE = (ADDRESS_WORDS - HEAP_START) * WORD_BYTES;
export const MIN_RESERVE = 16 * MIB;
/** As in Go, the largest limit means none. */
export const NO_MEMORY_LIMIT = 2 ** 63;

const WASM_PAGE_BYTES = 65536;

/** Reserves one fixed buffer with `heapBytes` of heap. A growable buffer would make every read slow. */
export function reserveMemory(heapBytes: number): WebAssembly.Memory {
  const pages = (HEAP_START * WORD_BYTES + alignUp(heapBytes, 4 * MIB)) / WASM_PAGE_BYTES;
  return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
}
