// The yield experiment: which runs it makes, and the results that they give.

import { inChild } from "../child.ts";
import type { Progress } from "../job.ts";
import { describeMachine, warningsFor } from "../machine.ts";
import {
  type Cell,
  type CostCell,
  chancesIn,
  type Subject,
  summarizeCosts,
  summarizeRows,
  type YieldResults,
} from "./results.ts";
import type { Trial } from "./rounds.ts";
import { LIGHT_SCENARIOS, type Scenario } from "./scenarios.ts";
import { yieldVerdict } from "./verdict.ts";

export interface YieldSettings {
  procs: number[];
  /** Requests a second. */
  rates: number[];
  fairnessMs: number[];
  /** Names of built-in policies, and file URLs. */
  policies: string[];
  scenarios: Scenario[];
  /** A file URL. */
  workload: string | undefined;
  /** What is left out is chosen to fill about a minute. */
  durationMs: number | undefined;
  repeat: number | undefined;
}

export const DEFAULT_RATE = 1000;
const DEFAULT_FAIRNESS_MS = 2;
const FAIR_SCENARIOS: readonly Scenario[] = ["overload", "io"];

export const DURATION_MS = { least: 60, most: 200 };
export const REPEAT = { least: 5, most: 10 };
const BUDGET_MS = 55_000;
/** About what it takes to time a policy's bookkeeping, and to begin and end a run. */
const OVERHEAD_MS = { subject: 45, run: 20 };

/** The policies, then `never` if it is not one of them, and then the control. */
function sourcesOf({ policies }: YieldSettings): string[] {
  return [...new Set([...policies, "never"]), "never"];
}

function trialsOf(settings: YieldSettings): Trial[] {
  const { rates, scenarios, fairnessMs } = settings;
  const subjects = [...sourcesOf(settings).keys()];
  // A list that was asked for is never ignored.
  const isForAll = fairnessMs.length > 0 && !scenarios.some((scenario) => FAIR_SCENARIOS.includes(scenario));
  const fairnessIn = (scenario: Scenario): number[] =>
    !isForAll && !FAIR_SCENARIOS.includes(scenario) ? [] : fairnessMs.length > 0 ? fairnessMs : [DEFAULT_FAIRNESS_MS];
  return rates.flatMap((rate) =>
    scenarios.flatMap((scenario): Trial[] => [
      ...(LIGHT_SCENARIOS.includes(scenario)
        ? [{ subject: subjects.length - 1, scenario, rate, hasBackground: false }]
        : []),
      ...[undefined, ...fairnessIn(scenario)].flatMap((fairnessMs) =>
        subjects.map((subject) => ({ subject, scenario, rate, fairnessMs, hasBackground: true })),
      ),
    ]),
  );
}

/** More rounds come before longer runs. */
export function fitIntoBudget(settings: YieldSettings): { durationMs: number; repeat: number } {
  const within = ({ least, most }: typeof REPEAT, value: number): number => Math.max(least, Math.min(most, value));
  const runs = settings.procs.length * trialsOf(settings).length;
  const fixedMs = settings.procs.length * sourcesOf(settings).length * OVERHEAD_MS.subject + runs * OVERHEAD_MS.run;
  const shortRoundMs = fixedMs + runs * (settings.durationMs ?? DURATION_MS.least);
  const repeat = settings.repeat ?? within(REPEAT, Math.floor(BUDGET_MS / shortRoundMs));
  const fitting = 10 * Math.floor((BUDGET_MS / repeat - fixedMs) / runs / 10);
  return { durationMs: settings.durationMs ?? within(DURATION_MS, fitting), repeat };
}

function subjectsOf(sources: string[], names: string[]): Subject[] {
  return sources.map((source, i) => {
    const policy = names[i];
    if (i === sources.length - 1) return { policy, label: "never (control)", source, role: "control" };
    if (source === "never") return { policy, label: policy, source, role: "baseline" };
    const namesakes = names.filter((name, j) => name === policy && (j < i || j === sources.indexOf("never"))).length;
    return { policy, label: namesakes === 0 ? policy : `${policy} (${namesakes + 1})`, source };
  });
}

export async function runYieldLab(settings: YieldSettings, progress: Progress): Promise<YieldResults> {
  const { durationMs, repeat } = fitIntoBudget(settings);
  const [sources, trials, { workload }] = [sourcesOf(settings), trialsOf(settings), settings];
  const experiment = { procs: settings.procs, sources, trials, durationMs, repeat, workload };
  const { result: measured, busyCores } = await inChild("yieldRounds", experiment, progress);
  const subjects = subjectsOf(sources, measured[0].names);
  const cells = measured.flatMap(({ procs, samples }) =>
    trials.map(
      ({ subject, scenario, rate, fairnessMs, hasBackground }, i): Cell => ({
        scenario,
        ...subjects[subject],
        ...(hasBackground ? {} : { label: "no background", role: "no background" }),
        procs,
        rate,
        fairnessMs,
        samples: samples[i],
      }),
    ),
  );
  const costCells = measured.flatMap(({ procs, costs }) =>
    subjects.map((subject, i): CostCell => ({ ...subject, procs, samples: costs[i] })),
  );
  const [rows, bookkeeping] = [summarizeRows(cells), summarizeCosts(costCells, chancesIn(cells))];
  const isChosen = ({ role }: Subject): boolean =>
    role === undefined || (role === "baseline" && settings.policies.includes("never"));
  const isAdded = (subject: Subject): boolean => !isChosen(subject);
  const machine = describeMachine(busyCores);
  const results: YieldResults = {
    version: 1,
    procs: settings.procs[0],
    durationMs,
    repeat,
    workload,
    machine,
    warnings: warningsFor(machine, Math.max(...settings.procs)),
    verdict: [],
    rows: rows.filter((row) => isChosen(row) && row.fairnessMs === undefined),
    bookkeeping: bookkeeping.filter(isChosen),
    fairRows: rows.filter((row) => isChosen(row) && row.fairnessMs !== undefined),
    controls: { rows: rows.filter(isAdded), bookkeeping: bookkeeping.filter(isAdded) },
  };
  return { ...results, verdict: yieldVerdict(results) };
}
