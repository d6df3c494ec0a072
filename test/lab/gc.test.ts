import { expect, test } from "vitest";
import { formatGCResults } from "../../src/lab/gc/report.ts";
import { gort, runSource, writeFiles } from "../support/gort.ts";
import { openPage, openServicePage } from "../support/pages.ts";

test("--json has a row for each setting, and the tables show them all", async () => {
  const results = JSON.parse((await openServicePage()).stdout);
  expect([results.version, results.procs, results.rows.length]).toEqual([1, 2, 11]);
  for (const row of results.rows) {
    expect(row.requests === 80 && row.p99Us > 0 && row.peakHeapBytes >= 2 ** 24 && row.peakRssBytes > 0).toBe(true);
    expect([row.samples[0].latenciesUs.length, row.estimates.p99Us]).toEqual([80, null]);
  }
  expect(formatGCResults(results)).toMatch(
    /GC CPU +peak heap MiB +p99 ms .*\ndefault .* - +-\n[\s\S]*\ngcpacer=pi, precomputed trigger [\s\S]*One round cannot tell/,
  );
});

const CHURN = `
  import { Slice } from "gort";
  export async function main(mebibytes, exit) {
    for (let i = 0; i < 16 * Number(mebibytes); i++) Slice.bytes(65536);
    console.log("not JSON");
    if (exit !== undefined) process.exit(Number(exit));
  }`;

test("a program of the user's own runs under each setting, with its arguments and with intervals", async () => {
  const { stdout } = await gort([
    "lab",
    "gc",
    writeFiles({ "app.ts": CHURN }),
    "64",
    "--procs",
    "2",
    "--repeat",
    "2",
    "--json",
  ]);
  const results = JSON.parse(stdout);
  const rowOf = (name) => results.rows.find(({ setting }) => setting === name);
  expect([results.repeat, results.rows.length, rowOf("Pool")]).toEqual([2, 10, undefined]);
  expect([rowOf("default").cycles > 0, rowOf("GOGC=off, limit 128 MiB").cycles]).toEqual([true, 0]);
  expect(rowOf("ballast of 128 MiB").peakHeapBytes).toBeGreaterThan(2 ** 27);
  for (const { samples, estimates, p99Us } of results.rows)
    expect([samples.length, estimates.elapsedMs.low <= estimates.elapsedMs.high, p99Us]).toEqual([2, true, null]);
  expect(formatGCResults(results)).toMatch(/time ms[\s\S]*Noise floor: [\s\S]*The control (holds|fails)/);
}, 120_000);

test("the table and the chart have a program's known peak, whether it returns, exits or never ends", async () => {
  const source = `import { Slice, sleep } from "gort";
    import { readMetrics } from "gort/debug";
    let kept;
    export async function main() {
      kept = Slice.bytes(40 * 2 ** 20);
      const percent = readMetrics()["/gc/gogc:percent"];
      if (percent === 50) process.exit(0);
      while (percent === 400) await sleep(100);
    }`;
  const flags = ["--repeat", "1", "--duration", "2000"];
  const { stdout, charts } = await openPage(["lab", "gc", writeFiles({ "app.ts": source }), ...flags]);
  const rows = stdout
    .split("\n\n")[0]
    .split("\n")
    .slice(2)
    .map((line) => line.split(/ {2,}/));
  expect(rows).toHaveLength(10);
  for (const [setting, , printed] of rows) {
    const drawn = charts
      .get(setting)
      .datasets.find(({ label }) => label === "heap")
      .data.map(({ y }) => y);
    const known = setting === "ballast of 128 MiB" ? 168 : 40;
    expect([setting, Number(printed), Math.round(Math.max(...drawn))]).toEqual([setting, known, known]);
  }
});

test.each([
  ["export const x = 1;", [], /app\.ts failed under .*: it exports no main function/],
  ['export function main() { throw new Error("no input"); }', [], /app\.ts failed under .*no input/s],
  [CHURN, ["1", "3"], /app\.ts failed under .*process\.exit\(3\)/],
])("a faulty program is reported: %#", async (source, args, message) => {
  const result = await gort(["lab", "gc", writeFiles({ "app.ts": source }), ...args]);
  expect(result).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
});

test("the precomputed trigger takes the place of the heap at a cycle's start", async () => {
  // The first cycle starts just before or after this block, and its trigger is a little below the goal of 4 MiB.
  const program =
    'import { Slice } from "gort"; import { gc } from "gort/debug"; export async function main() { Slice.bytes(2 ** 24); await gc(); }';
  const startsAt = async (setting) => {
    const { stderr } = await runSource(program, { debug: `gcpacertrace=1,gcprecomputedtrigger=${setting}` });
    return Number(/ in (\d+) B ->/.exec(stderr)[1]);
  };
  const [actual, precomputed] = [await startsAt(0), await startsAt(1)];
  expect(precomputed > 2 ** 21 && precomputed < 2 ** 22).toBe(true);
  expect(actual < 2 ** 21 || actual > 2 ** 24).toBe(true);
});
