// The results of the collector experiment, as `--json` prints them, and the figures that are taken from its runs.

import type { Comparison, Estimate, Metric } from "../estimates.ts";
import type { Machine } from "../machine.ts";
import { geometricMean, mean, median, quantile, supportsQuantile } from "../statistics.ts";
import type { GCSample, History } from "./run.ts";

export interface GCRow {
  setting: string;
  /** These are the means of the rounds. */
  cycles: number;
  gcCpuFraction: number;
  peakHeapBytes: number;
  peakRssBytes: number;
  finalRssBytes: number;
  /** The median of how far above its goal a cycle ended, as a fraction of the goal. Null with no cycle. */
  goalDistance: number | null;
  /** In one round. */
  requests: number;
  /** Of all rounds, however few their requests are. Null for a program of the user's own. */
  p99Us: number | null;
  limiterEngaged: boolean;
  estimates: Record<GCMetric, Estimate | null>;
  vsDefault: Record<GCMetric, Comparison | null>;
  /** In the default's row: the least difference that the rounds can show, as a fraction. */
  noiseFloor?: Record<GCMetric, number | null>;
  samples: GCSample[];
}

export interface GCResults {
  /** Of this format. */
  version: 1;
  procs: number;
  /** Zero if a program ran to its end. */
  durationMs: number;
  repeat: number;
  /** The user's own program. */
  file?: string;
  machine: Machine;
  warnings: string[];
  verdict: string[];
  rows: GCRow[];
}

export interface GCRun {
  results: GCResults;
  /** One for each row, from the first round. */
  histories: History[];
}

const latenciesOf = (samples: GCSample[]): number[] => samples.flatMap(({ latenciesUs }) => latenciesUs);

function meanOf(figure: "cycles" | "gcCpuFraction" | `${"peakHeap" | "peakRss" | "finalRss"}Bytes`): Metric<GCSample> {
  return { isLogarithmic: false, of: (samples) => mean(samples.map((sample) => sample[figure])) };
}

export const GC_METRICS = {
  cycles: meanOf("cycles"),
  gcCpuFraction: meanOf("gcCpuFraction"),
  peakHeapBytes: meanOf("peakHeapBytes"),
  peakRssBytes: meanOf("peakRssBytes"),
  finalRssBytes: meanOf("finalRssBytes"),
  goalDistance: { isLogarithmic: false, of: (samples) => median(samples.flatMap((run) => run.goalDistances)) },
  p99Us: {
    isLogarithmic: true,
    of: (samples) => quantile(latenciesOf(samples), 0.99),
    applies: (samples) => supportsQuantile(latenciesOf(samples).length, 0.99),
  },
  elapsedMs: { isLogarithmic: true, of: (samples) => geometricMean(samples.map((run) => run.elapsedMs)) },
} satisfies Record<string, Metric<GCSample>>;
export type GCMetric = keyof typeof GC_METRICS;
