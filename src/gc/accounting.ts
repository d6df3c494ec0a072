// The books of a cycle, and its lines for gctrace and gcpacertrace. Called with collector.lock held.

import { heap } from "../heap/layout.ts";
import { liveWords } from "../heap/state.ts";
import { load } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { MIB, PAGE_BYTES, WORD_BYTES } from "../mem/layout.ts";
import { debug, floats, read, readFloat, write, writeFloat } from "../mem/memory.ts";
import { printLine } from "../mem/output.ts";
import type { FloatAddress } from "../mem/struct.ts";
import { procCount } from "../sched/state.ts";
import { GOAL_UTILIZATION } from "./pacing/pacer.ts";
import { commitPacing, currentAssistRatio, currentWorkers, goalAfter, learnFrom, liveBytes } from "./pacing/pacing.ts";
import { collector, PAUSE_HISTORY, tally } from "./state.ts";

const SUMS = [
  collector.nextMarked,
  collector.nextBlack,
  collector.nextRootBytes,
  collector.longestPause,
  collector.assistMs,
  collector.backgroundMs,
  collector.idleMs,
  collector.pauseMs,
];

function addTo(address: FloatAddress, amount: number): void {
  floats[address >> 1] += amount;
}

const mib = (address: FloatAddress): number => Math.floor(readFloat(address) / MIB);

export function openBooks(): void {
  for (const sum of SUMS) writeFloat(sum, 0);
  writeFloat(collector.startedAt, now());
  writeFloat(collector.liveAtStart, liveBytes());
  writeFloat(collector.overhead, Math.max(0, load(heap.usedPages) * PAGE_BYTES - liveBytes()));
  if (debug.gcpacertrace === 0) return;
  const { dedicated, fractional } = currentWorkers();
  printLine(
    `pacer: assist ratio=${currentAssistRatio().toPrecision(4)} (scan ${mib(collector.lastScanWork)} MB in ` +
      `${mib(collector.liveAtStart)}->${goalMiB()} MB) workers=${dedicated}+${fractional}`,
  );
}

function goalMiB(): number {
  return Math.min(mib(collector.goal), 2 ** 44 - 1);
}

export function noteMarkEnd(): void {
  writeFloat(collector.markEndedAt, now());
  writeFloat(collector.liveAtEnd, liveBytes());
  writeFloat(collector.nextGoal, goalAfter(load(liveWords(read(collector.cycle))) * WORD_BYTES));
}

/** Adds this thread's part of the cycle. */
export function handInTally(): void {
  addTo(collector.nextMarked, tally.markedWords * WORD_BYTES);
  addTo(collector.nextBlack, tally.blackWords * WORD_BYTES);
  addTo(collector.nextRootBytes, tally.rootBytes);
  addTo(collector.assistMs, tally.assistMs);
  addTo(collector.backgroundMs, tally.backgroundMs);
  addTo(collector.idleMs, tally.idleMs);
  addTo(collector.pauseMs, tally.pauseMs);
  writeFloat(collector.longestPause, Math.max(readFloat(collector.longestPause), tally.pauseMs));
  Object.assign(tally, {
    markedWords: 0,
    reportedWords: 0,
    rootBytes: 0,
    assistMs: 0,
    backgroundMs: 0,
    idleMs: 0,
    pauseMs: 0,
    debt: 0,
  });
}

export function pauseOfCycle(cycle: number): FloatAddress {
  return (collector.pauses + 2 * (cycle % PAUSE_HISTORY)) as FloatAddress;
}

function triggeredAt(): number {
  const precomputed = readFloat(collector.trigger);
  const usesIt = debug.gcprecomputedtrigger !== 0 && precomputed < Infinity;
  return usesIt ? Math.round(precomputed) : readFloat(collector.liveAtStart);
}

export function closeBooks(): void {
  const available = Math.max(1e-6, (readFloat(collector.markEndedAt) - readFloat(collector.startedAt)) * procCount());
  const report = {
    allocated: readFloat(collector.liveAtEnd) - triggeredAt(),
    scanWork: load(collector.scanWork) * WORD_BYTES,
    utilization: GOAL_UTILIZATION + readFloat(collector.assistMs) / available,
    idleUtilization: readFloat(collector.idleMs) / available,
  };
  if (debug.gcpacertrace !== 0) tracePacer(report.utilization, report.scanWork);
  learnFrom(report);
  writeFloat(collector.marked, readFloat(collector.nextMarked));
  writeFloat(collector.reached, readFloat(collector.nextMarked) - readFloat(collector.nextBlack));
  writeFloat(collector.rootBytes, readFloat(collector.nextRootBytes));
  writeFloat(collector.lastEndedAt, now());
  writeFloat(collector.lastLiveAtEnd, readFloat(collector.liveAtEnd));
  write(collector.lastSpanPages, load(heap.spanPages));
  writeFloat(collector.lastGoal, readFloat(collector.goal));
  writeFloat(pauseOfCycle(read(collector.cycle)), readFloat(collector.longestPause));
  addTo(collector.totalPauseMs, readFloat(collector.longestPause));
  addTo(
    collector.totalCpuMs,
    readFloat(collector.assistMs) + readFloat(collector.backgroundMs) + readFloat(collector.pauseMs),
  );
  if (debug.gctrace !== 0) traceCycle();
  commitPacing();
}

export function cpuFraction(): number {
  return readFloat(collector.totalCpuMs) / (now() * procCount());
}

function tracePacer(utilization: number, scanWork: number): void {
  const end = readFloat(collector.liveAtEnd);
  printLine(
    `pacer: ${Math.round(100 * utilization)}% CPU (${100 * GOAL_UTILIZATION} exp.) for ${scanWork}+0+0 B work ` +
      `(${readFloat(collector.lastScanWork)} B exp.) in ${triggeredAt()} B -> ${end} B ` +
      `(∆goal ${Math.round(end - readFloat(collector.goal))}, cons/mark ${readFloat(collector.consMark).toPrecision(4)})`,
  );
}

/** Two significant digits below 10 ms, as Go prints them. */
function ms(time: number): string {
  return time >= 10 ? time.toFixed(0) : time >= 1 ? time.toFixed(1) : time >= 0.1 ? time.toFixed(2) : time.toFixed(3);
}

/** Where Go stops the world, the line has the handshakes that start and end the cycle. */
function traceCycle(): void {
  const [started, marking, ended] = [collector.startedAt, collector.markStartedAt, collector.markEndedAt].map(
    readFloat,
  );
  const clock = [marking - started, ended - marking, now() - ended].map(ms).join("+");
  const marked = [collector.assistMs, collector.backgroundMs, collector.idleMs].map(readFloat).map(ms).join("/");
  printLine(
    `gc ${read(collector.cycle)} @${(started / 1000).toFixed(3)}s ${Math.floor(100 * cpuFraction())}%: ${clock} ms clock, ` +
      `${ms(readFloat(collector.pauseMs))}+${marked}+0 ms cpu, ` +
      `${mib(collector.liveAtStart)}->${mib(collector.liveAtEnd)}->${mib(collector.marked)} MB, ${goalMiB()} MB goal, ` +
      `0 MB stacks, ${mib(collector.rootBytes)} MB globals, ${procCount()} P${read(collector.forced) !== 0 ? " (forced)" : ""}`,
  );
}
