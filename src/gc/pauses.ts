// Every handshake and stop of every P.

import { countDuration, type Histogram, sumHistograms } from "../mem/records/histogram.ts";
import { eachThread } from "../sched/state.ts";
import { Marker, marker, markerOf } from "./state.ts";

export function recordPause(ms: number): void {
  countDuration(marker + Marker.pauses, ms);
}

export function pauseHistogram(): Histogram {
  return sumHistograms(eachThread((i) => markerOf(i) + Marker.pauses));
}
