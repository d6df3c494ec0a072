// What the yield experiment has found, in sentences. Each claim of a difference is one that `Field` has judged.

import { DEFAULT_POLICY } from "../../sched/background/policies.ts";
import { groupsOf } from "../collections.ts";
import { differs, type Estimate } from "../estimates.ts";
import { formatFigure, formatList, formatRatio, ONE_ROUND } from "../format.ts";
import { formatPercent, formatProcs } from "../table.ts";
import { formatRate } from "./curves.ts";
import {
  allRows,
  type Bookkeeping,
  baselineOf,
  chancesIn,
  costGroups,
  fairCellsOf,
  JUDGED,
  latencyAgainst,
  plainGroups,
  type Row,
  type Subject,
  type YieldResults,
} from "./results.ts";
import { durationOf, LIGHT_SCENARIOS } from "./scenarios.ts";

const COUNTER = "nonempty-count";
/** A goroutine that has waited for this much of a run has had no turn. */
const STARVED = 0.9;

const isPolicy = ({ role }: Subject): boolean => role === undefined;
const figure = (estimate: Estimate | null): string => formatFigure(estimate?.value ?? Number.NaN);
const p50 = (row: Row): string => `${figure(row.estimates.p50Us)} µs`;
const byP50 = (a: Row, b: Row): number => a.p50Us - b.p50Us;

/** The user's own policies, or else the default, or else any. */
function featured<T extends Subject>(rows: T[]): T[] {
  const policies = rows.filter(isPolicy);
  const own = policies.filter(({ source }) => source.startsWith("file:"));
  const usual = policies.filter(({ source }) => source === DEFAULT_POLICY);
  return own.length + usual.length > 0 ? [...own, ...usual] : policies.slice(0, 3);
}

function clause<T extends Subject>(rows: T[], say: (names: string) => string, name = (row: T) => row.label): string[] {
  return rows.length === 0 ? [] : [say(formatList(rows.map(name)))];
}

/** Names those that pass the test, or the others if that is much shorter. */
function whichOf<T extends Subject>(
  policies: T[],
  test: (row: T) => boolean,
  say: (names: string) => string,
): string[] {
  const [chosen, others] = [policies.filter(test), policies.filter((row) => !test(row))];
  if (chosen.length < others.length + 4) return clause(chosen, say);
  return others.length === 0 ? [say("every policy")] : clause(others, (names) => say(`every policy but ${names}`));
}

function latencySentences(rows: Row[]): string[] {
  const never = baselineOf(rows);
  if (never.estimates.p50Us === null) return [`In ${never.scenario} there were too few requests for a median.`];
  const policies = rows.filter(isPolicy);
  const kept = (row: Row): string => formatPercent(row.backgroundVsNever);
  const what = never.scenario === "inversion" ? "gets its mutex" : "starts";
  return [
    `In ${never.scenario} the median request ${what} after ${p50(never)} under never${clause(
      featured(rows),
      (all) => `, ${all}`,
      (row) => `${p50(row)} under ${row.label} (with ${kept(row)} of the background work)`,
    ).join("")}.`,
    ...whichOf(
      policies,
      ({ vsNever }) => vsNever.p50Us?.verdict === "no difference",
      (names) => `That wait shows no difference from never under ${names}.`,
    ),
    ...clause(
      policies.filter(({ vsNever }) => vsNever.p50Us?.verdict === "higher"),
      (names) => `It is longer under ${names}.`,
    ),
    ...clause(
      policies.filter(
        ({ scenario, vsNever }) => scenario !== "inversion" && vsNever.backgroundOpsPerSec?.verdict === "lower",
      ),
      (names) => `Less background work gets done under ${names}.`,
      (row) => `${row.label} (${kept(row)})`,
    ),
  ];
}

function starvationSentences(rows: Row[], all: Row[], durationMs: number): string[] {
  const { scenario } = rows[0];
  const shown = featured(rows).length > 0 ? featured(rows) : [baselineOf(rows)];
  const measure = ({ estimates }: Row): string =>
    scenario === "io" ? formatPercent(estimates.blockersShare?.value ?? null) : `${figure(estimates.longestWaitMs)} ms`;
  const figures = shown.map((row) => {
    const [fair] = fairCellsOf(row, all);
    return `${measure(row)} under ${row.label}${fair ? ` (${measure(fair)} with backgroundYield(${fair.fairnessMs}))` : ""}`;
  });
  if (scenario === "io")
    return [`In io a third of the background goroutines block, and their share of the work is ${formatList(figures)}.`];
  const starves = ({ estimates }: Row): boolean => (estimates.longestWaitMs?.value ?? 0) >= STARVED * durationMs;
  return [
    `In ${scenario === "lasting" ? "lasting overload" : "bursts of overload"} a background goroutine waits up to ${formatList(figures)}.`,
    ...(scenario === "lasting"
      ? whichOf(
          rows.filter(isPolicy),
          starves,
          (names) => `One gets no turn in the whole ${durationMs} ms under ${names}.`,
        )
      : []),
  ];
}

