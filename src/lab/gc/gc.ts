// The collector experiment. Each run has a process of its own, because RSS belongs to a process.

import { fileURLToPath } from "node:url";
import { inChild, labError, type Progress } from "../child.ts";
import { mapValues } from "../collections.ts";
import { type Comparison, type Estimate, Field, type Metric, replicate } from "../estimates.ts";
import { describeMachine, type Machine, warningsFor } from "../machine.ts";
import { geometricMean, mean, median, quantile, shuffled, supportsQuantile } from "../statistics.ts";
import { gcVerdict } from "./report.ts";
import type { GCJob, GCSample, History, Setting } from "./run.ts";
import { BASELINE, CONTROL, judgedFigures, settingsFor } from "./settings.ts";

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

function summarize(runs: Map<string, GCSample[]>, hasProgram: boolean): GCRow[] {
  const fields = mapValues(GC_METRICS, (metric: Metric<GCSample>) => {
    const figureOf = (name: string) => replicate(metric, runs.get(name) as GCSample[]);
    return new Field([...runs.keys()], figureOf, BASELINE, CONTROL, judgedFigures(hasProgram).length);
  });
  return [...runs].map(([setting, samples]) => {
    const estimates = mapValues(fields, (field) => field.estimate(setting));
    const whole = (metric: GCMetric): number => Math.round(estimates[metric]?.value ?? 0);
    return {
      setting,
      cycles: whole("cycles"),
      gcCpuFraction: estimates.gcCpuFraction?.value ?? 0,
      peakHeapBytes: whole("peakHeapBytes"),
      peakRssBytes: whole("peakRssBytes"),
      finalRssBytes: whole("finalRssBytes"),
      goalDistance: estimates.goalDistance?.value ?? null,
      requests: samples[0].latenciesUs.length,
      p99Us: hasProgram ? null : GC_METRICS.p99Us.of(samples),
      limiterEngaged: samples.some((run) => run.limiterEngaged),
      estimates,
      // A distance may be on either side of zero, so its ratio means nothing.
      vsDefault: { ...mapValues(fields, (field) => field.compare(setting)), goalDistance: null },
      ...(setting === BASELINE
        ? { noiseFloor: { ...mapValues(fields, (field) => field.noiseFloor), goalDistance: null } }
        : {}),
      samples,
    };
  });
}

export async function runGCLab(common: Omit<GCJob, "setting">, repeat: number, progress: Progress): Promise<GCRun> {
  const { procs, durationMs, program } = common;
  const file = program && fileURLToPath(program.url);
  const settings = settingsFor(program !== undefined);
  const runs = new Map(settings.map(({ name }) => [name, [] as GCSample[]]));
  const histories = new Map<Setting, History>();
  const busy: number[] = [];
  for (let round = 1; round <= repeat; round++) {
    for (const [i, setting] of shuffled(settings).entries()) {
      progress(`round ${round}/${repeat}, ${i + 1}/${settings.length}: ${setting.name}`);
      const { result, busyCores } = await inChild("gcRun", { ...common, setting }, progress).catch((error) => {
        throw labError(`${file ?? "the load"} failed under ${setting.name}: ${error.message}`);
      });
      runs.get(setting.name)?.push(result.sample);
      if (round === 1) histories.set(setting, result.history);
      busy.push(busyCores);
    }
  }
  const machine = describeMachine(mean(busy));
  const warnings = warningsFor(machine, procs);
  const rows = summarize(runs, program !== undefined);
  const results: GCResults = { version: 1, procs, durationMs, repeat, file, machine, warnings, verdict: [], rows };
  return {
    results: { ...results, verdict: gcVerdict(results) },
    histories: settings.map((setting) => histories.get(setting) as History),
  };
}
