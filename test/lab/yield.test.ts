import { expect, test } from "vitest";
import { fairness, poissonArrivals, quantile } from "../../src/lab/statistics.ts";
import { gort, writeFiles } from "../support/gort.ts";

const QUICK = ["lab", "yield", "--procs", "2", "--duration", "60", "--repeat", "1", "--policy", "never"];

test("--json has a row for each scenario and policy, a user's included", async () => {
  const policy = writeFiles({
    "mine.js": 'export default { name: "mine", shouldYield: (sched) => sched.externalWork || sched.runqsize > 0 };',
  });
  const { code, stdout, stderr } = await gort([...QUICK, "--policy", policy, "--json"]);
  const { version, procs, rows, bookkeeping } = JSON.parse(stdout);
  expect([code, version, procs, bookkeeping.length]).toEqual([0, 1, 2, 2]);
  expect(stderr).toContain("fanout 1/1: mine\n");
  expect(rows.map((row) => `${row.scenario} ${row.policy}`)).toEqual(
    ["timers", "external", "fanout", "overload"].flatMap((name) => [`${name} never`, `${name} mine`]),
  );
  for (const row of rows) {
    expect(row.requests > 30 && 0 <= row.p50Us && row.p50Us <= row.p99Us && row.p99Us <= row.p999Us).toBe(true);
    expect(row.distribution).toContainEqual({ quantile: 0.99, us: row.p99Us });
    if (row.policy === "never") expect(row.parks).toBe(0);
  }
});

test("the table has the columns", async () => {
  const { stdout } = await gort([...QUICK, "--scenario", "timers"]);
  expect(stdout).toMatch(
    /^scenario +policy +requests +p50 µs +p99 µs +p99\.9 µs +background +vs never +parks +needless\ntimers +never +\d+ /m,
  );
});

test("the statistics are the textbook ones", () => {
  expect([0, 0.5, 0.99].map((q) => quantile([30, 4, 100, 20], q))).toEqual([4, 20, 100]);
  expect([fairness([2, 2]), fairness([5, 0, 0, 0])]).toEqual([1, 0.25]);
  expect(poissonArrivals(() => 2, 10_000, 1).length / 20_000).toBeCloseTo(1, 1);
});
