// The scale experiment as tables, and as a page.

import { basename } from "node:path";
import { groupsOf } from "../collections.ts";
import { formatCount, formatFigure, formatVerdict } from "../format.ts";
import { curveFigure } from "../page/figures.ts";
import type { Facts, Page, Section } from "../page/model.ts";
import { definitionOf, lookOf } from "../policy-looks.ts";
import { formatPercent, formatProcs, formatTables, type Table } from "../table.ts";
import { formatCosts } from "./costs.ts";
import type { ScaleResults, ScaleRow } from "./results.ts";
import { describeSharing, waitingShare } from "./verdict.ts";

/** With several policies, the tables have fewer lines of each. */
const HOTTEST_SHOWN = { alone: 8, among: 2 };

function optional(value: number | null, factor = 1): string {
  return value === null ? "-" : formatFigure(factor * value);
}

function countTable(rows: ScaleRow[]): Table {
  return {
    title: `${rows[0].name}: counts for an operation, and the modelled throughput`,
    headings: [
      "policy",
      "Ps",
      "atomics",
      "lock waits",
      "transfers",
      "false sharing",
      "model: Ps awake",
      "model: ns/op",
      "model: ops/µs",
    ],
    rows: rows.map((row) => [
      row.label,
      String(row.procs),
      ...[row.atomicsPerOp, row.lockWaitsPerOp, row.transfersPerOp, row.falseSharingPerOp].map(formatCount),
      optional(row.modelledBusyProcs),
      optional(row.modelledNsPerOp),
      optional(row.modelledOpsPerSec, 1e-6),
    ]),
    textColumns: 1,
  };
}

function hottestTable(rows: ScaleRow[]): Table[] {
  const procs = Math.max(...rows.map((row) => row.procs));
  const widest = rows.filter((row) => row.procs === procs);
  const lines = widest.flatMap((row) =>
    row.hottest
      .slice(0, widest.length === 1 ? HOTTEST_SHOWN.alone : HOTTEST_SHOWN.among)
      .map((line) => [
        ...[row.label, line.field, describeSharing(line), line.source, String(line.lines)],
        formatCount(line.transfersPerOp),
        formatPercent(waitingShare(row, line)),
      ]),
  );
  const headings = ["policy", "field", "sharing", "source", "lines", "transfers", "model: waiting"];
  const title = `${rows[0].name}: the hottest lines on ${formatProcs(procs)}`;
  return lines.length === 0 ? [] : [{ title, headings, rows: lines, textColumns: 4 }];
}

const byBenchmark = (rows: ScaleRow[]): ScaleRow[][] => groupsOf(rows, ({ name }) => [name]);

function tablesOf({ rows }: ScaleResults): Table[] {
  return byBenchmark(rows).flatMap((own) => [countTable(own), ...hottestTable(own)]);
}

function describeModel({ model }: ScaleResults): string {
  return `${model.note} Its costs, in nanoseconds, are from ${model.costsFrom}: --costs ${formatCosts(model.costsNs)}`;
}

export function formatScaleResults(results: ScaleResults): string {
  const verdict = [...results.verdict, describeModel(results)];
  return `${formatTables(tablesOf(results))}\n\n${formatVerdict({ ...results, verdict })}`;
}

const CURVES: [figure: string, isLogarithmic: boolean, of: (row: ScaleRow) => number | null][] = [
  ["modelled operations a µs", true, ({ modelledOpsPerSec: rate }) => rate && rate / 1e6],
  ["transfers for an operation", false, (row) => row.transfersPerOp],
  ["atomics for an operation", false, (row) => row.atomicsPerOp],
];

function sectionOf(rows: ScaleRow[]): Section {
  const policies = groupsOf(rows, ({ label }) => [label]).map((own) => own.sort((a, b) => a.procs - b.procs));
  const sources = policies.map(([{ source }]) => source);
  const figures = CURVES.map(([figure, isLogarithmic, of]) => {
    const lines = policies.map((own) => ({
      subject: own[0],
      ys: own.map(of).map((value) => (value === null ? null : { value, low: null, high: null })),
    }));
    const curve = {
      figure,
      where: rows[0].name,
      isLogarithmic,
      along: "Ps",
      xs: policies[0].map(({ procs }) => procs),
      lines,
    };
    return curveFigure(curve, ({ source }) => lookOf(source, sources));
  });
  return { title: rows[0].name, introduction: "Throughput is a model. The other two are counts.", figures };
}

const COLUMNS: Facts = [
  ["atomics", "Locked instructions: every atomic operation but a load."],
  ["lock waits", "How often a lock of the runtime or of the program was found held."],
  ["transfers", "Cache lines of 64 bytes that a P took from another."],
  ["false sharing", "The transfers that would not happen if each word had a line to itself."],
  ["model: ns/op", "The modelled time from one operation to the next, over all Ps."],
  ["lines", "How many cache lines a row stands for, such as the same line of every P."],
  [
    "model: waiting",
    "The share of all Ps' modelled time that they wait for those lines, or for a lock of the runtime in them.",
  ],
];

export function scalePage(results: ScaleResults): Page {
  const { rows, file, warnings, verdict, model } = results;
  const policies = groupsOf(rows, ({ label }) => [label]).map(([row]): Facts[number] => [row.label, definitionOf(row)]);
  return {
    title: `gort lab scale: a model of ${file === undefined ? "the scheduler" : basename(file)} on many cores`,
    warnings,
    verdict,
    introduction: `The real runtime ran on one core, with a virtual clock for each P. ${model.note}`,
    tables: tablesOf(results),
    definitions: [
      ["The columns", COLUMNS],
      ["The policies", policies],
    ],
    hasChartsFirst: true,
    sections: byBenchmark(rows).map(sectionOf),
    settings: [
      ["Benchmarks", file ?? "built in"],
      ["Costs from", model.costsFrom],
      ...Object.entries(model.costsNs).map(([name, ns]): Facts[number] => [name, `${ns} ns`]),
    ],
  };
}
