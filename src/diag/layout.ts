// The settings of diagnostics, which any thread may change. This file touches no memory, so the host can use it too.

import { REGION } from "../mem/layout.ts";
import { float, int, singleton } from "../mem/struct.ts";

export const TRACEBACK_LEVELS = ["none", "single", "all", "system", "crash"] as const;
export type TracebackLevel = (typeof TRACEBACK_LEVELS)[number];
export const PROFILE_KINDS = [
  "heap",
  "allocs",
  "goroutine",
  "block",
  "mutex",
  "threadcreate",
  "goroutineleak",
] as const;
export type ProfileKind = (typeof PROFILE_KINDS)[number];

/** Added to the number of a waker that was running no goroutine. */
export const BY_SCHEDULER = 1 << 16;
/** In `watch.stop`: the runtime has ended, and its files are being completed. */
export const FOR_GOOD = -1;

export const watch = singleton("watch", REGION.watch, {
  /** A P follows these five when it is sent REQUEST.watch. */
  tracing: int,
  blockRateNs: int,
  mutexFraction: int,
  memProfileRate: int,
  /** Allocations are sampled only once something might want the profile. */
  samplesHeap: int,
  /** While this is not zero, every P reports its roots and waits. */
  stop: int,
  /** Indexes of TRACEBACK_LEVELS: the present one, and that of GOTRACEBACK. */
  traceback: int,
  leastTraceback: int,
  /** A file descriptor, or zero. */
  crashOutput: int,
  maxThreads: int,
  /** The bytes of the notebook that buckets have taken, and the offset of the newest. */
  bucketBytes: int,
  newestBucket: int,
  leakedGoroutines: float,
});

const { isSplitPossible, ...counts } = singleton("sharing", REGION.sharing, {
  serial: int,
  lostWrite: int,
  splitState: int,
  isSplitPossible: int,
});
/** Atomic: how many warnings of each kind there have been. */
export const sharingWarnings = counts;
/** Set once several threads use a value that each has its own of. */
export const splitState = { isPossible: isSplitPossible };
