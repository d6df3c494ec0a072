// The yield experiment. Each policy has a runtime of its own, and one runs at a time while the
// others sleep. Repeats go round all policies, so that a noisy moment does not fall on one alone.

import { start } from "../runtime/host/embedded.ts";
import { labProgram } from "./locate.ts";
import type { Measurement } from "./programs/yield-load.ts";
import { fairness, median, quantile, quantiles, sum } from "./statistics.ts";
import { FAIRNESS_MS, type Lab, measure, planFor, practicePlan, type Scenario } from "./yield-scenarios.ts";

export interface YieldSettings {
  procs: number;
  /** Names of built-in policies, and file URLs. */
  policies: string[];
  scenarios: Scenario[];
  durationMs: number;
  repeat: number;
}

export interface Starvation {
  longestParkMs: number;
  /** Jain's index of the background goroutines' shares. */
  backgroundFairness: number;
}

export interface Row extends Starvation {
  scenario: Scenario;
  policy: string;
  requests: number;
  p50Us: number;
  p99Us: number;
  p999Us: number;
  /** The latency at each of `QUANTILES`. */
  distribution: { quantile: number; us: number }[];
  backgroundOpsPerSec: number;
  /** Null if `never` was not among the policies. */
  backgroundVsNever: number | null;
  parks: number;
  needlessParks: number;
  /** In `external`: how late the sending thread was. The latencies include this. */
  senderP99Us?: number;
  /** In `overload`: the same load when background goroutines pass `fairnessMs`. */
  withFairness?: Starvation & { fairnessMs: number };
}

export interface Bookkeeping {
  policy: string;
  spawnNs: number;
  roundTripNs: number;
}

export interface YieldResults {
  /** Of this format. */
  version: 1;
  procs: number;
  durationMs: number;
  repeat: number;
  rows: Row[];
  bookkeeping: Bookkeeping[];
}

const QUANTILES = [0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999];
const FOREGROUND_OPERATIONS = 60_000;
const FOREGROUND_ROUNDS = 9;

interface Subject {
  policy: string;
  lab: Lab;
}

export async function runYieldLab(settings: YieldSettings, progress: (step: string) => void): Promise<YieldResults> {
  const { procs, durationMs, repeat } = settings;
  const subjects: Subject[] = [];
  try {
    for (const yieldPolicy of settings.policies) {
      const lab: Lab = await start(labProgram("yield-load"), { procs, yieldPolicy });
      subjects.push({ policy: lab.yieldPolicy, lab });
      progress(`warming up ${subjects.at(-1)?.policy}`);
      for (const scenario of new Set(settings.scenarios.filter((name) => name !== "overload"))) {
        await measure(lab, scenario, practicePlan(scenario, procs));
      }
    }
    progress("bookkeeping");
    const bookkeeping = await runForeground(subjects);
    const rows: Row[] = [];
    for (const scenario of settings.scenarios)
      rows.push(...(await runScenario(scenario, subjects, settings, progress)));
    return { version: 1, procs, durationMs, repeat, rows, bookkeeping };
  } finally {
    await Promise.all(subjects.map(({ lab }) => lab.close()));
  }
}

async function runScenario(
  scenario: Scenario,
  subjects: Subject[],
  settings: YieldSettings,
  progress: (step: string) => void,
): Promise<Row[]> {
  const runs = subjects.map(() => ({ plain: [] as Measurement[], fair: [] as Measurement[] }));
  for (let round = 0; round < settings.repeat; round++) {
    const plan = planFor(scenario, settings.procs, settings.durationMs, round);
    for (const [i, { policy, lab }] of subjects.entries()) {
      progress(`${scenario} ${round + 1}/${settings.repeat}: ${policy}`);
      runs[i].plain.push(await measure(lab, scenario, plan));
      if (scenario === "overload" && round === 0)
        runs[i].fair.push(await measure(lab, scenario, { ...plan, fairnessMs: FAIRNESS_MS }));
    }
  }
  const rows = subjects.map(({ policy }, i) => summarize(scenario, policy, runs[i].plain, runs[i].fair));
  const baseline = rows[settings.policies.indexOf("never")]?.backgroundOpsPerSec;
  return rows.map((row) => ({ ...row, backgroundVsNever: baseline ? row.backgroundOpsPerSec / baseline : null }));
}

function starvation(runs: Measurement[]): Starvation {
  return {
    longestParkMs: Math.max(...runs.map((run) => run.longestParkMs)),
    backgroundFairness: median(runs.map((run) => fairness(run.operations))),
  };
}

/** The percentiles are over the requests of all repeats together. */
function summarize(scenario: Scenario, policy: string, runs: Measurement[], fair: Measurement[]): Row {
  const latencies = runs.flatMap((run) => run.latenciesMs);
  const senderDelays = runs.flatMap((run) => run.senderDelaysMs ?? []);
  const micros = (ms: number): number => Math.round(1e4 * ms) / 10;
  const distribution = quantiles(latencies, QUANTILES).map((ms, i) => ({ quantile: QUANTILES[i], us: micros(ms) }));
  const latencyAt = (q: number): number => distribution[QUANTILES.indexOf(q)].us;
  return {
    scenario,
    policy,
    requests: latencies.length,
    p50Us: latencyAt(0.5),
    p99Us: latencyAt(0.99),
    p999Us: latencyAt(0.999),
    distribution,
    backgroundOpsPerSec: Math.round(
      (1000 * sum(runs.flatMap((run) => run.operations))) / sum(runs.map((run) => run.elapsedMs)),
    ),
    backgroundVsNever: null,
    parks: sum(runs.map((run) => run.parks)),
    needlessParks: sum(runs.map((run) => run.needlessParks)),
    ...starvation(runs),
    ...(senderDelays.length > 0 ? { senderP99Us: micros(quantile(senderDelays, 0.99)) } : {}),
    ...(fair.length > 0 ? { withFairness: { fairnessMs: FAIRNESS_MS, ...starvation(fair) } } : {}),
  };
}

async function runForeground(subjects: Subject[]): Promise<Bookkeeping[]> {
  const times = subjects.map(() => ({ spawn: [] as number[], channel: [] as number[] }));
  for (let round = 0; round < FOREGROUND_ROUNDS; round++) {
    for (const [i, { lab }] of subjects.entries()) {
      for (const load of ["spawn", "channel"] as const)
        times[i][load].push(await lab.call("foreground", load, FOREGROUND_OPERATIONS));
    }
  }
  // Each thread optimizes its code in its own time, and a round on one that has not takes twice as long.
  const best = (rounds: number[]): number => Math.round(Math.min(...rounds));
  return subjects.map(({ policy }, i) => ({
    policy,
    spawnNs: best(times[i].spawn),
    roundTripNs: best(times[i].channel),
  }));
}
