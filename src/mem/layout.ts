// The memory map. The regions before the heap have fixed addresses, and are sized for the largest runtime. The large
// tables come after it and fit its size, since a limit on a process's memory counts pages that are never touched too.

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
};

export const HEAP_START = (12 * MIB) / WORD_BYTES;
export const MAX_RESERVE = 3840 * MIB;
export const MIN_RESERVE = 16 * MIB;
/** As in Go, the largest limit means none. */
export const NO_MEMORY_LIMIT = 2 ** 63;

const WASM_PAGE_BYTES = 65536;

/** In words for each page. A bitmap has one bit for every eight bytes. */
const PAGE_TABLE_WORDS = {
  spans: 16,
  evenMarks: PAGE_WORDS / 64,
  oddMarks: PAGE_WORDS / 64,
  checkmarks: PAGE_WORDS / 64,
};
const WORDS_PER_PAGE = Object.values(PAGE_TABLE_WORDS).reduce((sum, words) => sum + words, PAGE_WORDS);
/** The heap grows by this much. */
const CHUNK_BYTES = 4 * MIB;

/** The size of a buffer with `heapBytes` of heap. */
export function bufferWords(heapBytes: number): number {
  const pages = (HEAP_START * WORD_BYTES + alignUp(heapBytes, CHUNK_BYTES)) / PAGE_BYTES;
  return alignUp(pages * WORDS_PER_PAGE, WASM_PAGE_BYTES / WORD_BYTES);
}

/** Where the heap ends in a buffer of that many words, and the tables that follow. They count pages from address zero. */
export function pageTablesOf(words: number): {
  heapEnd: number;
  tables: Record<keyof typeof PAGE_TABLE_WORDS, Region>;
} {
  const chunkPages = CHUNK_BYTES / PAGE_BYTES;
  const pages = Math.floor(words / WORDS_PER_PAGE / chunkPages) * chunkPages;
  let end = pages * PAGE_WORDS;
  const next = (name: keyof typeof PAGE_TABLE_WORDS): Region => {
    const region = { start: end, words: pages * PAGE_TABLE_WORDS[name] };
    end += region.words;
    return region;
  };
  const tables = {
    spans: next("spans"),
    evenMarks: next("evenMarks"),
    oddMarks: next("oddMarks"),
    checkmarks: next("checkmarks"),
  };
  return { heapEnd: pages * PAGE_WORDS, tables };
}

/** Reserves one fixed buffer with `heapBytes` of heap. A growable buffer would make every read slow. */
export function reserveMemory(heapBytes: number): WebAssembly.Memory {
  const pages = (bufferWords(heapBytes) * WORD_BYTES) / WASM_PAGE_BYTES;
  return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
}
