// npm run bench:gc: the pacer's aim, the pauses, and whether memory stays flat, on two Ps.

import { median, sum } from "../src/lab/statistics.ts";
import { formatNumber, formatTable } from "../src/lab/table.ts";
import { runProgram } from "./child.ts";

const LOADS = [
  ["10 GiB over 50 MiB live", "trees", "10240", "50"],
  ["15 GiB over 500 MiB live", "trees", "15360", "500"],
  ["100 million goroutines", "goroutines", "100000000"],
];

/** The upper edge of the bucket that the quantile falls in. */
function pauseMs({ counts, buckets }: { counts: number[]; buckets: number[] }, q: number): string {
  let left = q * sum(counts);
  const bucket = counts.findIndex((count) => {
    left -= count;
    return left <= 0;
  });
  return formatNumber(1000 * buckets[bucket + 1], 2);
}

async function measure([title, ...args]: string[]): Promise<string[]> {
  console.error(title);
  const { cycles, ends, samples, pauses } = await runProgram("heap", args);
  const range = [Math.min(...ends), median(ends), Math.max(...ends)]
    .map((percent) => formatNumber(percent))
    .join(" / ");
  const growth = (column: number): string =>
    `${formatNumber(samples[1][column])} → ${formatNumber(samples.at(-1)[column])}`;
  return [title, String(cycles), range, pauseMs(pauses, 0.5), pauseMs(pauses, 0.99), growth(0), growth(1)];
}

const rows = [];
for (const load of LOADS) rows.push(await measure(load));
console.log(formatTable(["load", "cycles", "end, % of goal", "pause p50 ms", "p99 ms", "sys MiB", "RSS MiB"], rows, 1));
console.log("End is least / median / most. Memory is after a fifth of the work, and at its end.");
