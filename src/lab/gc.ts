// The collector experiment. Each setting runs in a process of its own, because RSS belongs to a process.

import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { labProgram } from "./locate.ts";
import type { History, Measurement } from "./programs/gc-load.ts";
import { median, quantile } from "./statistics.ts";

interface Setting {
  name: string;
  env?: Record<string, string>;
  ballastMiB?: number;
  pool?: boolean;
}

const SETTINGS: Setting[] = [
  { name: "default" },
  { name: "GOGC=50", env: { GOGC: "50" } },
  { name: "GOGC=400", env: { GOGC: "400" } },
  { name: "ballast of 128 MiB", ballastMiB: 128 },
  { name: "GOGC=off, limit 128 MiB", env: { GOGC: "off", GOMEMLIMIT: "128MiB" } },
  { name: "limit 12 MiB, below the live set", env: { GOMEMLIMIT: "12MiB" } },
  { name: "Pool", pool: true },
  ...["avg2", "pi", "max5"].map((estimator) => ({
    name: `gcpacer=${estimator}`,
    env: { GODEBUG: `gcpacer=${estimator}` },
  })),
];

export interface GCRow {
  setting: string;
  cycles: number;
  gcCpuFraction: number;
  peakHeapBytes: number;
  peakRssBytes: number;
  finalRssBytes: number;
  /** The median of how far above its goal a cycle ended, as a fraction of the goal. Null with no cycle. */
  goalDistance: number | null;
  requests: number;
  p99Us: number;
  limiterEngaged: boolean;
}

export interface GCResults {
  /** Of this format. */
  version: 1;
  procs: number;
  durationMs: number;
  rows: GCRow[];
}

export interface GCRun {
  results: GCResults;
  /** One for each row. */
  histories: History[];
}

async function measure(
  cli: string,
  procs: number,
  durationMs: number,
  { name, env, ballastMiB = 0, pool = false }: Setting,
): Promise<Measurement> {
  const args = [cli, "run", "--procs", procs, fileURLToPath(labProgram("gc-load")), durationMs, ballastMiB, pool].map(
    String,
  );
  const options = { env: { ...process.env, GOGC: "", GOMEMLIMIT: "", GODEBUG: "", ...env }, maxBuffer: 2 ** 30 };
  const { stdout } = await promisify(execFile)(process.execPath, args, options).catch((error) => {
    throw Object.assign(new Error(`the load failed under ${name}: ${error.stderr || error.message}`), { exitCode: 2 });
  });
  return JSON.parse(stdout);
}

function summarize(setting: string, run: Measurement): GCRow {
  return {
    setting,
    cycles: run.cycles,
    gcCpuFraction: run.gcCpu,
    peakHeapBytes: run.peakHeap,
    peakRssBytes: run.peakRss,
    finalRssBytes: run.finalRss,
    goalDistance: run.ends.length === 0 ? null : median(run.ends) - 1,
    requests: run.latenciesMs.length,
    p99Us: Math.round(1000 * quantile(run.latenciesMs, 0.99)),
    limiterEngaged: run.limited,
  };
}

/** `cli` is the path of the gort command. */
export async function runGCLab(
  cli: string,
  procs: number,
  durationMs: number,
  progress: (step: string) => void,
): Promise<GCRun> {
  const runs: Measurement[] = [];
  for (const [i, setting] of SETTINGS.entries()) {
    progress(`${i + 1}/${SETTINGS.length}: ${setting.name}`);
    runs.push(await measure(cli, procs, durationMs, setting));
  }
  const rows = runs.map((run, i) => summarize(SETTINGS[i].name, run));
  return { results: { version: 1, procs, durationMs, rows }, histories: runs.map((run) => run.history) };
}
