import { formatNumber, formatPercent, formatTable } from "./table.ts";
import type { YieldResults } from "./yield.ts";

function latencyTable({ rows }: YieldResults): string {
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
  return formatTable(headings, cells, 2);
}

function starvationTable({ rows }: YieldResults): string[] {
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
  return cells.length === 0 ? [] : [`${title}\n${formatTable(headings, cells, 1)}`];
}

function bookkeepingTable({ bookkeeping }: YieldResults): string {
  const never = bookkeeping.find(({ policy }) => policy === "never");
  const cells = bookkeeping.map((row) => [
    row.policy,
    ...(["spawnNs", "roundTripNs"] as const).flatMap((cost) => [
      formatNumber(row[cost]),
      formatPercent(never ? row[cost] / never[cost] : null),
    ]),
  ]);
  return `Bookkeeping, on a load with no background work.\n${formatTable(["policy", "spawn ns", "vs never", "round trip ns", "vs never"], cells, 1)}`;
}

export function formatYieldResults(results: YieldResults): string {
  const { procs, repeat, durationMs } = results;
  const title = `Background yield on ${procs} ${procs === 1 ? "P" : "Ps"}, ${repeat} × ${durationMs} ms a row. Latency runs from a request's intended arrival to its start.`;
  return [`${title}\n${latencyTable(results)}`, ...starvationTable(results), bookkeepingTable(results)].join("\n\n");
}
