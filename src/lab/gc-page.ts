// The page of `gort lab gc --html`.

import { MIB } from "../mem/layout.ts";
import type { GCResults, GCRow } from "./gc.ts";
import { gcTable } from "./gc-report.ts";
import type { Facts, Figure, Page, Point, Series } from "./page/model.ts";
import type { History } from "./programs/gc-load.ts";
import { formatNumber, formatPercent } from "./table.ts";

const HEADROOM = 1.08;

const COLUMNS: Facts = [
  ["GC CPU", "The collector's share of all the Ps' time, without marking on idle Ps."],
  ["RSS", "The whole process, with each thread's V8 heap. The final figure is from the end of the idle phase."],
  ["from goal", "How far above its goal the heap was when marking ended: the median over the cycles."],
  ["p99", "From a request's intended arrival to its end."],
  ["limiter", "Whether the GC CPU limiter turned assists off at any time."],
];

function heapFigure(row: GCRow, { samples, limit, spike }: History): Figure {
  const endMs = samples.at(-1)?.atMs ?? spike.toMs;
  const over = (size: "heap" | "goal"): Point[] =>
    samples.map(({ atMs, [size]: bytes }) => ({
      x: atMs,
      y: bytes / MIB,
      note: `${size}: ${formatNumber(bytes / MIB, 1)} MiB at ${formatNumber(atMs)} ms`,
    }));
  const level = (y: number, ...times: number[]): Point[] => times.map((x) => ({ x, y }));
  const highest = Math.max(limit ?? 0, ...samples.flatMap(({ heap, goal }) => [heap, goal]));
  const top = Math.ceil((HEADROOM * highest) / MIB);
  const limits: Series[] =
    limit === null
      ? []
      : [{ label: "limit", color: "#c1121f", lineWidth: 2, dash: [2, 3], points: level(limit / MIB, 0, endMs) }];
  const series: Series[] = [
    { label: "heap", color: "#0072b2", lineWidth: 1.5, points: over("heap") },
    { label: "goal", color: "#e69f00", lineWidth: 2, dash: [6, 3], points: over("goal") },
    ...limits,
    { label: "spike", color: "#00000014", lineWidth: 0, filled: true, points: level(top, spike.fromMs, spike.toMs) },
  ];
  const cycles = `${formatNumber(row.cycles)} ${row.cycles === 1 ? "cycle" : "cycles"}`;
  const reading =
    limit === null
      ? "The heap climbs towards its goal, and drops when a cycle frees garbage; no limit is set."
      : "The limit holds the goal down, but the heap stays above the limit if the live data does not fit.";
  return {
    title: row.setting,
    caption: `${reading} This run had ${cycles}, and the collector took ${formatPercent(row.gcCpuFraction)} of the CPU.`,
    heightPx: 280,
    plot: { x: { title: "time (ms)", min: 0, max: endMs }, y: { title: "size (MiB)", min: 0, max: top }, series },
  };
}

export function gcPage(results: GCResults, histories: History[]): Page {
  const { procs, durationMs, rows } = results;
  return {
    title: "gort lab gc",
    introduction:
      "What does each setting of the collector cost in memory and in CPU? One service with a cache runs under each: a steady phase, a spike with twice the requests and twice the live data, and then idle time.",
    sections: [
      {
        title: "Heap against goal and limit",
        introduction:
          "The heap is the objects that are live or not yet swept. The goal is the size at which a cycle is meant to finish marking. Each chart has its own scales, and a run that falls behind takes longer.",
        figures: rows.map((row, i) => heapFigure(row, histories[i])),
      },
    ],
    tables: [gcTable(results)],
    columns: COLUMNS,
    settings: [
      ["Ps", String(procs)],
      ["Phases", `${durationMs} ms steady, ${durationMs / 2} ms of spike, ${durationMs / 2} ms idle`],
    ],
  };
}
