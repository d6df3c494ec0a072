// The page of `gort lab gc --html`.

import { MIB } from "../../mem/layout.ts";
import { machineFacts } from "../machine.ts";
import type { Facts, Figure, Page, Point, Series } from "../page/model.ts";
import { formatNumber, formatPercent } from "../table.ts";
import { gcTables } from "./report.ts";
import type { GCResults, GCRow } from "./results.ts";
import type { History } from "./run.ts";

const HEADROOM = 1.08;

const COLUMNS: Facts = [
  ["(a–b)", "The 95% confidence interval, from how the rounds differ. Each run has a process of its own."],
  ["against the default", "What differs by more than the noise floor, and by far more than its own interval."],
  ["GC CPU", "The collector's share of all the Ps' time, without marking on idle Ps."],
  ["RSS", "The whole process, with each thread's V8 heap. The final figure is from the end of the run."],
  ["from goal", "How far above its goal the heap was when marking ended: the median over the cycles."],
  ["p99", "From a request's intended arrival to its end."],
  ["limiter", "Whether the GC CPU limiter turned assists off at any time."],
];

function heapFigure(row: GCRow, { samples, cycles, limit, spike }: History): Figure {
  const endMs = samples[samples.length - 1].atMs;
  const over = (size: "heap" | "goal"): Point[] =>
    samples.map(({ atMs, [size]: bytes }) => ({
      x: atMs,
      y: bytes / MIB,
      note: `${size}: ${formatNumber(bytes / MIB, 1)} MiB at ${formatNumber(atMs)} ms`,
    }));
  const level = (y: number, ...times: number[]): Point[] => times.map((x) => ({ x, y }));
  const highest = [...samples, ...cycles].reduce((most, { heap, goal }) => Math.max(most, heap, goal), limit ?? 0);
  const top = Math.ceil((HEADROOM * highest) / MIB);
  const limits: Series[] =
    limit === null
      ? []
      : [{ label: "limit", color: "#c1121f", lineWidth: 2, dash: [2, 3], points: level(limit / MIB, 0, endMs) }];
  const ends = cycles.map(({ atMs, heap, goal }) => ({
    x: atMs,
    y: heap / MIB,
    note: `marking ended at ${formatNumber(heap / MIB, 1)} MiB, for a goal of ${formatNumber(goal / MIB, 1)}`,
  }));
  const series: Series[] = [
    { label: "cycle ends", color: "#222222", marker: { shape: "triangle", radius: 3 }, points: ends },
    { label: "heap", color: "#0072b2", lineWidth: 1.5, points: over("heap") },
    { label: "goal", color: "#e69f00", lineWidth: 2, stepped: true, points: over("goal") },
    ...limits,
    ...(spike === null
      ? []
      : [
          {
            label: "spike",
            color: "#00000014",
            lineWidth: 0,
            filled: true,
            points: level(top, spike.fromMs, spike.toMs),
          },
        ]),
  ];
  const [run] = row.samples;
  const reading =
    limit === null
      ? "The heap climbs towards its goal, and drops when a cycle frees garbage; no limit is set."
      : "The limit holds the goal down, but the heap stays above the limit if the live data does not fit.";
  return {
    title: row.setting,
    caption: `${reading} This run had ${formatNumber(run.cycles)} ${run.cycles === 1 ? "cycle" : "cycles"}, and the collector took ${formatPercent(run.gcCpuFraction)} of the CPU.`,
    heightPx: 280,
    plot: { x: { title: "time (ms)", min: 0, max: endMs }, y: { title: "size (MiB)", min: 0, max: top }, series },
  };
}

export function gcPage(results: GCResults, histories: History[]): Page {
  const { procs, durationMs, repeat, file, machine, warnings, verdict, rows } = results;
  const load =
    file === undefined
      ? "One service with a cache runs under each: a steady phase, a spike with twice the requests and twice the live data, and then idle time."
      : `The main function of ${file} runs under each.`;
  return {
    title: "gort lab gc",
    warnings,
    verdict,
    introduction: `What does each setting of the collector cost in memory and in CPU? ${load}`,
    sections: [
      {
        title: "Heap against goal and limit",
        introduction:
          "The heap is the objects that are live or not yet swept. The goal is the size at which a cycle is meant to finish marking. Each chart is the first round, sampled every 10 ms, so it marks at most one cycle in that time. It has its own scales, and a run that falls behind takes longer.",
        figures: rows.map((row, i) => heapFigure(row, histories[i])),
      },
    ],
    tables: gcTables(results),
    definitions: [["The columns", COLUMNS]],
    settings: [
      ...machineFacts(machine),
      ["Ps", String(procs)],
      ["Rounds", String(repeat)],
      file === undefined
        ? ["Phases", `${durationMs} ms steady, ${durationMs / 2} ms of spike, ${durationMs / 2} ms idle`]
        : ["Program", file],
    ],
  };
}
