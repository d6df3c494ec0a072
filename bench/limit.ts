// npm run bench:limit [-- --json]: the memory limit, the limiter, the scavenger and a ballast.

import { formatFigure } from "../src/lab/format.ts";
import { runProgram } from "./child.ts";

export interface LimitRow {
  title: string;
  value: number;
  unit: string;
}

const isJSON = process.argv.includes("--json");
const rows: LimitRow[] = [];

function report(title: string, value: number, unit = ""): void {
  rows.push({ title, value, unit });
  if (!isJSON) console.log(`${title}: ${formatFigure(value)}${unit}`);
}

const churn = (totalMiB: number, ballastMiB: number, settings = {}) =>
  runProgram("limit", ["churn", 64, totalMiB, ballastMiB], settings);

const limited = await churn(8192, 0, { GOGC: "off", GOMEMLIMIT: "128MiB" });
report("The peak against a 128 MiB limit, with 64 MiB live and GOGC=off", (100 * limited.peakMiB) / 128, "%");

const [free, squeezed] = [await churn(16384, 0), await churn(16384, 0, { GOMEMLIMIT: "32MiB" })];
report("The time for 16 GiB of churn under a 32 MiB limit, against none", squeezed.ms / free.ms, "×");

const ballasted = await churn(16384, 1024);
report("The cycles in that churn, with no limit", free.cycles);
report("The same with a ballast of 1 GiB", ballasted.cycles);
report("What that ballast adds to RSS", ballasted.ballastRss, " MiB");

for (const [title, forced] of [
  ["freeOSMemory", 1],
  ["The background scavenger", 0],
]) {
  const { share, ms } = await runProgram("limit", ["drop", 512, forced]);
  report(`${title}: what it releases of 512 MiB`, 100 * share, "%");
  report(`${title}: the time for that`, ms, " ms");
}

const idle = await runProgram("limit", ["idle", 20_000_000], { GODEBUG: "gcperiod=2000" });
report("A periodic cycle of an idle program: its share of the Ps' time", 100 * idle.share, "%");
report("A periodic cycle of an idle program: its length", idle.ms, " ms");

if (isJSON) console.log(JSON.stringify({ version: 1, rows }, null, 2));
