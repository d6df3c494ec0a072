// Histograms of durations, with four buckets to a doubling. Each P counts in words of its own.

import { readFloat, writeFloat } from "../memory.ts";
import { type FloatAddress, float } from "../struct.ts";

const BUCKETS = 112;
const PER_DOUBLING = 4;
const SHORTEST_SECONDS = 1e-6 / 8;

/** As in Go: `counts[i]` is for the values from `buckets[i]` up to `buckets[i + 1]`. */
export interface Histogram {
  counts: number[];
  buckets: number[];
}

export const histogram = { ...float, words: 2 * BUCKETS };

export function countDuration(first: number, ms: number, weight = 1): void {
  const bucket = Math.floor(PER_DOUBLING * Math.log2(Math.max(ms, 0) / 1000 / SHORTEST_SECONDS)) + 1;
  const address = (first + 2 * Math.max(0, Math.min(bucket, BUCKETS - 1))) as FloatAddress;
  writeFloat(address, readFloat(address) + weight);
}

/** The sum of the histograms at these addresses, in seconds. */
export function sumHistograms(firsts: number[]): Histogram {
  const counts = Array.from({ length: BUCKETS }, (_, i) =>
    firsts.reduce((sum, first) => sum + readFloat((first + 2 * i) as FloatAddress), 0),
  );
  return {
    counts,
    buckets: [0, ...counts.slice(1).map((_, i) => SHORTEST_SECONDS * 2 ** (i / PER_DOUBLING)), Infinity],
  };
}
