import { expect, test } from "vitest";
import { formatGCResults } from "../../src/lab/gc-report.ts";
import { gort } from "../support/gort.ts";

test("--json has a row for each setting, and the table shows them all", async () => {
  const results = JSON.parse((await gort(["lab", "gc", "--procs", "2", "--duration", "20", "--json"])).stdout);
  expect([results.version, results.procs, results.rows.length]).toEqual([1, 2, 10]);
  for (const row of results.rows)
    expect(row.requests === 80 && row.p99Us > 0 && row.peakHeapBytes >= 2 ** 24 && row.peakRssBytes > 0).toBe(true);
  expect(formatGCResults(results)).toMatch(
    /cycles +GC CPU +peak heap MiB +peak RSS MiB .*\ndefault +\d+[\s\S]*\ngcpacer=max5 /,
  );
});
