// The collector's shared words.

import { type Cache, cacheOf } from "../heap/state.ts";
import { MAX_PROCS, REGION } from "../mem/layout.ts";
import { getFloat, self } from "../mem/memory.ts";
import { histogram } from "../mem/records/histogram.ts";
import { type Address, array, float, int, ownLine, singleton, struct, table, type Word } from "../mem/struct.ts";
import { threadCount } from "../sched/state.ts";
import { gate } from "../sync/gate.ts";

/** In the order of a cycle. Each but `off` and `mark` is a handshake with every P. See phases.ts. */
export const PHASE = { off: 0, arm: 1, sync: 2, scan: 3, mark: 4, flush: 5, check: 6, finish: 7 } as const;

export const PAUSE_HISTORY = 256;
const floatArray = (length: number) => ({ ...float, words: 2 * length });

export const collector = singleton("collector", REGION.collector, {
  /** Guards every field that does not say otherwise. */
  lock: int,
  /** The threads that take part in handshakes. */
  members: int,
  unanswered: int,
  phaseStartedAt: float,
  /** Something has been marked since the last flush. */
  dirty: int,
  /** The cycle that somebody waits for. */
  wanted: int,
  forced: int,
  forcedCycles: int,
  /** Set by sysmon when no cycle has run for long. */
  isPeriodOver: int,
  waiters: gate,
  /** Atomic: the Ps that have stopped for the checkmarks, and those that have done their part. */
  stopped: int,
  checked: int,

  /** These are read without the lock on every refill. */
  phase: ownLine(int),
  round: int,
  /** The cycle in progress, or the last one. */
  cycle: int,
  /** Cycles that have ended. */
  completed: int,
  gcPercent: int,
  /** Only time has started the cycle, and nobody waits for it. */
  isPeriodic: int,
  /** Atomic: how many Ps have `isLooping` set. */
  looping: int,
  /** From this many used pages on, goroutines that allocate wait for a cycle. */
  pressurePages: int,
  /** In bytes, like the other sizes here. */
  trigger: float,
  goal: float,
  marked: float,
  /** While the last round is open: about what the next goal will be. */
  nextGoal: float,
  /** `marked` without what was allocated during the cycle. */
  reached: float,
  sweepPagesPerByte: float,

  /** The pacer's memory. */
  lastScanWork: float,
  rootBytes: float,
  consMark: float,
  integral: float,
  samples: floatArray(4),

  startedAt: float,
  liveAtStart: float,
  markStartedAt: float,
  markEndedAt: float,
  liveAtEnd: float,
  /** Sums that the Ps add to when they answer `finish`. */
  nextMarked: float,
  nextBlack: float,
  nextRootBytes: float,
  longestPause: float,
  assistMs: float,
  backgroundMs: float,
  idleMs: float,
  pauseMs: float,

  lastEndedAt: float,
  lastGoal: float,
  lastSpanPages: int,
  /** Used pages that held no objects when the heap was last swept in full, in bytes. */
  overhead: float,
  /** The last cycle in which the limiter was on. Written by sysmon. */
  lastLimited: int,
  lastLiveAtEnd: float,
  totalCpuMs: float,
  totalPauseMs: float,
  pauses: floatArray(PAUSE_HISTORY),

  /** Atomic from here on. Work is counted in words. */
  fullBuffers: ownLine(array(int, 2)),
  emptyBuffers: ownLine(array(int, 2)),
  nextRootJob: ownLine(int),
  rootJobs: int,
  markers: ownLine(int),
  dedicatedWanted: int,
  scanWork: ownLine(int),
  credit: int,
});

/** Written by its P. */
export const Marker = struct("marker", {
  /** The last round that it has answered. */
  answered: int,
  /** It gave that answer from a loop of a plain function. */
  isLooping: int,
  /** Written by any thread. See marking/urge.ts. */
  urge: int,
  totalAssistMs: float,
  totalDedicatedMs: float,
  totalFractionalMs: float,
  totalIdleMs: float,
  totalPauseMs: float,
  pauses: histogram,
});
export const markerOf = table(Marker.layout, REGION.markers, MAX_PROCS);
export const marker = markerOf(Math.max(self, 0));

/** The sum of some of the Ps' times. */
export function totalMs(...times: (typeof Marker.totalIdleMs)[]): number {
  let sum = 0;
  for (let i = 0; i < threadCount(); i++) for (const time of times) sum += getFloat(markerOf(i), time);
  return sum;
}

export function totalHeapMs(time: typeof Cache.sweepMs): number {
  let sum = 0;
  for (let i = 0; i < threadCount(); i++) sum += getFloat(cacheOf(i), time);
  return sum;
}

/** What this thread has done in the current cycle. */
export const tally = {
  markedWords: 0,
  blackWords: 0,
  reportedWords: 0,
  rootBytes: 0,
  assistMs: 0,
  backgroundMs: 0,
  idleMs: 0,
  pauseMs: 0,
  debt: 0,
};

/** Words outside the heap that point into it, besides the scheduler's. They are written through the barrier. */
export const globalRoots: Address<Word | 0>[] = [];
