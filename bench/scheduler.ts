// npm run bench: what the basic operations cost on two Ps, and what a sleeping program uses.

import { Bench } from "tinybench";
import { start } from "../src/host.ts";
import { formatNumber, formatTable } from "../src/lab/table.ts";
import type * as Loads from "./programs/scheduler.ts";

const LOADS = [
  ["pingPong", "unbuffered round trip", 200_000],
  ["spawnAndFinish", "start and finish a closure", 200_000],
  ["contendedMutex", "lock and unlock, 8 goroutines", 800_000],
  ["idleYield", "backgroundYield, nothing waiting", 10_000_000],
  ["allocate", "allocate 16 bytes", 5_000_000],
] as const;
const NAP_MS = 10_000;

const runtime = await start<typeof Loads>(new URL("./programs/scheduler.ts", import.meta.url), { procs: 2 });
const bench = new Bench({ time: 1500, iterations: 8, warmupIterations: 3, throws: true });
for (const [name, title, count] of LOADS) {
  bench.add(title, async () => {
    const done = await runtime.call(name, count);
    if (done !== count) throw new Error(`${name} did ${done} operations, not ${count}`);
  });
}
await bench.run();
const rows = bench.tasks.map(({ name, result }, i) => {
  if (result.state !== "completed") throw new Error(`${name} did not complete`);
  const { p50, min, max } = result.latency;
  return [name, ...[p50, min, max].map((ms) => formatNumber((ms * 1e6) / LOADS[i][2], 1))];
});
console.log(formatTable(["operation", "median ns", "least", "most"], rows, 1));

await runtime.call("nap", 1000);
const before = process.cpuUsage();
await runtime.call("nap", NAP_MS);
const { user, system } = process.cpuUsage(before);
console.log(`\nA sleeping program uses ${formatNumber((user + system) / NAP_MS / 10, 2)}% of a core.`);
await runtime.close();
