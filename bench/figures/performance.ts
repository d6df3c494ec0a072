// The tables of docs/performance.md.

import { formatEstimate, formatShare } from "../../src/lab/format.ts";
import type { GCResults } from "../../src/lab/gc/results.ts";
import { median } from "../../src/lab/statistics.ts";
import { formatNumber } from "../../src/lab/table.ts";
import { MIB } from "../../src/mem/layout.ts";
import type { CollectorRow } from "../collector.ts";
import type { ServerRow } from "../http.ts";
import type { LimitRow } from "../limit.ts";
import { compareWithGo, type Results, type Row } from "../suite/results.ts";
import { SECTIONS } from "../suite/workloads.ts";
import { byRow, method, only, overRuns, table, target } from "./cells.ts";
import { load, type Source } from "./sources.ts";

const THREE_RUNS = "Brackets are the range of three runs.";
const SEEDS_A_SECOND = 150;

const suite = (): Results[] => load<Results>("suite").runs;

function sideOf(runs: Row[], side: "gort" | "peer"): string {
  const medians = runs.flatMap((row) => row[side]?.figures?.median ?? []);
  return medians.length === 0 ? "" : overRuns(medians, runs[0].unit === "%" ? "%" : ` ${runs[0].unit}`);
}

function ratioOf(runs: Row[]): string {
  const ratios = runs.flatMap(({ ratio }) => ratio ?? []);
  return ratios.length === 0 ? "" : overRuns(ratios, runs[0].isSpeedUp ? "× faster" : "×");
}

function section(name: string): string {
  const rows = byRow(suite()).filter(([first]) => first.section === name);
  return table(
    ["Workload", "Size", "gort", "Peer", "Ratio", "Target"],
    rows.map((runs) => {
      const [{ title, gort, peer, target: text }] = runs;
      return [
        title,
        formatNumber(gort.size),
        sideOf(runs, "gort"),
        peer === null ? "" : `${peer.label}: ${sideOf(runs, "peer")}`,
        ratioOf(runs),
        text === null
          ? ""
          : target(
              text,
              runs.map(({ met }) => met === true),
            ),
      ];
    }),
  );
}

function meanBesideGo(what: string, isCounted: (row: Row) => boolean): string[] {
  const means = suite().map(({ rows }) => compareWithGo(rows.filter(isCounted))[0]);
  return [
    `${what}: the geometric mean of ${means[0].workloads}`,
    overRuns(
      means.map((mean) => mean.geometricMean),
      "× Go's time",
    ),
  ];
}

function summary(): string {
  const [{ machine, versions, rows }] = suite();
  const met = suite().map((run) => run.rows.filter((row) => row.met).length);
  const figures = [
    meanBesideGo("Workloads with a twin in Go", () => true),
    meanBesideGo("Those with everyday data", (row) => row.section === "everyday"),
    [`Targets that are met, of ${rows.filter((row) => row.met !== null).length}`, overRuns(met)],
  ];
  return `${table(["On two Ps", "gort"], figures)}

The machine is a virtual ${machine.cpu} with ${machine.cores} cores and ${formatNumber(machine.memoryBytes / 2 ** 30)} GiB: ${machine.system}, Node ${versions.node}, ${versions.go} and Piscina ${versions.piscina}.`;
}

function headline(): string {
  const rows = byRow(suite());
  const named = (name: string): Row[] => only(rows, ([first]) => first.name === name);
  const ranked = rows
    .filter(([first]) => compareWithGo([first]).length > 0)
    .sort((a, b) => median(a.map(({ ratio }) => Number(ratio))) - median(b.map(({ ratio }) => Number(ratio))));
  const besideGo = (runs: Row[], after = ""): string[] => [
    runs[0].title + after,
    ratioOf(runs).replace("×", "× Go's time"),
  ];
  return table(
    ["On two Ps", "The middle of three runs (their range)"],
    [
      meanBesideGo("Workloads with a twin in Go", () => true),
      besideGo(ranked[0], " (the best)"),
      besideGo(ranked[ranked.length - 1], " (the worst)"),
      besideGo(named("records")),
      besideGo(named("ping-pong")),
      [named("parked")[0].title, `${sideOf(named("parked"), "gort")}. Go: ${sideOf(named("parked"), "peer")}`],
      [named("spawn-join")[0].title, ratioOf(named("spawn-join")).replace("faster", "Piscina's rate")],
    ],
  );
}

