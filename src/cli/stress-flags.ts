// The flags of `gort stress`, and the campaign that they ask for.

import { findPolicy } from "../runtime/common/find-file.ts";
import { UsageError } from "../runtime/common/protocol.ts";
import { parseWhole } from "../runtime/host/options.ts";
import { FINDING_KINDS, MAX_STRESS_PROCS } from "../stress/plan.ts";
import { DEFAULT_MAX_STEPS, SETTING_VARIABLES } from "../stress/report.ts";
import { SCENARIOS } from "../stress/scenarios.ts";
import type { Campaign } from "../stress/seeds.ts";
import { decodeWords } from "../stress/shell.ts";
import { Flags, oneOf } from "./flags.ts";

const DEFAULT_SEEDS = { explore: 1000, chaos: 20 };
export const OUTPUTS = ["trace", "leakprofile"];
const SCENARIO_NAMES = Object.keys(SCENARIOS);

export const HELP = `Usage: gort stress [FILE] [flags] [-- args...]

Looks for races by running the main of FILE, or the built-in scenarios, under many schedules.
It stops at the first seed that fails, and exits with 2. It also prints findings: data races, leaked
goroutines, orders of locks that could deadlock, and missed yields.

  --strict                  a finding makes the exit code 2 as well
  --ignore KINDS            do not look for these: ${FINDING_KINDS.join(",")}
  --export NAME             call this function of FILE in place of main
  --args JSON               an array of its arguments, where they are not all strings
  --scenario NAME           may be repeated (default: all). The scenarios:
                            ${SCENARIO_NAMES.slice(0, 6).join(", ")},
                            ${SCENARIO_NAMES.slice(6).join(", ")}
  --yield-policy NAME|FILE  as for gort run
  --procs N                 1 to ${MAX_STRESS_PROCS} Ps (default: from 2 to 4, by seed)
  --seeds N                 run the seeds from 1 to N (default: ${DEFAULT_SEEDS.explore}, or ${DEFAULT_SEEDS.chaos} in chaos mode)
  --seed S                  run this one seed, and show the program's output
  --mode explore|chaos      threads take turns, and a seed replays exactly (the default);
                            or they run in parallel with seeded delays, and may do I/O
  --stale                   unlocked reads may miss recent writes
  --steps N                 an execution that takes more is a livelock (default: ${DEFAULT_MAX_STEPS})
  --shard I/N               run part I of N of the seeds, counting from 1
  --env NAME=VALUE          sets ${SETTING_VARIABLES.join(", ")}, in any shell; may be repeated
  --encoded TEXT            all the arguments, as a replay on Windows has them if they cannot be quoted
  --trace FILE              write the execution that is reported first for Perfetto, or that of --seed
  --leakprofile FILE        write the leaked goroutines for go tool pprof
  --scheduler-steps         after a failure, also print the last steps of each thread
  --json                    print JSON in place of the report

Examples:
  gort stress app.ts --seeds 5000
  gort stress --yield-policy ./my-policy.ts --stale`;

function chooseSeeds(flags: Flags, mode: Campaign["mode"]): Campaign["seeds"] {
  const seed = flags.get("seed", (name, value) => parseWhole(name, value, 0, Number.MAX_SAFE_INTEGER));
  const total = flags.get("seeds", (name, value) => parseWhole(name, value, 1, 1e9)) ?? DEFAULT_SEEDS[mode];
  const shard = flags.text("shard") ?? "1/1";
  const [part, parts] = /^\s*(\d+)\s*\/\s*(\d+)\s*$/.exec(shard)?.slice(1).map(Number) ?? [0, 0];
  if (part < 1 || part > parts)
    throw new UsageError(`--shard must be I/N with I from 1 to N, such as 2/8, not "${shard}"`);
  if (seed !== undefined) return { first: seed, stride: 1, count: 1 };
  return { first: part, stride: parts, count: Math.max(0, Math.floor((total - part) / parts) + 1) };
}

function parseArguments(flag: string, text: string): unknown[] {
  try {
    const args: unknown = JSON.parse(text);
    if (Array.isArray(args)) return args;
  } catch (error) {
    throw new UsageError(`${flag} is not JSON: ${(error as Error).message}`);
  }
  throw new UsageError(`${flag} must be an array, such as [1, "two"], not ${text}`);
}

export function parseCampaign(flags: Flags): Campaign {
  const [file, ...words] = flags.rest;
  const mode = oneOf("mode", ["explore", "chaos"], flags.text("mode") ?? "explore");
  if (file !== undefined && flags.has("scenario"))
    throw new UsageError("give either a file or --scenario, and not both");
  if (mode === "chaos" && flags.has("stale"))
    throw new UsageError("--stale needs explore mode: in chaos mode reads are as stale as the machine makes them");
  if (file === undefined && (flags.has("export") || flags.has("args")))
    throw new UsageError("--export and --args need a file");
  if (flags.has("args") && words.length > 0)
    throw new UsageError("give either --args or arguments after --, and not both");
  const policy = flags.text("yield-policy");
  if (policy !== undefined) findPolicy(policy);
  return {
    file,
    export: flags.text("export") ?? "main",
    args: flags.get("args", parseArguments) ?? words,
    scenarios: flags.has("scenario")
      ? flags.all("scenario").map((name) => oneOf("scenario", SCENARIO_NAMES, name))
      : SCENARIO_NAMES,
    policy,
    procs: flags.get("procs", (name, value) => parseWhole(name, value, 1, MAX_STRESS_PROCS)),
    mode,
    stale: flags.has("stale"),
    maxSteps: flags.get("steps", (name, value) => parseWhole(name, value, 1000, 2e9)) ?? DEFAULT_MAX_STEPS,
    seeds: chooseSeeds(flags, mode),
    ignored: flags
      .all("ignore")
      .flatMap((kinds) => kinds.split(",").map((kind) => oneOf("finding", FINDING_KINDS, kind))),
    wantsStory: flags.has("trace"),
  };
}

export function parseFlags(args: string[]): Flags {
  const names = [
    "scenario",
    "yield-policy",
    "procs",
    "seeds",
    "seed",
    "mode",
    "steps",
    "shard",
    "env",
    "encoded",
    "ignore",
    "export",
    "args",
    "trace",
    "leakprofile",
  ];
  const values = Object.fromEntries(names.map((name) => [name, "value"] as const));
  return new Flags(
    "stress",
    { ...values, stale: "switch", json: "switch", strict: "switch", "scheduler-steps": "switch" },
    args,
    true,
  );
}

export function withoutEncoding(flags: Flags): Flags {
  const encoded = flags.text("encoded");
  if (encoded === undefined) return flags;
  const words = decodeWords(encoded);
  if (words === undefined) throw new UsageError("the text of --encoded is damaged: copy the whole replay command");
  const switches = ["json", "strict", "scheduler-steps"].filter((name) => flags.has(name)).map((name) => `--${name}`);
  const outputs = OUTPUTS.filter((name) => flags.has(name)).map((name) => `--${name}=${flags.text(name)}`);
  return parseFlags([...switches, ...outputs, ...words]);
}

export function setVariables(flags: Flags): void {
  for (const setting of flags.all("env")) {
    const [, name, value] = /^(\w+)=(.*)$/s.exec(setting) ?? [];
    if (!SETTING_VARIABLES.includes(name))
      throw new UsageError(`--env needs NAME=VALUE, with one of ${SETTING_VARIABLES.join(", ")}, not "${setting}"`);
    process.env[name] = value;
  }
}
