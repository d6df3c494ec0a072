// The collector experiment. Each run has a process of its own, because RSS belongs to a process.

import { fileURLToPath } from "node:url";
import { inChild } from "../child.ts";
import { mapValues } from "../collections.ts";
import { Field, type Metric, replicate } from "../estimates.ts";
import type { Progress } from "../job.ts";
import { labError } from "../job.ts";
import { describeMachine, warningsFor } from "../machine.ts";
import { mean, shuffled } from "../statistics.ts";
import { gcVerdict } from "./report.ts";
import type { GCResults } from "./results.ts";
import { GC_METRICS, type GCMetric, type GCRow, type GCRun } from "./results.ts";
import type { GCJob, GCSample, History, Setting } from "./run.ts";
import { BASELINE, CONTROL, judgedFigures, settingsFor } from "./settings.ts";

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
