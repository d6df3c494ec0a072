// Feeds the pacer from the collector's shared words, and stores its decisions there.

import { CHUNK_PAGES, heap } from "../../heap/layout.ts";
import { MARGIN_START, RESERVED_PAGES } from "../../heap/pages.ts";
import { METADATA_PER_PAGE } from "../../heap/scavenge.ts";
import { liveWords } from "../../heap/state.ts";
import { load, peek, peekFloat } from "../../mem/atomics.ts";
import { MIB, NO_MEMORY_LIMIT, PAGE_BYTES, WORD_BYTES } from "../../mem/layout.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { debug, read, readFloat, write, writeFloat } from "../../mem/memory.ts";
import { logEvent } from "../../mem/records/debug-log.ts";
import type { FloatAddress } from "../../mem/struct.ts";
import { procCount } from "../../sched/state.ts";
import { collector } from "../state.ts";
import {
  assistRatio,
  type CycleReport,
  type HeapFacts,
  heapGoal,
  heapTrigger,
  limitGoal,
  markWorkers,
  measureConsMark,
  nextEstimate,
} from "./pacer.ts";

export const RESERVED_BYTES = RESERVED_PAGES * PAGE_BYTES;

export function liveBytes(): number {
  return peek(liveWords()) * WORD_BYTES; // A stale size only shifts the pacing by a span or so.
}

/** The reservation is a goal too, so that cycles start in time. Near the end, each closes half of the gap. */
function ceiling(marked: number): number {
  return Math.max(0.75 * RESERVED_BYTES, (marked + RESERVED_BYTES) / 2);
}

function goalUnderLimit(): number {
  const limit = readFloat(heap.memoryLimit);
  if (limit >= NO_MEMORY_LIMIT) return Infinity;
  // The tables grow with the heap and never shrink.
  const pages = Math.max(peek(heap.chunks) * CHUNK_PAGES, limit / (PAGE_BYTES + METADATA_PER_PAGE));
  return limitGoal(limit, pages * METADATA_PER_PAGE + readFloat(collector.overhead));
}

function factsFor(marked: number): HeapFacts {
  const gcPercent = read(collector.gcPercent);
  return {
    gcPercent,
    marked,
    rootBytes: readFloat(collector.rootBytes),
    lastScanWork: readFloat(collector.lastScanWork),
    ceiling: Math.min(gcPercent < 0 ? Infinity : ceiling(marked), goalUnderLimit()),
  };
}

/** Called with collector.lock held. */
export function goalAfter(marked: number): number {
  return heapGoal(factsFor(marked));
}

/** Sets the goal, the trigger and the rate of sweeping. Called with collector.lock held. */
export function commitPacing(): void {
  const marked = readFloat(collector.marked);
  const facts = factsFor(marked);
  const paced = heapTrigger(facts, readFloat(collector.consMark));
  const trigger = debug.sbrk !== 0 ? Infinity : debug.gcstress > 0 ? Math.min(paced, marked + debug.gcstress) : paced;
  writeFloat(collector.goal, heapGoal(facts));
  writeFloat(collector.trigger, trigger);
  const pagesToSweep = load(heap.spanPages) + load(heap.pagesSwept);
  writeFloat(collector.sweepPagesPerByte, pagesToSweep / Math.max(trigger - marked - MIB, PAGE_BYTES));
}

/**
 * Called when the heap is swept. Each wait for a cycle then allows three quarters of what is left. What has been allocated
 * since the last cycle began counts as left: it may be garbage, and is no reason to give up any of the margin.
 */
export function resetPressure(): void {
  const recent = Math.max(0, Math.floor((liveBytes() - peekFloat(collector.reached)) / PAGE_BYTES));
  const left = RESERVED_PAGES - peek(heap.usedPages) + recent;
  const mark = left * PAGE_BYTES < MIB ? RESERVED_PAGES : RESERVED_PAGES - (left >> 2);
  write(collector.pressurePages, Math.max(MARGIN_START, mark));
}

function sample(index: number): FloatAddress {
  return (collector.samples + 2 * index) as FloatAddress;
}

/** Called with collector.lock held. */
export function learnFrom(report: CycleReport): void {
  writeFloat(collector.lastScanWork, report.scanWork);
  const measured = measureConsMark(report);
  if (measured === undefined) return;
  const samples = [0, 1, 2, 3].map((i) => readFloat(sample(i)));
  const last = { consMark: readFloat(collector.consMark), integral: readFloat(collector.integral), samples };
  const next = nextEstimate(debug.gcpacer, last, measured);
  writeFloat(collector.consMark, next.consMark);
  writeFloat(collector.integral, next.integral);
  for (const [i, value] of next.samples.entries()) writeFloat(sample(i), value);
}

/** Stale inputs only shift the pacing a little. */
export function currentAssistRatio(): number {
  return assistRatio({
    goal: Math.min(peekFloat(collector.goal), RESERVED_BYTES),
    live: liveBytes(),
    liveAtStart: peekFloat(collector.liveAtStart),
    done: peek(collector.scanWork) * WORD_BYTES,
    expected: peekFloat(collector.lastScanWork),
  });
}

/** Well below a quarter, since waking the Ps and putting them to sleep takes time too. */
export const PERIODIC_SHARE = 0.15;

export function currentWorkers(): { dedicated: number; fractional: number } {
  return peek(collector.isPeriodic) === 0 ? markWorkers(procCount()) : { dedicated: 0, fractional: PERIODIC_SHARE };
}

/** Returns the previous setting. A negative percent turns the collector off. */
export function setGCPercent(percent: number): number {
  if (!Number.isInteger(percent)) throw new RangeError(`setGCPercent needs a whole number, not ${String(percent)}`);
  lock(collector.lock);
  const previous = read(collector.gcPercent);
  write(collector.gcPercent, Math.max(-1, Math.min(percent, 2 ** 31 - 1)));
  commitPacing();
  unlock(collector.lock);
  logEvent(`GOGC is ${percent < 0 ? "off" : percent}`);
  return previous;
}

/** Returns the previous limit. A negative limit only reads the setting. */
export function setMemoryLimit(bytes: number): number {
  if (typeof bytes !== "number" || Number.isNaN(bytes))
    throw new RangeError(`setMemoryLimit needs a number of bytes, not ${String(bytes)}`);
  lock(collector.lock);
  const previous = readFloat(heap.memoryLimit);
  if (bytes >= 0) {
    writeFloat(heap.memoryLimit, Math.min(Math.floor(bytes), NO_MEMORY_LIMIT));
    commitPacing();
    logEvent(bytes < NO_MEMORY_LIMIT ? `the memory limit is ${Math.floor(bytes)} bytes` : "the memory limit is off");
  }
  unlock(collector.lock);
  return previous;
}
