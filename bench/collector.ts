// npm run bench:gc [-- --json]: the pacer's aim, the pauses, and whether memory stays flat, on two Ps.

import { median, sum } from "../src/lab/statistics.ts";
import { formatNumber, formatTable } from "../src/lab/table.ts";
import { runProgram } from "./child.ts";

const LOADS = [
  ["10 GiB over 50 MiB live", "trees", "10240", "50"],
  ["15 GiB over 500 MiB live", "trees", "15360", "500"],
  ["100 million goroutines", "goroutines", "100000000"],
];

/** The upper edge of the bucket that the quantile falls in. */
function pauseMs({ counts, buckets }: { counts: number[]; buckets: number[] }, q: number): number {
  let left = q * sum(counts);
  const bucket = counts.findIndex((count) => {
    left -= count;
    return left <= 0;
  });
  return 1000 * buckets[bucket + 1];
}

export interface CollectorRow {
  title: string;
  cycles: number;
  /** Where cycles have ended, in percent of their goals. */
  end: { least: number; median: number; most: number };
  pauseMs: { p50: number; p99: number };
  /** After a fifth of the work, and at its end. */
  sysMiB: number[];
  rssMiB: number[];
}

async function measure([title, ...args]: string[]): Promise<CollectorRow> {
  console.error(title);
  const { cycles, ends, samples, pauses } = await runProgram("heap", args);
  const growth = (column: number): number[] => [samples[1][column], samples.at(-1)[column]];
  return {
    title,
    cycles,
    end: { least: Math.min(...ends), median: median(ends), most: Math.max(...ends) },
    pauseMs: { p50: pauseMs(pauses, 0.5), p99: pauseMs(pauses, 0.99) },
    sysMiB: growth(0),
    rssMiB: growth(1),
  };
}

function cells({ title, cycles, end, pauseMs, sysMiB, rssMiB }: CollectorRow): string[] {
  const whole = (values: number[], between: string): string => values.map((value) => formatNumber(value)).join(between);
  const pauses = [pauseMs.p50, pauseMs.p99].map((ms) => formatNumber(ms, 2));
  return [
    title,
    String(cycles),
    whole(Object.values(end), " / "),
    ...pauses,
    whole(sysMiB, " → "),
    whole(rssMiB, " → "),
  ];
}

const rows = [];
for (const load of LOADS) rows.push(await measure(load));
if (process.argv.includes("--json")) console.log(JSON.stringify({ version: 1, rows }, null, 2));
else {
  const headings = ["load", "cycles", "end, % of goal", "pause p50 ms", "p99 ms", "sys MiB", "RSS MiB"];
  console.log(formatTable(headings, rows.map(cells), 1));
  console.log("End is least / median / most. Memory is after a fifth of the work, and at its end.");
}
