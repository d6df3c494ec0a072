import { formatNumber, formatPercent, formatProcs, formatTables, type Table } from "./table.ts";
import type { YieldResults } from "./yield.ts";

function latencyTable({ procs, repeat, durationMs, rows }: YieldResults): Table {
  const headings = [
    "scenario",
    "policy",
    "requests",
    "p50 µs",
    "p99 µs",
    "p99.9 µs",
    "background",
    "vs never",
    "parks",
    "needless",
  ];
  const cells = rows.map((row) => [
    row.scenario,
    row.policy,
    ...[row.requests, row.p50Us, row.p99Us, row.p999Us].map((value) => formatNumber(value)),
    `${formatNumber(row.backgroundOpsPerSec / 1000)}k/s`,
    formatPercent(row.backgroundVsNever),
    formatNumber(row.parks),
    formatNumber(row.needlessParks),
  ]);
  const title = `Background yield on ${formatProcs(procs)}, ${repeat} × ${durationMs} ms a row. Latency runs from a request's intended arrival to its start.`;
  return { title, headings, rows: cells, textColumns: 2 };
}

function starvationTable({ rows }: YieldResults): Table[] {
  const cells = rows.flatMap(({ policy, withFairness, ...plain }) =>
    withFairness === undefined
      ? []
      : [
          [
            policy,
            ...[plain, withFairness].flatMap((run) => [
              formatNumber(run.longestParkMs, 1),
              formatNumber(run.backgroundFairness, 2),
            ]),
          ],
        ],
  );
  const fairnessMs = rows.find((row) => row.withFairness)?.withFairness?.fairnessMs;
  const headings = [
    "policy",
    "longest park ms",
    "evenness",
    `with backgroundYield(${fairnessMs}): park ms`,
    "evenness",
  ];
  const title = "Starvation in overload. Evenness is 1 when all background goroutines get equal shares.";
  return cells.length === 0 ? [] : [{ title, headings, rows: cells, textColumns: 1 }];
}

function bookkeepingTable({ bookkeeping }: YieldResults): Table {
  const never = bookkeeping.find(({ policy }) => policy === "never");
  const cells = bookkeeping.map((row) => [
    row.policy,
    ...(["spawnNs", "roundTripNs"] as const).flatMap((cost) => [
      formatNumber(row[cost]),
      formatPercent(never ? row[cost] / never[cost] : null),
    ]),
  ]);
  const headings = ["policy", "spawn ns", "vs never", "round trip ns", "vs never"];
  return {
    title: "Bookkeeping, on a load with no background work: the best of nine rounds.",
    headings,
    rows: cells,
    textColumns: 1,
  };
}

export function yieldTables(results: YieldResults): Table[] {
  return [latencyTable(results), ...starvationTable(results), bookkeepingTable(results)];
}

export function formatYieldResults(results: YieldResults): string {
  return formatTables(yieldTables(results));
}
