import { findPolicy } from "../runtime/find-file.ts";
import { parseWhole } from "../runtime/host/options.ts";
import { UsageError } from "../runtime/protocol.ts";
import { type Campaign, runCampaign } from "../stress/campaign.ts";
import { MAX_STRESS_PROCS } from "../stress/plan.ts";
import { DEFAULT_MAX_STEPS, formatResults, resultsAsJSON, SETTING_VARIABLES } from "../stress/report.ts";
import { SCENARIOS } from "../stress/scenarios.ts";
import { decodeWords } from "../stress/shell.ts";
import { Flags, oneOf } from "./flags.ts";
import { showProgress } from "./progress.ts";

const DEFAULT_SEEDS = { explore: 1000, chaos: 20 };
const SCENARIO_NAMES = Object.keys(SCENARIOS);
const PROGRESS_EVERY_MS = process.stderr.isTTY ? 100 : 5000;

const HELP = `Usage: gort stress [FILE] [flags] [-- args...]

Looks for races by running the main of FILE, or the built-in scenarios, under many schedules.
It stops at the first seed that fails, and exits with 2.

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

function parseCampaign(flags: Flags): Campaign {
  const [file, ...args] = flags.rest;
  const mode = oneOf("mode", ["explore", "chaos"], flags.text("mode") ?? "explore");
  if (file !== undefined && flags.has("scenario"))
    throw new UsageError("give either a file or --scenario, and not both");
  if (mode === "chaos" && flags.has("stale"))
    throw new UsageError("--stale needs explore mode: in chaos mode reads are as stale as the machine makes them");
  const policy = flags.text("yield-policy");
  if (policy !== undefined) findPolicy(policy);
  return {
    file,
    args,
    scenarios: flags.has("scenario")
      ? flags.all("scenario").map((name) => oneOf("scenario", SCENARIO_NAMES, name))
      : SCENARIO_NAMES,
    policy,
    procs: flags.get("procs", (name, value) => parseWhole(name, value, 1, MAX_STRESS_PROCS)),
    mode,
    stale: flags.has("stale"),
    maxSteps: flags.get("steps", (name, value) => parseWhole(name, value, 1000, 2e9)) ?? DEFAULT_MAX_STEPS,
    seeds: chooseSeeds(flags, mode),
  };
}

function parseFlags(args: string[]): Flags {
  const names = ["scenario", "yield-policy", "procs", "seeds", "seed", "mode", "steps", "shard", "env", "encoded"];
  const values = Object.fromEntries(names.map((name) => [name, "value"] as const));
  return new Flags("stress", { ...values, stale: "switch", json: "switch" }, args, true);
}

function withoutEncoding(flags: Flags): Flags {
  const encoded = flags.text("encoded");
  if (encoded === undefined) return flags;
  const words = decodeWords(encoded);
  if (words === undefined) throw new UsageError("the text of --encoded is damaged: copy the whole replay command");
  return parseFlags([...(flags.has("json") ? ["--json"] : []), ...words]);
}

function setVariables(flags: Flags): void {
  for (const setting of flags.all("env")) {
    const [, name, value] = /^(\w+)=(.*)$/s.exec(setting) ?? [];
    if (!SETTING_VARIABLES.includes(name))
      throw new UsageError(`--env needs NAME=VALUE, with one of ${SETTING_VARIABLES.join(", ")}, not "${setting}"`);
    process.env[name] = value;
  }
}

export async function stress(args: string[]): Promise<number> {
  const given = parseFlags(args);
  if (given.has("help")) {
    console.log(HELP);
    return 0;
  }
  const flags = withoutEncoding(given);
  setVariables(flags);
  const campaign = parseCampaign(flags);
  let shownAt = -Infinity;
  const results = await runCampaign(campaign, (done) => {
    if (performance.now() - shownAt < PROGRESS_EVERY_MS || campaign.seeds.count === 1) return;
    shownAt = performance.now();
    showProgress(`seed ${done} of ${campaign.seeds.count}`);
  }).finally(() => showProgress(""));
  console.log(
    flags.has("json") ? JSON.stringify(resultsAsJSON(campaign, results), null, 2) : formatResults(campaign, results),
  );
  return results.failures.length === 0 ? 0 : 2;
}