function cycles(): string {
  const stored = load<{ rows: CollectorRow[] }>("collector");
  const growth = ([early, late]: number[]): number => late - early;
  const columns: Record<string, (row: CollectorRow) => number> = {
    Cycles: (row) => row.cycles,
    "Median end, % of goal": (row) => row.end.median,
    "Highest end": (row) => row.end.most,
    "Pause p50, µs": (row) => 1000 * row.pauseMs.p50,
    "p99, µs": (row) => 1000 * row.pauseMs.p99,
    "`sys`, MiB": (row) => row.sysMiB[1],
    "Its growth": (row) => Math.round(growth(row.sysMiB)),
    "RSS growth": (row) => Math.round(growth(row.rssMiB)),
  };
  const rows = byRow(stored.runs).map((runs) => [
    runs[0].title,
    ...Object.values(columns).map((of) => overRuns(runs.map(of))),
  ]);
  return `${table(["Load", ...Object.keys(columns)], rows)}\n\n${method(stored, THREE_RUNS)}`;
}

function limits(): string {
  const stored = load<{ rows: LimitRow[] }>("limit");
  const rows = byRow(stored.runs).map((runs) => [
    runs[0].title,
    overRuns(
      runs.map(({ value }) => value),
      runs[0].unit,
    ),
  ]);
  return `${table(["What", "Figure"], rows)}\n\n${method(stored, THREE_RUNS)}`;
}

function settings(): string {
  const stored = load<GCResults>("lab-gc");
  const rows = stored.runs[0].rows.map(({ setting, estimates }) => [
    setting,
    formatEstimate(estimates.cycles),
    formatShare(estimates.gcCpuFraction),
    formatEstimate(estimates.peakHeapBytes, 1 / MIB),
    formatEstimate(estimates.peakRssBytes, 1 / MIB),
    formatEstimate(estimates.goalDistance, 100, "%", -1),
    formatEstimate(estimates.p99Us, 1 / 1000),
  ]);
  const headings = ["Setting", "Cycles", "GC CPU", "Peak heap, MiB", "Peak RSS, MiB", "From goal", "p99, ms"];
  return `${table(headings, rows)}\n\n${method(stored, "Brackets are 95% intervals.")}`;
}

function http(): string {
  const stored = load<{ rows: ServerRow[] }>("http");
  const columns: Record<string, Exclude<keyof ServerRow, "title">> = {
    "Requests a second, 16 clients": "rate",
    "Their p99": "saturatedP99",
    "p50 at 300 a second": "steadyP50",
    p99: "steadyP99",
    "p99 if one in 20 is long and hangs up": "mixedP99",
    "The job's steps a second": "jobRate",
  };
  const rows = stored.runs[0].rows.map((row) => [
    row.title,
    ...Object.values(columns).map((key) => formatEstimate(row[key])),
  ]);
  const brackets =
    "A rate is the median of 20 turns, with its quartiles. A latency is in ms and over all turns, with its range over the quarters of the run.";
  return `${table(["Server", ...Object.keys(columns)], rows)}\n\n${method(stored, brackets)}`;
}

function stress(): string {
  const rows = (["stress-two", "stress-more", "stress-scenario"] satisfies Source[]).map((source) => {
    const { command, runs } = load<{ seeds: number; steps: number; seedsPerSecond: number }>(source);
    const rates = runs.map(({ seedsPerSecond }) => seedsPerSecond);
    return [
      `\`${command.replace(/^gort stress | --json$/g, "")}\``,
      formatNumber(runs[0].steps / runs[0].seeds),
      overRuns(rates),
      target(
        `≥ ${SEEDS_A_SECOND}`,
        rates.map((rate) => rate >= SEEDS_A_SECOND),
      ),
    ];
  });
  return `${table(["`gort stress`", "Steps a seed", "Seeds a second", "Target"], rows)}\n\n${THREE_RUNS}`;
}

export const PERFORMANCE = {
  ...Object.fromEntries(SECTIONS.map(({ name }) => [name, () => section(name)])),
  headline,
  summary,
  cycles,
  limits,
  settings,
  http,
  stress,
};
