// npm run bench:limit: the memory limit, the limiter, the scavenger and a ballast.

import { formatNumber, formatPercent } from "../src/lab/table.ts";
import { runProgram } from "./child.ts";

const churn = (totalMiB: number, ballastMiB: number, settings = {}) =>
  runProgram("limit", ["churn", 64, totalMiB, ballastMiB], settings);

const limited = await churn(8192, 0, { GOGC: "off", GOMEMLIMIT: "128MiB" });
console.log(
  `64 MiB live, GOGC=off, a 128 MiB limit, 8 GiB of churn: the peak is ${formatPercent(limited.peakMiB / 128)} of the limit`,
);

const [free, squeezed] = [await churn(16384, 0), await churn(16384, 0, { GOMEMLIMIT: "32MiB" })];
console.log(
  `A 32 MiB limit, 16 GiB of churn: ${formatNumber(squeezed.ms / free.ms, 2)} times the ${formatNumber(free.ms)} ms with no limit`,
);

const ballasted = await churn(16384, 1024);
console.log(
  `A 1 GiB ballast: ${ballasted.cycles} cycles against ${free.cycles}, and it adds ${formatNumber(ballasted.ballastRss, 1)} MiB to RSS`,
);

for (const [title, forced] of [
  ["freeOSMemory", 1],
  ["The background scavenger", 0],
]) {
  const { share, ms } = await runProgram("limit", ["drop", 512, forced]);
  console.log(`${title}: RSS falls by ${formatPercent(share)} of 512 MiB in ${formatNumber(ms)} ms`);
}

const idle = await runProgram("limit", ["idle", 20_000_000], { GODEBUG: "gcperiod=2000" });
console.log(
  `A periodic cycle of an idle program: ${formatPercent(idle.share)} of the Ps' time, for ${formatNumber(idle.ms)} ms`,
);
