// What a campaign is asked to do, and what each seed makes of that.

import { resolveSettings } from "../runtime/host/options.ts";
import { builtFile } from "../runtime/host/pool.ts";
import { FINDING_KINDS, type FindingKind, PLAIN_RUN, type Plan } from "./plan.ts";
import { Random } from "./random.ts";
import { SCENARIOS } from "./scenarios.ts";

export interface Campaign {
  /** A user's program, the function to call and its arguments. Without one, the seeds go round the scenarios. */
  file: string | undefined;
  export: string;
  args: unknown[];
  scenarios: string[];
  policy: string | undefined;
  /** Without it, each seed takes from two to four. */
  procs: number | undefined;
  mode: "explore" | "chaos";
  stale: boolean;
  maxSteps: number;
  seeds: { first: number; stride: number; count: number };
  ignored: FindingKind[];
  /** A single seed is told even if nothing goes wrong. */
  wantsStory?: boolean;
  wantsResult?: boolean;
}

/** Chaos mode starts new threads for each seed, so a scenario runs many times over. */
const CHAOS_ROUNDS = 40;

export function scenarioFor({ file, scenarios }: Campaign, seed: number): string | undefined {
  return file === undefined ? scenarios[Random.seeded(seed, 3).below(scenarios.length)] : undefined;
}

export function planFor(campaign: Campaign, seed: number): Plan {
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
  const debug = [`gccheckmark=${Number(checksMarks)},clobberfree=1`, scenario?.debug, process.env.GODEBUG].join(",");
  const own = scenario?.policies?.[policy % scenario.policies.length];
  const settings = resolveSettings(campaign.file ?? builtFile(`scenarios/${scenario?.program}.ts`), {
    procs: campaign.procs ?? procs,
    yieldPolicy: campaign.policy ?? (own?.startsWith("./") ? builtFile(`scenarios/${own}`) : own),
    debug,
  });
  const args = scenario === undefined ? campaign.args : [String(campaign.mode === "chaos" ? CHAOS_ROUNDS : 1)];
  const { stale, maxSteps, ignored, wantsResult = false } = campaign;
  return {
    ...settings,
    ...PLAIN_RUN,
    seed,
    export: campaign.export,
    args,
    stale,
    shrunk,
    maxSteps,
    wantsResult,
    showsOutput: campaign.seeds.count === 1,
    // Such an execution cannot be run again.
    tells: campaign.mode === "chaos",
    looksFor: FINDING_KINDS.filter((kind) => !ignored.includes(kind) && !(kind === "race" && scenario?.racesOnPurpose)),
  };
}
