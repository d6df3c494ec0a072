// The settings of the collector experiment, and the figures by which they are judged.

import type { GCMetric } from "./results.ts";
import type { Setting } from "./run.ts";

export const BASELINE = "default";
/** It is the default by another name. */
export const CONTROL = "gcpacer=avg2";

/** A program of the user's own has no pool to switch on, and a live set of its own. */
export function settingsFor(hasProgram: boolean): Setting[] {
  return [
    { name: BASELINE },
    { name: "GOGC=50", gcPercent: 50 },
    { name: "GOGC=400", gcPercent: 400 },
    { name: "ballast of 128 MiB", ballastMiB: 128 },
    { name: "GOGC=off, limit 128 MiB", gcPercent: -1, memoryLimit: "128MiB" },
    { name: hasProgram ? "limit 12 MiB" : "limit 12 MiB, below the live set", memoryLimit: "12MiB" },
    ...(hasProgram ? [] : [{ name: "Pool", pool: true }]),
    ...["avg2", "pi", "max5"].map((estimator) => ({ name: `gcpacer=${estimator}`, debug: `gcpacer=${estimator}` })),
    { name: "gcpacer=pi, precomputed trigger", debug: "gcpacer=pi,gcprecomputedtrigger=1" },
  ];
}

export function judgedFigures(hasProgram: boolean): [GCMetric, name: string][] {
  return [
    ["gcCpuFraction", "GC CPU"],
    ["peakHeapBytes", "heap"],
    hasProgram ? ["elapsedMs", "time"] : ["p99Us", "p99"],
  ];
}
