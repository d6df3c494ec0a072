// The results of a run, as text.

import { formatNumber, formatPercent, formatTable } from "../../src/lab/table.ts";
import type { SideResult } from "./measure.ts";
import type { BesideGo, Results, Row } from "./results.ts";
import { SECTIONS } from "./workloads.ts";

const HEADINGS = ["workload", "peer", "size", "Ps", "gort", "spread", "peer", "spread", "ratio", "target", "met"];

function formatMedian({ unit, digits }: Row, side: SideResult | null): string {
  return side?.figures ? `${formatNumber(side.figures.median, digits)} ${unit}` : (side?.unavailable ?? "-");
}

function formatSpread(side: SideResult | null): string {
  if (side?.figures === undefined || side.figures.samples.length < 2) return "-";
  const { min, max, median } = side.figures;
  return formatPercent((max - min) / median);
}

function formatRatio({ ratio, isSpeedUp }: Row): string {
  return ratio === null ? "-" : `${formatNumber(ratio, 2)}×${isSpeedUp ? " faster" : ""}`;
}

function cells(row: Row): string[] {
  return [
    row.title,
    row.peer?.label ?? "-",
    formatNumber(row.gort.size),
    String(row.procs),
    ...[row.gort, row.peer].flatMap((side) => [formatMedian(row, side), formatSpread(side)]),
    formatRatio(row),
    row.target ?? "-",
    row.met === null ? "-" : row.met ? "yes" : "NO",
  ];
}

function sectionTables(rows: Row[]): string[] {
  return SECTIONS.flatMap(({ name, heading }) => {
    const own = rows.filter(({ section }) => section === name);
    return own.length === 0 ? [] : [`${heading}\n${formatTable(HEADINGS, own.map(cells), 2)}`];
  });
}

/** For the workloads that ran with several numbers of Ps. */
function scalingTables(rows: Row[]): string[] {
  const series = [...new Set(rows.map(({ name }) => name))]
    .map((name) => rows.filter((row) => row.name === name))
    .filter((runs) => runs.length > 1);
  if (series.length === 0) return [];
  const lines = series.map((runs) => {
    const medians = runs.map(({ gort }) => Number(gort.figures?.median));
    const cell = (row: Row, i: number): string =>
      `${formatMedian(row, row.gort)} (${formatPercent(medians[i] / medians[0])})`;
    return [runs[0].title, ...runs.map(cell)];
  });
  const headings = ["workload", ...series[0].map(({ procs }) => `--procs ${procs}`)];
  return [`Scaling: gort's median, and its share of the first column's\n${formatTable(headings, lines, 1)}`];
}

function formatBesideGo({ procs, workloads, geometricMean, best, worst }: BesideGo): string {
  const times = (ratio: number): string => `${formatNumber(ratio, 2)}×`;
  return (
    `Geometric mean of ${workloads} with --procs ${procs}: ${times(geometricMean)} Go's time. ` +
    `Best: ${best.name}, ${times(best.ratio)}. Worst: ${worst.name}, ${times(worst.ratio)}.`
  );
}

function summary({ rows, besideGo, scale, machine, versions }: Results): string {
  const judged = rows.filter(({ met }) => met !== null);
  const missed = judged.filter(({ met }) => !met).map(({ name }) => name);
  return [
    `Targets met: ${judged.length - missed.length} of ${judged.length}.${missed.length > 0 ? ` Missed: ${missed.join(", ")}.` : ""}`,
    ...besideGo.map(formatBesideGo),
    ...(scale === 1 ? [] : [`Sizes are multiplied by ${scale}. The targets are set for --scale 1.`]),
    "Figures are medians, spread is the range as a share of the median, and the size is gort's.",
    `${machine.cpu}, ${machine.cores} cores, ${formatNumber(machine.memoryBytes / 2 ** 30)} GiB, ${machine.system}`,
    `gort ${versions.gort}, Node ${versions.node} (V8 ${versions.v8}), ${versions.go ?? "no Go"}, Piscina ${versions.piscina}`,
  ].join("\n");
}

export function formatReport(results: Results): string {
  return [...sectionTables(results.rows), ...scalingTables(results.rows), summary(results)].join("\n\n");
}
