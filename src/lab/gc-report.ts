import { MIB } from "../mem/layout.ts";
import type { GCResults } from "./gc.ts";
import { formatNumber, formatPercent, formatProcs, formatTables, type Table } from "./table.ts";

export function gcTable({ procs, rows }: GCResults): Table {
  const headings = [
    "setting",
    "cycles",
    "GC CPU",
    "peak heap MiB",
    "peak RSS MiB",
    "final RSS MiB",
    "from goal",
    "p99 ms",
    "limiter",
  ];
  const cells = rows.map((row) => [
    row.setting,
    formatNumber(row.cycles),
    formatPercent(row.gcCpuFraction),
    ...[row.peakHeapBytes, row.peakRssBytes, row.finalRssBytes].map((size) => formatNumber(size / MIB)),
    formatPercent(row.goalDistance),
    formatNumber(row.p99Us / 1000, 1),
    row.limiterEngaged ? "on" : "-",
  ]);
  const title = `A service with 16 MiB live, and 32 MiB in its spike, on ${formatProcs(procs)}.`;
  return { title, headings, rows: cells, textColumns: 1 };
}

export function formatGCResults(results: GCResults): string {
  return formatTables([gcTable(results)]);
}
