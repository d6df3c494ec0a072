// The results of `gort bench` as a table, and as a page.

import { basename } from "node:path";
import { groupsOf } from "../collections.ts";
import type { Estimate } from "../estimates.ts";
import { formatCount, formatEstimate, formatShare, formatVerdict } from "../format.ts";
import { machineFacts } from "../machine.ts";
import { curveFigure } from "../page/figures.ts";
import type { Facts, Figure, Page } from "../page/model.ts";
import { hasPolicies, lookAt } from "../policy-looks.ts";
import { formatNumber, formatTables, type Table } from "../table.ts";
import type { BenchResults, BenchRow } from "./results.ts";
import { isSerial } from "./verdict.ts";

function tableOf({ rows, file, repeat, durationMs }: BenchResults): Table {
  const ifPolicies = (...cells: string[]): string[] => (hasPolicies(rows) ? cells : []);
  return {
    title: `${basename(file)}: one operation, from ${repeat} ${repeat === 1 ? "round" : "rounds"} of about ${durationMs} ms`,
    headings: [
      ...[
        "benchmark",
        ...ifPolicies("policy"),
        "Ps",
        "ns/op",
        "speed-up",
        ...ifPolicies(`vs ${rows[0].label}`),
        "cores",
      ],
      ...["bytes", "allocs", "steals", "migrations", "pins"],
    ],
    rows: rows.map((row) => [
      ...[row.name, ...ifPolicies(row.label), String(row.procs), formatEstimate(row.estimates.nsPerOp)],
      formatEstimate(row.estimates.speedUp, 1, "×"),
      ...ifPolicies(formatShare(row.vsFirstPolicy)),
      `${formatNumber(row.cores, 1)}${isSerial(row) ? " (serial)" : ""}`,
      ...[row.bytesPerOp, row.allocsPerOp, row.stealsPerOp, row.migrationsPerOp, row.pinsPerOp].map(formatCount),
    ]),
    textColumns: hasPolicies(rows) ? 2 : 1,
  };
}

export function formatBenchResults(results: BenchResults): string {
  const hasVerdict = results.verdict.length + results.warnings.length > 0;
  return [formatTables([tableOf(results)]), ...(hasVerdict ? [formatVerdict(results)] : [])].join("\n\n");
}

const COLUMNS: Facts = [
  ["ns/op", "The time from one operation to the next, over all Ps, with its 95% interval."],
  ["speed-up", "The time on one P, over this."],
  ["cores", "How many the process kept busy. A P that looks for work counts too."],
  ["bytes, allocs", "In the shared heap. Plain JavaScript objects are not counted."],
  ["steals", "Goroutines that a P took from another's queue."],
  ["migrations", "Goroutines that went on running on another P than before."],
  ["pins", "Goroutines that were tied to their thread by a value that cannot leave it."],
];

function figuresOf({ rows, file }: BenchResults): Figure[] {
  const lines = groupsOf(rows, ({ name, label }) => [name, label]).map((own, index) => ({
    subject: { index, label: hasPolicies(rows) ? `${own[0].name}, ${own[0].label}` : own[0].name },
    own: own.sort((a, b) => a.procs - b.procs),
  }));
  const figure = (name: string, isLogarithmic: boolean, of: (row: BenchRow) => Estimate | null): Figure =>
    curveFigure(
      {
        ...{ figure: name, where: basename(file), isLogarithmic, along: "Ps" },
        xs: lines[0].own.map(({ procs }) => procs),
        lines: lines.map(({ subject, own }) => ({ subject, ys: own.map(of) })),
      },
      ({ index }) => lookAt(index),
      "Each line is one benchmark, and the whiskers are 95% intervals.",
    );
  const hasSpeedUps = rows.some(({ estimates }) => estimates.speedUp !== null);
  return [
    figure("ns/op", true, ({ estimates }) => estimates.nsPerOp),
    ...(hasSpeedUps
      ? [figure("speed-up", false, ({ estimates }) => estimates.speedUp ?? { value: 1, low: null, high: null })]
      : []),
  ];
}

export function benchPage(results: BenchResults): Page {
  const { file, warnings, verdict, machine } = results;
  return {
    title: `gort bench: ${basename(file)}`,
    warnings,
    verdict,
    introduction: "Each benchmark was warmed up, and then called once in each round, in a new order.",
    tables: [tableOf(results)],
    definitions: [["The columns", COLUMNS]],
    sections: [{ title: "Curves", introduction: "The numbers of Ps are evenly spaced.", figures: figuresOf(results) }],
    settings: [["Benchmarks", file], ...machineFacts(machine)],
  };
}
