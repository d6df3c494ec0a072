// The race detector has a buffer of its own. It starts with the tables below, and the rest is handed out in blocks.
// This file touches no memory, so the host can use it too.

import { MAX_PAGES, PAGE_WORDS } from "../mem/layout.ts";
import { array, int, LINE_WORDS, ownLine, struct } from "../mem/struct.ts";

/** Goroutines have their times in this many slots of a vector clock. */
export const SLOTS = 256;
/** Each slot remembers whose its latest times are. */
export const SLOT_HISTORY = 256;
export const STACK_BUCKETS = 1 << 12;
export const MAX_STACKS = 1 << 19;
export const MAX_REPORTS = 1024;
export const JOURNAL_ENTRIES = 1 << 20;
export const JOURNAL_WORDS = 14;
export const SIZE_CLASSES = 31;

export const Top = struct("race", {
  /** Guards the fields that are not atomic. */
  lock: int,
  /** The words that have been handed out. */
  used: int,
  /** By size class: a stack of chains of free blocks. */
  chains: array(int, SIZE_CLASSES),
  /** Atomic, like the two after it. */
  serials: int,
  slotsTaken: int,
  isOutOfTimes: int,
  stackCount: ownLine(int),
  stackBuckets: array(int, STACK_BUCKETS),
  /** The races that have been reported, each as a pair of places. */
  races: int,
  reported: array(int, 2 * MAX_REPORTS),
  emptyCell: ownLine(array(int, LINE_WORDS)),
  /** For `gort stress`. */
  journalLength: ownLine(int),
  slots: ownLine(array(int, SLOTS * LINE_WORDS)),
  slotHistories: array(int, SLOTS * SLOT_HISTORY),
  /** By page of the heap: the block with its accesses, and the one with its clocks. */
  pages: ownLine(array(int, 2 * MAX_PAGES)),
  stacks: array(int, 4 * MAX_STACKS),
  journal: array(int, JOURNAL_ENTRIES * JOURNAL_WORDS),
});

export const FIRST_BLOCK = Top.layout.words + PAGE_WORDS - (Top.layout.words % PAGE_WORDS);

/** The ranges that an execution may have written, if its heap had the pages from `firstPage` up to `endPage`. */
export function usedRanges(shadow: Int32Array, firstPage: number, endPage: number): [start: number, count: number][] {
  return [
    [FIRST_BLOCK, shadow[Top.used]],
    [Top.stacks, 4 * (shadow[Top.stackCount] + 1)],
    [Top.pages + 2 * firstPage, 2 * (endPage - firstPage)],
    [0, Top.slotHistories],
  ];
}
