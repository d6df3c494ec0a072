// Runs seeds until one fails. Several runners work at once. The failure that counts is that of the lowest seed, and so is each
// finding, so the result does not depend on how many there are.

import { availableParallelism } from "node:os";
import { UsageError } from "../runtime/common/protocol.ts";
import { ChaosRunner } from "./chaos-runner.ts";
import { Explorer, optimizeLater } from "./explorer.ts";
import type { Execution, Finding, Found, Plan, Runner, Step } from "./plan.ts";
import { asItWas, type Retold, retell, type Story } from "./retell.ts";
import { type Campaign, planFor, scenarioFor } from "./seeds.ts";
import { formatCounters } from "./story.ts";

/** Where something has gone wrong, and how. */
export interface Occurrence {
  seed: number;
  scenario: string | undefined;
  procs: number;
  message: string;
  story: Story;
}

export interface Failure extends Occurrence {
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
  findings: (Occurrence & Finding)[];
  /** Of a single seed, if they are wanted. */
  story?: Story;
  result?: unknown;
}

const MAX_RUNNERS = 8;
const SEEDS_PER_RUNNER = 100;
const MAX_FINDINGS = 20;
/** Shrinking takes seconds, so later findings go without. */
const MAX_SHRUNK_FINDINGS = 3;

