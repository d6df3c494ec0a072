// The tables and the verdict of the collector experiment.

import { MIB } from "../../mem/layout.ts";
import { differs } from "../estimates.ts";
import {
  formatEstimate,
  formatFigure,
  formatList,
  formatNoiseFloor,
  formatRatio,
  formatShare,
  formatVerdict,
  formatVerdicts,
  ONE_ROUND,
} from "../format.ts";
import { formatPercent, formatProcs, formatTables, type Table } from "../table.ts";
import type { GCResults, GCRow } from "./results.ts";
import { CONTROL, judgedFigures } from "./settings.ts";

export function gcTables({ procs, repeat, file, rows }: GCResults): Table[] {
  const judged = judgedFigures(file !== undefined);
  const load = file ?? "A service with 16 MiB live, and 32 MiB in its spike,";
  return [
    {
      title: `${load} on ${formatProcs(procs)}, in ${repeat} shuffled ${repeat === 1 ? "round" : "rounds"}. Brackets are 95% intervals.`,
      headings: [
        "setting",
        "GC CPU",
        "peak heap MiB",
        file === undefined ? "p99 ms" : "time ms",
        "against the default",
      ],
      rows: rows.map(({ setting, estimates, vsDefault }) => [
        setting,
        formatShare(estimates.gcCpuFraction),
        formatEstimate(estimates.peakHeapBytes, 1 / MIB),
        file === undefined ? formatEstimate(estimates.p99Us, 1 / 1000) : formatEstimate(estimates.elapsedMs),
        formatVerdicts(judged.map(([metric, name]) => [vsDefault[metric], [`less ${name}`, `more ${name}`]])),
      ]),
      textColumns: 1,
      note: formatNoiseFloor(judged.map(([metric, name]) => [name, rows[0].noiseFloor?.[metric]])),
    },
    {
      title: "The same runs: pacing, and the whole process.",
      headings: ["setting", "cycles", "from goal", "peak RSS MiB", "final RSS MiB", "limiter"],
      rows: rows.map(({ setting, estimates, limiterEngaged }) => [
        setting,
        formatEstimate(estimates.cycles),
        formatEstimate(estimates.goalDistance, 100, "%", -1),
        formatEstimate(estimates.peakRssBytes, 1 / MIB),
        formatEstimate(estimates.finalRssBytes, 1 / MIB),
        limiterEngaged ? "on" : "-",
      ]),
      textColumns: 1,
    },
  ];
}

export function gcVerdict({ repeat, file, rows: [usual, ...others] }: GCResults): string[] {
  const judged = judgedFigures(file !== undefined);
  const summary = `By default the collector takes ${formatPercent(usual.gcCpuFraction)} of the CPU in ${usual.cycles} ${usual.cycles === 1 ? "cycle" : "cycles"}, and the heap peaks at ${formatFigure(usual.peakHeapBytes / MIB)} MiB.`;
  if (repeat === 1) return [summary, ONE_ROUND];
  const changesOf = ({ vsDefault }: GCRow): string[] =>
    judged.flatMap(([metric, name]) =>
      differs(vsDefault[metric]) ? [`${formatRatio(vsDefault[metric]?.value ?? 0)} the ${name}`] : [],
    );
  const tried = others.filter(({ setting }) => setting !== CONTROL);
  const alike = tried.filter((row) =>
    judged.every(([metric]) => (row.vsDefault[metric]?.verdict ?? "no difference") === "no difference"),
  );
  const quoted = ({ setting }: GCRow): string => (setting.includes(",") ? `"${setting}"` : setting);
  const holds = changesOf(others.find(({ setting }) => setting === CONTROL) as GCRow).length === 0;
  return [
    summary,
    ...tried.flatMap((row) =>
      changesOf(row).length === 0 ? [] : [`${quoted(row)} has ${formatList(changesOf(row))}.`],
    ),
    ...(alike.length === 0 ? [] : [`No difference from the default: ${formatList(alike.map(quoted))}.`]),
    holds
      ? `The control holds: ${CONTROL} is the default by another name, and there is no difference.`
      : `The control fails: ${CONTROL} is the default by another name, and yet differs. Do not trust this run.`,
  ];
}

export function formatGCResults(results: GCResults): string {
  return `${formatTables(gcTables(results))}\n\n${formatVerdict(results)}`;
}
