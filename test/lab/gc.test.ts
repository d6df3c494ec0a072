import { beforeAll, expect, test } from "vitest";
import { formatGCResults } from "../../src/lab/gc-report.ts";
import { openPage } from "./page.ts";

let page: Awaited<ReturnType<typeof openPage>>;
beforeAll(async () => {
  page = await openPage(["gc", "--duration", "20", "--json"]);
});

test("--json has a row for each setting, and the table shows them all", () => {
  const results = JSON.parse(page.stdout);
  expect([results.version, results.procs, results.rows.length]).toEqual([1, 2, 10]);
  for (const row of results.rows)
    expect(row.requests === 80 && row.p99Us > 0 && row.peakHeapBytes >= 2 ** 24 && row.peakRssBytes > 0).toBe(true);
  expect(formatGCResults(results)).toMatch(
    /cycles +GC CPU +peak heap MiB +peak RSS MiB .*\ndefault +\d+[\s\S]*\ngcpacer=max5 /,
  );
});

test("the gc page has the printed table, and each setting's heap, goal and limit", () => {
  const { stdout, texts, charts } = page;
  const [_title, _headings, ...rows] = formatGCResults(JSON.parse(stdout))
    .trimEnd()
    .split("\n")
    .map((line) => line.split(/ {2,}/));
  expect(texts("td")).toEqual(rows.flat());
  expect([...charts.keys()]).toEqual(rows.map(([setting]) => setting));
  for (const [setting, , , peakHeap] of rows) {
    const sizes = Object.fromEntries(
      charts.get(setting).datasets.map(({ label, data }) => [label, data.map(({ y }) => y)]),
    );
    expect(Math.round(Math.max(...sizes.heap))).toBe(Number(peakHeap));
    expect(Math.min(...sizes.goal)).toBeGreaterThan(0);
    expect(sizes.limit?.[0].toString()).toBe(/limit (\d+)/.exec(setting)?.[1]);
  }
});