function costSentences(rows: Bookkeeping[]): string[] {
  const never = baselineOf(rows);
  const policies = rows.filter(isPolicy);
  const costly = policies.filter(({ vsNever }) => differs(vsNever.roundTripNs));
  const free = policies.filter(({ vsNever }) => vsNever.roundTripNs?.verdict === "no difference");
  const floor = formatPercent(never.noiseFloor?.roundTripNs ?? null);
  return [
    `A channel round trip takes ${figure(never.estimates.roundTripNs)} ns under never${clause(
      costly,
      (all) => `, and ${all}`,
      (row) => `${formatRatio(row.roundTripNs / never.roundTripNs)} that under ${row.label}`,
    ).join("")}.`,
    ...clause(free, (names) => {
      const which = free.length > 4 && free.length + costly.length === policies.length ? "the other policies" : names;
      return `For ${which} there is no difference, where the noise floor is ${floor}.`;
    }),
  ];
}

/** Sets the exact counter against the quickest policy whose round trip is no slower than never's. */
function counterSentences(fanout: Row[] | undefined, costs: Bookkeeping[], chances: number): string[] {
  const exact = fanout?.find(({ source }) => source === COUNTER);
  const costOf = ({ label }: Subject) => costs.find((row) => row.label === label)?.vsNever.roundTripNs;
  if (fanout === undefined || exact === undefined || costOf(exact)?.verdict !== "higher") return [];
  const cheap = fanout.filter(
    (row) =>
      isPolicy(row) && costOf(row)?.verdict === "no difference" && row.vsNever.backgroundOpsPerSec?.verdict !== "lower",
  );
  const quickest = cheap.toSorted(byP50)[0];
  const field = latencyAgainst([exact, ...cheap], exact, chances);
  const isAsQuick = (row: Row): boolean => ["lower", "no difference"].includes(field.compare(row)?.verdict ?? "");
  const rival = [...featured(cheap), ...(quickest ? [quickest] : [])].find(isAsQuick) ?? quickest;
  if (rival === undefined || field.compare(rival)?.verdict === "unclear") return [];
  const isSame = field.compare(rival)?.verdict === "no difference";
  return [
    `An exact npWithNonEmptyRunQ answers fanout in ${p50(exact)}, and a round trip then takes ${formatRatio(costOf(exact)?.value ?? 1)} its usual time.`,
    `${rival.label} answers in ${p50(rival)}${isSame ? ", which is no difference," : ","} at no cost that shows.`,
    isAsQuick(rival)
      ? "So these rounds show no gain for that price."
      : `So that is the price of the last ${formatFigure(rival.p50Us - exact.p50Us)} µs.`,
  ];
}

function controlSentence(results: YieldResults): string {
  const isControl = ({ role, fairnessMs }: Subject & { fairnessMs?: number }): boolean =>
    role === "control" && fairnessMs === undefined;
  const comparisons = [
    ...results.controls.rows.filter(isControl).flatMap(({ vsNever }) => JUDGED.map((metric) => vsNever[metric])),
    ...results.controls.bookkeeping.filter(isControl).flatMap(({ vsNever }) => Object.values(vsNever)),
  ].filter((comparison) => comparison !== null);
  const failed = comparisons.filter(differs).length;
  return failed === 0
    ? `The control holds: between two copies of never there is no difference in any of ${comparisons.length} figures.`
    : `The control fails: two copies of never differ in ${failed} of ${comparisons.length} figures. Do not trust this run.`;
}

export function yieldVerdict(results: YieldResults): string[] {
  const all = allRows(results);
  const points = groupsOf(plainGroups(results), ([{ procs, rate }]) => [procs, rate]);
  const findings = points.flatMap((groups) => {
    const [[{ procs, rate }]] = groups;
    const costs = costGroups(results).find(([first]) => first.procs === procs) as Bookkeeping[];
    const fanout = groups.find(([{ scenario }]) => scenario === "fanout");
    const paragraphs = [
      counterSentences(fanout, costs, chancesIn(all)),
      ...groups.map((rows) =>
        LIGHT_SCENARIOS.includes(rows[0].scenario) || rows[0].scenario === "inversion"
          ? latencySentences(rows)
          : starvationSentences(rows, all, durationOf(rows[0].scenario, results.durationMs)),
      ),
      rate === results.rows[0].rate ? costSentences(costs) : [],
    ];
    const where = points.length === 1 ? "" : `On ${formatProcs(procs)} at ${formatRate(rate)}: `;
    return paragraphs.filter((sentences) => sentences.length > 0).map((sentences) => where + sentences.join(" "));
  });
  return [...findings, results.repeat === 1 ? ONE_ROUND : controlSentence(results)];
}
