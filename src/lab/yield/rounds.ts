// The rounds of the yield experiment. All policies take turns in one runtime, and so run the same compiled code: two
// threads that V8 has compiled for separately differ by several percent for life. The order is shuffled in every round,
// so that no policy always follows another or meets the same noisy moment.

import { start } from "../../runtime/host/embedded.ts";
import type { Progress } from "../job.ts";
import { labError } from "../job.ts";
import { labProgram } from "../locate.ts";
import type { Load } from "../programs/bookkeeping.ts";
import type { Plan } from "../programs/yield-load.ts";
import { median, shuffled } from "../statistics.ts";
import { formatProcs } from "../table.ts";
import { untilQuiet, within } from "../waiting.ts";
import type { Costs } from "./results.ts";
import { Board, type Lab, type Sample } from "./run.ts";
import { planFor, practicePlan, type Scenario } from "./scenarios.ts";

/** One run that each round makes. */
export interface Trial {
  /** An index of `sources`. */
  subject: number;
  scenario: Scenario;
  rate: number;
  fairnessMs?: number;
  hasBackground: boolean;
}

export interface Experiment {
  procs: number[];
  /** Names of built-in policies, and file URLs. */
  sources: string[];
  trials: Trial[];
  durationMs: number;
  repeat: number;
  workload: string | undefined;
}

/** What has been measured on one number of Ps. */
export interface Measured {
  procs: number;
  /** By subject. */
  names: string[];
  /** By subject and by trial, and then by round. */
  costs: Costs[][];
  samples: Sample[][];
}

const LOADS = [
  ["spawn", "spawnNs"],
  ["channel", "roundTripNs"],
] as const;
const COSTS = { passes: 5, ms: 3 };
const PRACTICE = { leastPasses: 2, leastMs: 2500, scenarioMs: 12, loadMs: 8 };
/** A run may take ten times its duration and this much more. */
const PATIENCE_MS = 20_000;

/** One runtime, and what it has measured. */
class Station {
  readonly measured: Measured;
  private readonly board: Board;
  private policy = "never";
  private requestMs = 0;

  constructor(
    private readonly lab: Lab,
    procs: number,
    private readonly experiment: Experiment,
  ) {
    const { sources, trials } = experiment;
    this.board = new Board(3 * procs);
    this.measured = { procs, names: [], costs: sources.map(() => []), samples: trials.map(() => []) };
  }

  /** A user's function may throw, or never end. */
  private async inTime<T>(what: string, work: Promise<T>, exitCode?: number): Promise<T> {
    try {
      return await within(PATIENCE_MS + 10 * this.experiment.durationMs, work);
    } catch (error) {
      throw labError(`${what} failed: ${error instanceof Error ? error.message : error}`, exitCode);
    }
  }

  private async use(subject: number): Promise<void> {
    const source = this.experiment.sources[subject];
    this.policy = await this.inTime("loading a policy", this.lab.call("setYieldPolicy", source), 1);
    this.measured.names[subject] = this.policy;
  }

  private run(scenario: Scenario, plan: Plan): Promise<Sample> {
    return this.inTime(`${scenario} under ${this.policy}`, this.board.measure(this.lab, plan));
  }

  private async timeLoad(load: Load, ms: number): Promise<number> {
    const times = await this.inTime(`bookkeeping under ${this.policy}`, this.lab.call("foreground", load, ms));
    return Math.round(median([...times]));
  }

  /** Doubles the number of the user's requests until they take long enough to time. */
  private async timeRequests(): Promise<number> {
    const { procs } = this.measured;
    for (let count = procs; ; count *= 2) {
      const ms = await this.lab.call("timeRequests", count, procs);
      if (ms === 0 || (count > procs && (ms * count) / procs > 50) || count > 1e5) return ms;
    }
  }

  /** Runs every scenario under every policy, until V8 has compiled their paths. */
  async warmUp(): Promise<void> {
    const { sources, trials, workload } = this.experiment;
    await this.inTime("loading the workload", this.lab.call("prepare", this.board.buffer, workload), 1);
    this.requestMs = await this.inTime("the workload's request", this.timeRequests());
    const { requestMs, measured } = this;
    const traffic = { procs: measured.procs, rate: trials[0].rate, durationMs: PRACTICE.scenarioMs, requestMs };
    const lastTrials = new Map(trials.map((trial) => [trial.scenario, trial]));
    const until = performance.now() + PRACTICE.leastMs;
    for (let pass = 0; pass < PRACTICE.leastPasses || performance.now() < until; pass++) {
      for (const subject of sources.keys()) {
        await this.use(subject);
        for (const [load] of LOADS) await this.timeLoad(load, PRACTICE.loadMs);
        for (const [scenario, { fairnessMs }] of lastTrials)
          await this.run(scenario, { ...practicePlan(scenario, traffic), ...(pass === 0 ? { fairnessMs } : {}) });
      }
    }
  }

  async measureCosts(round: number): Promise<void> {
    const { costs } = this.measured;
    for (const rounds of costs) rounds[round] = { spawnNs: [], roundTripNs: [] };
    for (let pass = 0; pass < COSTS.passes; pass++) {
      for (const subject of shuffled([...costs.keys()])) {
        await this.use(subject);
        for (const [load, cost] of LOADS) costs[subject][round][cost].push(await this.timeLoad(load, COSTS.ms));
      }
    }
  }

  async measureScenario(scenario: Scenario, round: number, progress: Progress): Promise<void> {
    const { trials, durationMs } = this.experiment;
    const { requestMs, measured } = this;
    for (const [i, trial] of shuffled([...trials.entries()].filter(([, other]) => other.scenario === scenario))) {
      const { subject, rate, fairnessMs, hasBackground } = trial;
      await this.use(subject);
      progress(this.policy);
      const plan = { ...planFor(scenario, { procs: measured.procs, rate, durationMs, requestMs }, round), fairnessMs };
      measured.samples[i][round] = await this.run(
        scenario,
        hasBackground ? plan : { ...plan, backgroundGoroutines: 0 },
      );
    }
  }
}

export async function runRounds(experiment: Experiment, progress: Progress): Promise<Measured[]> {
  const stations: Station[] = [];
  const placeOf = (procs: number): string => (experiment.procs.length > 1 ? ` on ${formatProcs(procs)}` : "");
  for (const procs of experiment.procs) {
    progress(`warming up${placeOf(procs)}`);
    const lab: Lab = await start(labProgram("yield-load"), { procs, yieldPolicy: "never" });
    stations.push(new Station(lab, procs, experiment));
    await stations[stations.length - 1].warmUp();
  }
  await untilQuiet();
  const scenarios = [...new Set(experiment.trials.map(({ scenario }) => scenario))];
  for (let round = 0; round < experiment.repeat; round++) {
    for (const station of shuffled(stations)) {
      const title = `${round + 1}/${experiment.repeat}${placeOf(station.measured.procs)}`;
      progress(`bookkeeping ${title}`);
      await station.measureCosts(round);
      for (const scenario of shuffled(scenarios))
        await station.measureScenario(scenario, round, (policy) => progress(`${scenario} ${title}: ${policy}`));
    }
  }
  return stations.map(({ measured }) => measured);
}
