// The GC CPU limiter: a bucket that the collector's time fills and the program's time drains. While
// it is full, assists are off. So the collector gets about half of the time in the long run, and a live
// set above the memory limit slows a program without stopping it. This is plain arithmetic.

/** One CPU-second for each P, so that a short burst of marking is not cut off. */
const CAPACITY_MS_PER_PROC = 1000;

/** What spills over must be drained too. Otherwise assists would be on every other interval, and take more than half. */
const MAX_OVERFILL = 1.1;

/**
 * All Ps' time over an interval. To sleep, to wake, to look for work and to mark with nothing else to do count for neither
 * side, or idle Ps would hide a busy one's trouble.
 */
export interface Usage {
  programMs: number;
  collectorMs: number;
}

export function fillBucket(
  fillMs: number,
  procs: number,
  { programMs, collectorMs }: Usage,
): { fillMs: number; limiting: boolean } {
  const capacity = procs * CAPACITY_MS_PER_PROC;
  const next = fillMs + collectorMs - programMs;
  return { fillMs: Math.max(0, Math.min(next, capacity * MAX_OVERFILL)), limiting: next >= capacity };
}
