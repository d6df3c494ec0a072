// The tables of docs/yield-policies.md.

import { formatEstimate, formatShare } from "../../src/lab/format.ts";
import type { ScaleResults } from "../../src/lab/scale/results.ts";
import { formatNumber, formatProcs } from "../../src/lab/table.ts";
import type { Bookkeeping, Row, YieldResults } from "../../src/lab/yield/results.ts";
import { method, only, table } from "./cells.ts";
import { load } from "./sources.ts";

const INTERVALS = "Brackets are 95% intervals.";
/** A counter counts as dearer than `scan` from this ratio on. */
const A_TENTH_MORE = 1.1;

const results = (): YieldResults => load<YieldResults>("yield").runs[0];
const rowsOf = ({ rows, controls }: YieldResults): Row[] => [...controls.rows, ...rows];
const costsOf = ({ bookkeeping, controls }: YieldResults): Bookkeeping[] => [...controls.bookkeeping, ...bookkeeping];
const nameOf = (label: string): string => (label === "no background" ? label : label.replace(/^\S+/, "`$&`"));

function rowOf(label: string, scenario: string): Row {
  return only(rowsOf(results()), (row) => row.label === label && row.scenario === scenario);
}

function backgroundOf(row: Row): string {
  return row.role === "baseline" ? "100%" : formatShare(row.vsNever.backgroundOpsPerSec);
}

function roundTripOf(cost: Bookkeeping | undefined): string {
  if (cost?.role === "baseline") return formatEstimate(cost.estimates.roundTripNs, 1, " ns");
  return formatShare(cost?.vsNever.roundTripNs ?? null);
}

function labelsIn(scenario: string): string[] {
  const labels = rowsOf(results()).flatMap((row) => (row.scenario === scenario ? [row.label] : []));
  return [...new Set([...labels.filter((label) => label === "no background"), "never", ...labels])];
}

function latencies(): string {
  const scenarios = ["timers", "external", "fanout"];
  const rows = labelsIn("timers").map((label) => [
    nameOf(label),
    ...scenarios.map((scenario) => formatEstimate(rowOf(label, scenario).estimates.p50Us)),
    roundTripOf(costsOf(results()).find((cost) => cost.label === label)),
  ]);
  const headings = ["Policy", ...scenarios.map((name) => `\`${name}\``), "Round trip"];
  const requests = formatNumber(rowOf("never", "timers").requests);
  return `${table(headings, rows)}\n\n${method(load("yield"), `Latencies are medians in µs, of ${requests} requests each. ${INTERVALS}`)}`;
}

function background(): string {
  const rows = labelsIn("lasting").map((label) => [
    nameOf(label),
    backgroundOf(rowOf(label, "timers")),
    formatShare(rowOf(label, "timers").estimates.needlessShare),
    backgroundOf(rowOf(label, "fanout")),
    backgroundOf(rowOf(label, "lasting")),
    formatEstimate(rowOf(label, "lasting").estimates.longestWaitMs),
    formatEstimate(rowOf(label, "inversion").estimates.p50Us),
  ]);
  const headings = [
    "Work in `timers`",
    "Needless parks there",
    "Work in `fanout`",
    "Work in `lasting`",
    "Longest wait there, ms",
  ];
  return table(["Policy", ...headings, "`inversion`, p50 µs"], rows);
}

function fairness(): string {
  const withArgument = (scenario: string): Row =>
    only(results().fairRows, (row) => row.label === "patrol" && row.scenario === scenario);
  const both = (scenario: string): Row[] => [rowOf("patrol", scenario), withArgument(scenario)];
  return table(
    ["Under `patrol`", "`backgroundYield()`", `\`backgroundYield(${withArgument("io").fairnessMs})\``],
    [
      [
        "Evenness in `overload`, which is 1 for equal shares",
        ...both("overload").map(({ estimates }) => formatEstimate(estimates.evenness)),
      ],
      [
        "The work of the third that blocks, in `io`",
        ...both("io").map(({ estimates }) => formatShare(estimates.blockersShare)),
      ],
    ],
  );
}

function hooks(): string {
  const stored = load<YieldResults>("hooks");
  const titles = {
    "empty-events": "Empty `onPut`, `onTake`, `onSteal` and `onIdle`",
    "empty-transitions": "Empty `onRunqNonEmpty` and `onRunqEmpty`",
    "nonempty-count": "Those two with the counter: `nonempty-count`",
  };
  const rows = Object.entries(titles).map(([label, title]) => [
    title,
    ...[1, 2].map((procs) =>
      roundTripOf(only(costsOf(stored.runs[0]), (cost) => cost.label === label && cost.procs === procs)),
    ),
  ]);
  return `${table(["Round trip, against `never`", "One P", "Two Ps"], rows)}\n\n${method(stored, INTERVALS)}`;
}

function model(): string {
  const stored = load<ScaleResults>("scale");
  const [{ rows }] = stored.runs;
  const timeOf = (label: string, name: string, procs: number): number =>
    Number(only(rows, (row) => row.label === label && row.name === name && row.procs === procs).modelledNsPerOp);
  const ratioOf = (label: string, name: string, procs: number): number =>
    timeOf(label, name, procs) / timeOf("scan", name, procs);
  // biome-ignore format: a table
  const columns = [["channel", 1], ["channel", 2], ["channel", 64], ["spawn", 64], ["yield", 8], ["yield", 16], ["yield", 64]] as const;
  const lines = [...new Set(rows.map(({ label }) => label))].map((label) => {
    if (label === "scan")
      return ["`scan`, ns", "", ...columns.map(([name, procs]) => formatNumber(timeOf(label, name, procs), 1))];
    const dearer = rows.filter((row) => row.label === label && ratioOf(label, row.name, row.procs) >= A_TENTH_MORE);
    return [
      nameOf(label),
      dearer.length === 0 ? "never" : formatProcs(Math.min(...dearer.map(({ procs }) => procs))),
      ...columns.map(([name, procs]) => `${formatNumber(ratioOf(label, name, procs), 1)}×`),
    ];
  });
  const headings = [
    "Policy",
    "A tenth more from",
    ...columns.map(([name, procs]) => `\`${name}\`, ${formatProcs(procs)}`),
  ];
  return `${table(headings, lines)}\n\n${method(stored, "It is the same in every run, so it has no intervals.")}`;
}

export const POLICIES = { latencies, background, fairness, hooks, model };
