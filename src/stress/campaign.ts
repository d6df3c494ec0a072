// Runs seeds until one fails. Several runners work at once, and the failure that counts is that of
// the lowest seed, so the result does not depend on how many there are.

import { availableParallelism } from "node:os";
import { resolveSettings } from "../runtime/host/options.ts";
import { builtFile } from "../runtime/host/pool.ts";
import { UsageError } from "../runtime/protocol.ts";
import { ChaosRunner } from "./chaos-runner.ts";
import { Explorer, optimizeLater } from "./explorer.ts";
import type { Execution, Plan, Runner, Step } from "./plan.ts";
import { Random } from "./random.ts";
import { SCENARIOS } from "./scenarios.ts";

export interface Campaign {
  /** A user's program and its arguments. Without one, the seeds go round the scenarios. */
  file: string | undefined;
  args: string[];
  scenarios: string[];
  policy: string | undefined;
  /** Without it, each seed takes from two to four. */
  procs: number | undefined;
  mode: "explore" | "chaos";
  stale: boolean;
  maxSteps: number;
  seeds: { first: number; stride: number; count: number };
}

export interface Failure {
  seed: number;
  scenario: string | undefined;
  procs: number;
  message: string;
  traceHash: string;
  steps: Step[];
  /** A second execution of the seed has gone another way. */
  diverges: boolean;
}

export interface Results {
  /** How many have run, up to the one that failed. */
  seeds: number;
  steps: number;
  seconds: number;
  failures: Failure[];
}

/** Chaos mode starts new threads for each seed, so a scenario runs many times over. */
const CHAOS_ROUNDS = 40;
const MAX_RUNNERS = 8;
const SEEDS_PER_RUNNER = 100;

function scenarioFor({ file, scenarios }: Campaign, seed: number): string | undefined {
  return file === undefined ? scenarios[Random.seeded(seed, 3).below(scenarios.length)] : undefined;
}

function planFor(campaign: Campaign, seed: number): Plan {
  const name = scenarioFor(campaign, seed);
  const scenario = name === undefined ? undefined : SCENARIOS[name];
  const random = Random.seeded(seed, 4);
  const [procs, shrunk, checksMarks, policy] = [
    2 + random.below(3),
    !random.oneIn(4),
    !random.oneIn(4),
    random.below(60),
  ];
  // Checkmarks add a round to each cycle, so some seeds go without.
  const debug = [
    `gccheckmark=${Number(checksMarks)},clobberfree=1`,
    scenario?.debug,
    process.env.GODEBUG,
    "goroutineleak=0",
  ].join(",");
  const settings = resolveSettings(campaign.file ?? builtFile(`scenarios/${scenario?.program}.ts`), {
    procs: campaign.procs ?? procs,
    yieldPolicy: campaign.policy ?? scenario?.policies?.[policy % scenario.policies.length],
    debug,
  });
  const args = scenario === undefined ? campaign.args : [String(campaign.mode === "chaos" ? CHAOS_ROUNDS : 1)];
  const { stale, maxSteps } = campaign;
  return {
    ...settings,
    seed,
    args,
    stale,
    shrunk,
    maxSteps,
    threads: 0,
    showsOutput: campaign.seeds.count === 1,
    locate: [],
  };
}

/** Runs a failed seed once more, to find the source lines of its last steps. */
async function explain(
  campaign: Campaign,
  runner: Runner,
  plan: Plan,
  { outcome, hash, isSpent }: Execution,
): Promise<Failure> {
  const { message, steps } = outcome as Execution["outcome"] & { kind: "failed" };
  const locate = steps.map(({ number }) => number);
  const again =
    campaign.mode === "chaos" || isSpent ? undefined : await runner.run({ ...plan, showsOutput: false, locate });
  const repeated = again?.hash === hash && again.outcome.kind === "failed" ? again.outcome : undefined;
  return {
    seed: plan.seed,
    scenario: scenarioFor(campaign, plan.seed),
    procs: plan.procs,
    message,
    traceHash: (hash >>> 0).toString(16).padStart(8, "0"),
    steps: repeated?.steps ?? steps,
    diverges: again !== undefined && repeated === undefined,
  };
}

export async function runCampaign(campaign: Campaign, onProgress: (done: number) => void): Promise<Results> {
  const { first, stride, count } = campaign.seeds;
  const newRunner = (): Runner => (campaign.mode === "chaos" ? new ChaosRunner() : new Explorer());
  if (campaign.mode === "explore" && count > 1) optimizeLater();
  const began = performance.now();
  const state = { next: 0, end: count, done: 0, steps: 0, failure: undefined as Failure | undefined };

  async function work(): Promise<void> {
    let runner = newRunner();
    try {
      for (let index = state.next++; index < state.end; index = state.next++) {
        const plan = planFor(campaign, first + index * stride);
        const execution = await runner.run(plan);
        state.steps += execution.steps;
        onProgress(++state.done);
        if (execution.outcome.kind === "refused") throw new UsageError(execution.outcome.message);
        if (execution.outcome.kind === "failed" && index < state.end) {
          state.end = index + 1;
          const failure = await explain(campaign, runner, plan, execution);
          if (state.end === index + 1) state.failure = failure;
        } else if (execution.isSpent) {
          await runner.close();
          runner = newRunner();
        }
      }
    } catch (error) {
      state.end = 0;
      throw error;
    } finally {
      await runner.close();
    }
  }

  // An explorer keeps one core busy. Chaos needs them all.
  const runners =
    campaign.mode === "chaos" ? 1 : Math.min(availableParallelism(), MAX_RUNNERS, Math.ceil(count / SEEDS_PER_RUNNER));
  const anchor = setInterval(() => {}, 2 ** 31 - 1);
  await Promise.all(Array.from({ length: runners }, work)).finally(() => clearInterval(anchor));
  const seconds = (performance.now() - began) / 1000;
  return {
    seeds: state.end,
    steps: state.steps,
    seconds,
    failures: state.failure === undefined ? [] : [state.failure],
  };
}
