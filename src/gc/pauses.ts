// A histogram of every handshake and stop of every P. Each P counts in shared words of its own,
// so any thread can read it at any time. There are four buckets to a doubling, from 1 µs up.

import { increase, read } from "../mem/memory.ts";
import { at, item } from "../mem/struct.ts";
import { threadCount } from "../sched/state.ts";
import { Marker, marker, markerOf, PAUSE_BUCKETS } from "./state.ts";

const PER_DOUBLING = 4;

export function recordPause(ms: number): void {
  const bucket = Math.floor(PER_DOUBLING * Math.log2(1000 * ms)) + 1;
  increase(item(at(marker, Marker.pauseCounts), Math.max(0, Math.min(bucket, PAUSE_BUCKETS - 1))), 1);
}

/** As in Go: `counts[i]` is for the pauses from `buckets[i]` up to `buckets[i + 1]` seconds. */
export function pauseHistogram(): { counts: number[]; buckets: number[] } {
  const counts = new Array<number>(PAUSE_BUCKETS).fill(0);
  for (let p = 0; p < threadCount(); p++) {
    for (let i = 0; i < PAUSE_BUCKETS; i++) counts[i] += read(item(at(markerOf(p), Marker.pauseCounts), i)) >>> 0;
  }
  return { counts, buckets: [0, ...counts.slice(1).map((_, i) => 1e-6 * 2 ** (i / PER_DOUBLING)), Infinity] };
}
