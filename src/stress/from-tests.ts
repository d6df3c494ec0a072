// `gort/test`: the explorer, for a test runner.

import { fileURLToPath } from "node:url";
import { inspect, isDeepStrictEqual } from "node:util";
import { findPolicy } from "../runtime/common/find-file.ts";
import { UsageError } from "../runtime/common/protocol.ts";
import { didYouMean } from "../runtime/common/suggest.ts";
import { parseWhole } from "../runtime/host/options.ts";
import { type Results, runCampaign } from "./campaign.ts";
import { FINDING_KINDS, MAX_STRESS_PROCS } from "./plan.ts";
import { DEFAULT_MAX_STEPS, formatResults, resultsAsJSON } from "./report.ts";
import type { Campaign } from "./seeds.ts";

interface Options {
  /** The exported function to call. The default is `main`. */
  export?: string;
  /** Its arguments, which JSON must be able to hold. */
  args?: unknown[];
  /** By default each seed takes from two to four. */
  procs?: number;
  /** A built-in policy's name, or a policy file. */
  yieldPolicy?: string | URL;
  /** Unlocked reads may miss recent writes. */
  stale?: boolean;
  /** An execution that takes more is a livelock. */
  steps?: number;
  /** The kinds of findings that are not looked for. */
  ignore?: ("race" | "leak" | "lock-order" | "missed-yield")[];
}

export interface StressOptions extends Options {
  /** It runs the seeds from 1 to this. The default is 150. */
  seeds?: number;
}

export interface RunOptions extends Options {
  /** The default is 1. */
  seed?: number;
  /** A finding rejects too. Otherwise it is printed on stderr. */
  strict?: boolean;
}

interface Reported {
  seed: number;
  message: string;
  /** The command that shows it again. */
  replay: string;
}

/** Its message is the report that `gort stress` prints. */
export class StressError extends Error {
  override name = "StressError";

  constructor(
    report: string,
    readonly failures: Reported[],
    readonly findings: (Reported & { kind: "race" | "leak" | "lock-order" | "missed-yield" })[],
  ) {
    super(report);
  }
}

const DEFAULT_SEEDS = 150;
const COMMON_OPTIONS = ["export", "args", "procs", "yieldPolicy", "stale", "steps", "ignore"];

function pathOf(file: string | URL): string {
  return file instanceof URL || file.startsWith("file:") ? fileURLToPath(file) : file;
}

function checkArguments(args: unknown): unknown[] {
  if (!Array.isArray(args)) throw new UsageError(`args must be an array, not ${inspect(args)}`);
  const arrives = (arg: unknown): boolean => {
    try {
      // A test runner may have made it in another realm.
      return isDeepStrictEqual(JSON.parse(JSON.stringify(arg)), structuredClone(arg));
    } catch {
      return false;
    }
  };
  const lost = args.findIndex((arg) => !arrives(arg));
  if (lost >= 0)
    throw new UsageError(
      `argument ${lost + 1} is ${inspect(args[lost])}, which JSON cannot hold: make it inside the program`,
    );
  return args;
}

function campaignFor(entry: string | URL, options: Options, ownOptions: string[], seeds: Campaign["seeds"]): Campaign {
  const known = [...COMMON_OPTIONS, ...ownOptions];
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new UsageError(
      `there is no option ${unknown}.${didYouMean(unknown, known)} The options are ${known.join(", ")}.`,
    );
  if (typeof entry !== "string" && !(entry instanceof URL))
    throw new UsageError(`the entry is the path or URL of a program, not ${inspect(entry)}`);
  const {
    export: name = "main",
    args = [],
    procs,
    yieldPolicy,
    stale = false,
    steps = DEFAULT_MAX_STEPS,
    ignore = [],
  } = options;
  if (typeof name !== "string") throw new UsageError(`export is the name of a function, not ${inspect(name)}`);
  if (!Array.isArray(ignore) || ignore.some((kind) => !FINDING_KINDS.includes(kind)))
    throw new UsageError(`ignore is an array of ${FINDING_KINDS.join(", ")}, not ${inspect(ignore)}`);
  if (yieldPolicy !== undefined) findPolicy(yieldPolicy);
  return {
    file: pathOf(entry),
    export: name,
    args: checkArguments(args),
    scenarios: [],
    policy: yieldPolicy === undefined ? undefined : pathOf(yieldPolicy),
    procs: procs === undefined ? undefined : parseWhole("procs", procs, 1, MAX_STRESS_PROCS),
    mode: "explore",
    stale: Boolean(stale),
    maxSteps: parseWhole("steps", steps, 1000, 2e9),
    seeds,
    ignored: ignore,
  };
}

function errorFor(campaign: Campaign, results: Results): StressError {
  const { failures, findings } = resultsAsJSON(campaign, results);
  return new StressError(formatResults(campaign, results, { strict: true }), failures, findings);
}

/** Runs a program under many schedules. It rejects with a `StressError` if a seed fails, or has a finding. */
export async function stress(
  entry: string | URL,
  options: StressOptions = {},
): Promise<{ seeds: number; steps: number }> {
  const count = parseWhole("seeds", options.seeds ?? DEFAULT_SEEDS, 1, 1e9);
  const campaign = campaignFor(entry, options, ["seeds"], { first: 1, stride: 1, count });
  const results = await runCampaign(campaign, () => {});
  if (results.failures.length + results.findings.length > 0) throw errorFor(campaign, results);
  return { seeds: results.seeds, steps: results.steps };
}

/** Runs a program once, in virtual time, and gives a plain copy of its result. It rejects with a `StressError` if that fails. */
export async function run<T = unknown>(entry: string | URL, options: RunOptions = {}): Promise<T> {
  const first = parseWhole("seed", options.seed ?? 1, 0, Number.MAX_SAFE_INTEGER);
  const campaign = {
    ...campaignFor(entry, options, ["seed", "strict"], { first, stride: 1, count: 1 }),
    wantsResult: true,
  };
  const results = await runCampaign(campaign, () => {});
  if (results.failures.length > 0 || (options.strict && results.findings.length > 0)) throw errorFor(campaign, results);
  if (results.findings.length > 0) process.stderr.write(`${formatResults(campaign, results, { strict: true })}\n`);
  return results.result as T;
}