/** Two reports of one fault may have other numbers for its goroutines and Ps. */
function headlineOf({ outcome }: Execution): string | undefined {
  return outcome.kind === "failed"
    ? outcome.message.split("\n")[0].replace(/\b(goroutine |P\[?)\d+/g, "$1")
    : undefined;
}

const keysOf = ({ kind, keys }: Finding): string[] => keys.map((key) => `${kind} ${key}`);

interface Seen {
  index: number;
  plan: Plan;
  execution: Execution;
}

/** Keeps the findings that no lower seed has had. */
function firstFindings(all: Seen[]): (Seen & { finding: Found })[] {
  const known = new Set<string>();
  const isNew = (finding: Finding): boolean =>
    keysOf(finding).filter((key) => known.size < known.add(key).size).length > 0;
  return all
    .sort((a, b) => a.index - b.index)
    .flatMap((seen) => seen.execution.findings.filter(isNew).map((finding) => ({ ...seen, finding })))
    .slice(0, MAX_FINDINGS);
}

/** A runner that replaces itself when it is spent. */
export class Renewing implements Runner {
  private runner: Runner | undefined;

  constructor(private readonly mode: Campaign["mode"]) {}

  async run(plan: Plan): Promise<Execution> {
    this.runner ??= this.mode === "chaos" ? new ChaosRunner() : new Explorer();
    const execution = await this.runner.run(plan);
    if (execution.isSpent) await this.close();
    return execution;
  }

  async close(): Promise<void> {
    await this.runner?.close();
    this.runner = undefined;
  }
}

class Search {
  next = 0;
  end: number;
  steps = 0;
  failed: Seen | undefined;
  last: Seen | undefined;
  readonly withFindings: Seen[] = [];
  private done = 0;
  /** By key of a finding: the lowest index that has had it. */
  private readonly lowest = new Map<string, number>();
  private readonly endless = new Set<string>();

  constructor(
    private readonly campaign: Campaign,
    private readonly onProgress: (done: number) => void,
  ) {
    this.end = campaign.seeds.count;
  }

  async work(runner: Runner): Promise<void> {
    const { first, stride } = this.campaign.seeds;
    try {
      for (let index = this.next++; index < this.end; index = this.next++) {
        const plan = { ...planFor(this.campaign, first + index * stride), endless: [...this.endless] };
        this.note({ index, plan, execution: await runner.run(plan) });
      }
    } catch (error) {
      this.end = 0;
      throw error;
    }
  }

  private note(seen: Seen): void {
    const { index, execution } = seen;
    this.last = seen;
    this.steps += execution.steps;
    this.onProgress(++this.done);
    if (execution.outcome.kind === "refused") throw new UsageError(execution.outcome.message);
    if (execution.endless !== undefined) this.endless.add(execution.endless);
    const fresh = execution.findings.flatMap(keysOf).filter((key) => index < (this.lowest.get(key) ?? Infinity));
    for (const key of fresh) this.lowest.set(key, index);
    if (fresh.length > 0) this.withFindings.push(seen);
    if (execution.outcome.kind !== "failed" || index >= this.end) return;
    this.end = index + 1;
    this.failed = seen;
  }
}

async function explain(
  campaign: Campaign,
  runner: Runner,
  search: Search,
): Promise<Omit<Results, "seeds" | "steps" | "seconds">> {
  const tell = async ({ plan, execution }: Seen, goesWrong?: (execution: Execution) => boolean): Promise<Retold> =>
    campaign.mode === "chaos" || execution.isSpent ? asItWas(execution) : retell(runner, plan, execution, goesWrong);
  const whereOf = ({ plan: { seed, procs } }: Seen) => ({ seed, scenario: scenarioFor(campaign, seed), procs });

  const failures: Failure[] = [];
  if (search.failed !== undefined) {
    const { execution } = search.failed;
    const told = await tell(search.failed, (each) => headlineOf(each) === headlineOf(execution));
    const { message, steps } = told.execution.outcome as Execution["outcome"] & { kind: "failed" };
    const traceHash = (execution.hash >>> 0).toString(16).padStart(8, "0");
    failures.push({ ...whereOf(search.failed), message, traceHash, steps, diverges: told.diverges, story: told.story });
  }

  const findings: Results["findings"] = [];
  for (const seen of firstFindings(search.withFindings.filter(({ index }) => index < search.end))) {
    const sameIn = ({ findings }: Execution): Found | undefined =>
      findings.find((each) => `${keysOf(each)}` === `${keysOf(seen.finding)}`);
    // A race and a lock order have their stacks, and need no particular schedule.
    const isShrunk = seen.finding.kind === "leak" && findings.length < MAX_SHRUNK_FINDINGS;
    const isTraced = campaign.wantsStory && failures.length + findings.length === 0;
    const told =
      isShrunk || isTraced
        ? await tell(seen, isShrunk ? (each) => sameIn(each) !== undefined : undefined)
        : asItWas(seen.execution);
    const finding = sameIn(told.execution) ?? seen.finding;
    const history =
      finding.kind === "missed-yield"
        ? formatCounters(told.story.events.filter(({ step }) => step <= finding.step))
        : [];
    findings.push({
      ...whereOf(seen),
      ...finding,
      message: [finding.message, ...history].join("\n\n"),
      story: told.story,
    });
  }
  const only = campaign.seeds.count === 1 ? search.last : undefined;
  const isUneventful = campaign.wantsStory && only !== undefined && failures.length + findings.length === 0;
  return {
    failures,
    findings,
    story: isUneventful ? (await tell(only)).story : undefined,
    result: only?.execution.result,
  };
}

/** The runners stay open, and can serve another campaign. */
export async function runOn(
  runners: Runner[],
  campaign: Campaign,
  onProgress: (done: number) => void,
): Promise<Results> {
  const search = new Search(campaign, onProgress);
  const began = performance.now();
  const settled = await Promise.allSettled(runners.map((runner) => search.work(runner)));
  for (const result of settled) if (result.status === "rejected") throw result.reason;
  const seconds = (performance.now() - began) / 1000;
  return { seeds: search.end, steps: search.steps, seconds, ...(await explain(campaign, runners[0], search)) };
}

export async function runCampaign(campaign: Campaign, onProgress: (done: number) => void): Promise<Results> {
  const { mode, seeds } = campaign;
  if (mode === "explore" && seeds.count > 1) optimizeLater();
  // An explorer keeps one core busy. Chaos needs them all.
  const count =
    mode === "chaos" ? 1 : Math.min(availableParallelism(), MAX_RUNNERS, Math.ceil(seeds.count / SEEDS_PER_RUNNER));
  const runners = Array.from({ length: Math.max(1, count) }, () => new Renewing(mode));
  const anchor = setInterval(() => {}, 2 ** 31 - 1);
  try {
    return await runOn(runners, campaign, onProgress);
  } finally {
    await Promise.all(runners.map((runner) => runner.close()));
    clearInterval(anchor);
  }
}
