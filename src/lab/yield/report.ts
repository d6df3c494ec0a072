// The tables of the yield experiment.

import {
  formatEstimate,
  formatFigure,
  formatNoiseFloor,
  formatShare,
  formatVerdict,
  formatVerdicts,
} from "../format.ts";
import type { Curve } from "../page/figures.ts";
import type { Facts } from "../page/model.ts";
import { formatNumber, formatProcs, formatTables, type Table } from "../table.ts";
import { backgroundShare, formatRate, yieldCurves } from "./curves.ts";
import {
  allRows,
  type Bookkeeping,
  baselineOf,
  COST_NAMES,
  type Cost,
  costGroups,
  fairCellsOf,
  PERCENTILES,
  plainGroups,
  type Row,
  type Subject,
  type YieldResults,
} from "./results.ts";
import { SCENARIO_TEXT, STARVING_SCENARIOS } from "./scenarios.ts";

export const COLUMNS: Facts = [
  ["(a–b)", "The 95% confidence interval, from how the rounds differ."],
  [
    "p50, p90, p99",
    "From a request's intended arrival to its start. A percentile needs ten requests beyond it, or it is left out.",
  ],
  ["background", "The steps of all background goroutines, as a share of those under never."],
  ["parks/request", "How often a background goroutine made way, for each request."],
  ["needless", "The share of those after which its P found no foreground work."],
  [
    "against never",
    "What differs in p50 and background by more than the noise floor and by far more than its own interval. Unclear is a large gap from too few rounds.",
  ],
  ["noise floor", "The least difference that these rounds can show, plus the gap between the two copies of never."],
  [
    "longest wait",
    "In a run, between two steps of one background goroutine, on bgq or in a run queue. It cannot exceed the run.",
  ],
  ["evenness", "1 when all background goroutines get equal shares, and 1/n when one of n gets everything."],
];

export function percentileName(quantile: number): string {
  return `p${Math.round(1000 * quantile) / 10}`;
}

function titleOf({ scenario, procs, rate }: Row): string {
  return `${scenario}, on ${formatProcs(procs)}${scenario === "lasting" ? "" : ` at ${formatRate(rate)}`}`;
}

function latencyTable(rows: Row[]): Table {
  const { scenario, requests, estimates, noiseFloor } = baselineOf(rows);
  const percentiles = (Object.keys(PERCENTILES) as (keyof typeof PERCENTILES)[]).filter(
    (name) => name === "p50Us" || estimates[name] !== null,
  );
  const floors = formatNoiseFloor([
    ["p50", noiseFloor?.p50Us],
    ["background", noiseFloor?.backgroundOpsPerSec],
  ]);
  return {
    title: `${titleOf(rows[0])}. ${SCENARIO_TEXT[scenario]}`,
    headings: [
      "scenario",
      "policy",
      ...percentiles.map((name) => `${percentileName(PERCENTILES[name])} µs`),
      ...["background", "parks/request", "needless", "against never"],
    ],
    rows: rows.map((row) => [
      scenario,
      row.label,
      ...percentiles.map((name) => formatEstimate(row.estimates[name])),
      formatShare(backgroundShare(row)),
      formatEstimate(row.estimates.parksPerRequest),
      formatShare(row.estimates.needlessShare),
      formatVerdicts([
        [row.vsNever.p50Us, ["faster", "slower"]],
        [row.vsNever.backgroundOpsPerSec, ["less work", "more work"]],
      ]),
    ]),
    textColumns: 2,
    note: `${formatNumber(requests)} requests a row. Under never, background work took ${formatFigure(baselineOf(rows).backgroundOpsPerSec)} steps a second. ${floors}`.trimEnd(),
  };
}

function starvationTable(rows: Row[], all: Row[]): Table[] {
  const { scenario } = rows[0];
  if (!STARVING_SCENARIOS.includes(scenario)) return [];
  const withFair = (row: Row): Row[] => [row, ...fairCellsOf(row, all).slice(0, 1)];
  const names = ["longest wait ms", scenario === "io" ? "blockers' share" : "evenness"];
  const [, fair] = withFair(rows[0]);
  return [
    {
      title: `Starvation in ${titleOf(rows[0])}.${fair ? ` Fair is the same load with backgroundYield(${fair.fairnessMs}).` : ""}`,
      headings: ["policy", ...names, ...(fair ? names.map((name) => `fair: ${name}`) : [])],
      rows: rows.map((row) => [
        row.label,
        ...withFair(row).flatMap(({ estimates }) => [
          formatEstimate(estimates.longestWaitMs),
          scenario === "io" ? formatShare(estimates.blockersShare) : formatEstimate(estimates.evenness),
        ]),
      ]),
      textColumns: 1,
    },
  ];
}

function bookkeepingTable(rows: Bookkeeping[]): Table {
  const costs = Object.entries(COST_NAMES) as [Cost, string][];
  return {
    title: `Bookkeeping on ${formatProcs(rows[0].procs)}: every P spawns, or passes a value to and fro, with no background work.`,
    headings: ["policy", ...costs.flatMap(([, name]) => [`${name} ns`, `${name} vs never`]), "against never"],
    rows: rows.map(({ label, estimates, vsNever }) => [
      label,
      ...costs.flatMap(([cost]) => [formatEstimate(estimates[cost]), formatShare(vsNever[cost])]),
      formatVerdicts(costs.map(([cost, name]) => [vsNever[cost], [`faster ${name}`, `slower ${name}`]])),
    ]),
    textColumns: 1,
    note: formatNoiseFloor(costs.map(([cost, name]) => [name, baselineOf(rows).noiseFloor?.[cost]])),
  };
}

function curveTable({ figure, where, along, xs, lines }: Curve<Subject>): Table {
  return {
    title: `Curve: ${figure} in ${where}, by ${along}.`,
    headings: ["policy", ...xs.map((x) => `${along} ${x.toLocaleString("en-US")}`)],
    rows: lines.map(({ subject, ys }) => [subject.label, ...ys.map((y) => formatEstimate(y))]),
    textColumns: 1,
  };
}

export function yieldTables(results: YieldResults): Table[] {
  const all = allRows(results);
  return [
    ...plainGroups(results).flatMap((rows) => [latencyTable(rows), ...starvationTable(rows, all)]),
    ...costGroups(results).map(bookkeepingTable),
    ...yieldCurves(results).map(curveTable),
  ];
}

export function formatYieldResults(results: YieldResults): string {
  const method = `Background yield: ${results.repeat} × ${results.durationMs} ms a row, in shuffled rounds. Brackets are 95% intervals.\nLatency runs from a request's intended arrival to its start. A percentile needs ten requests beyond it.`;
  return [method, formatTables(yieldTables(results)), formatVerdict(results)].join("\n\n");
}
