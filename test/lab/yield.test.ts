import { availableParallelism } from "node:os";
import { beforeAll, describe, expect, test } from "vitest";
import { quantile } from "../../src/lab/statistics.ts";
import { yieldCurves } from "../../src/lab/yield/curves.ts";
import { formatYieldResults } from "../../src/lab/yield/report.ts";
import { summarizeCosts, summarizeRows } from "../../src/lab/yield/results.ts";
import { SCENARIOS } from "../../src/lab/yield/scenarios.ts";
import { yieldVerdict } from "../../src/lab/yield/verdict.ts";
import { fitIntoBudget } from "../../src/lab/yield/yield.ts";
import { gort, writeFiles } from "../support/gort.ts";

async function lab(flags: string, ...more: string[]) {
  const { code, stdout, stderr } = await gort(["lab", "yield", "--json", ...flags.split(" "), ...more]);
  expect(code, stderr).toBe(0);
  return { ...JSON.parse(stdout), stderr };
}

describe("every scenario, with a user's policy", () => {
  let results: Awaited<ReturnType<typeof lab>>;
  beforeAll(async () => {
    const policy = writeFiles({
      "mine.js": 'export default { name: "mine", shouldYield: (sched) => sched.externalWork || sched.runqsize > 0 };',
    });
    results = await lab("--procs 2 --duration 40 --repeat 2 --policy never --policy", policy);
  });

  test("has a row for each scenario and policy, and the controls apart", () => {
    const { version, procs, rows, fairRows, bookkeeping, controls, stderr } = results;
    const names = (list) => list.map((row) => `${row.scenario} ${row.label}`);
    expect([version, procs, bookkeeping.length]).toEqual([1, 2, 2]);
    expect(stderr).toContain("fanout 1/2: mine\n");
    expect(names(rows)).toEqual(SCENARIOS.flatMap((name) => [`${name} never`, `${name} mine`]));
    expect(names(fairRows)).toEqual(["overload never", "overload mine", "io never", "io mine"]);
    expect(names(controls.rows)).toEqual(expect.arrayContaining(["fanout no background", "lasting never (control)"]));
    expect(results.machine).toMatchObject({ node: process.versions.node, busyCores: expect.any(Number) });
  });

  test("keeps the samples that its figures come from", () => {
    for (const row of [...results.rows, ...results.fairRows, ...results.controls.rows]) {
      const latencies = row.samples.flatMap(({ latenciesUs }) => latenciesUs);
      expect([row.samples.length, latencies.length > 40]).toEqual([2, true]);
      expect([row.requests, row.p50Us, row.p99Us]).toEqual([
        latencies.length,
        quantile(latencies, 0.5),
        quantile(latencies, 0.99),
      ]);
      expect(row.estimates.p50Us.low <= row.p50Us && row.p50Us <= row.estimates.p50Us.high).toBe(true);
      expect(row.estimates.p99Us !== null).toBe(latencies.length >= 1000);
      expect(row.samples[0].operations.length > 0).toBe(row.label !== "no background");
      if (row.policy === "never") expect(row.parks).toBe(0);
    }
  });

  test("counts a wait in a run queue as starvation, over the same rounds with fairness and without", () => {
    const isNever = ({ scenario, policy }) => scenario === "overload" && policy === "never";
    for (const row of [results.rows.find(isNever), results.fairRows.find(isNever)]) {
      expect(row.longestParkMs).toBe(0);
      expect(row.samples.map(({ longestWaitMs }) => longestWaitMs > 5)).toEqual([true, true]);
    }
  });

  test("prints only the percentiles that its requests support, and ends with the verdict", () => {
    const text = formatYieldResults(results);
    expect(text).toMatch(
      /^scenario +policy +p50 µs +background .*\ntimers +no background +[\d,.]+ \([\d,.]+–[\d,.]+\)/m,
    );
    expect(text).toMatch(/^scenario +policy +p50 µs +p90 µs +p99 µs +background .*\nlasting /m);
    expect(text).toMatch(/Noise floor: .* in p50[\s\S]*\n\nVerdict\n[\s\S]*- The control (holds|fails)[^-]*$/);
  });
});

test("lists give a row for each value, and curves", async () => {
  const procs = availableParallelism() + 1;
  const results = await lab(
    `--policy local --scenario timers --duration 10 --repeat 1 --procs 1,${procs} --rate 1,4000 --fairness 0.5,2`,
  );
  expect(results.rows.map((row) => [row.procs, row.rate, row.requests > 10])).toEqual(
    [1, procs].flatMap((count) => [
      [count, 1, false],
      [count, 4000, true],
    ]),
  );
  expect(results.fairRows.map((row) => row.fairnessMs)).toEqual(Array(4).fill([0.5, 2]).flat());
  expect(new Set(yieldCurves(results).map(({ along, xs }) => `${along} ${xs}`))).toEqual(
    new Set([`Ps 1,${procs}`, "requests a second 1,4000", "fairness ms 0.5,2"]),
  );
  for (const text of [results.stderr, results.warnings.join()]) expect(text).toMatch(`${procs} Ps but`);
  expect(results.verdict.join(" ")).toMatch(/too few requests for a median.*One round cannot tell/);
  expect(formatYieldResults(results)).not.toMatch(/NaN|undefined|Infinity/);
});

const QUICK = "--procs 2 --policy local --scenario timers --duration 20 --repeat 1";

test("a workload's step and request are what runs, and what it prints stays out of the JSON", async () => {
  const workload = writeFiles({
    "load.ts": `
      import { now, sleep } from "gort";
      export function step() { for (const until = now() + 0.5; now() < until; ); }
      export async function request(index: number) { await sleep(0.01); console.log("noise"); if (index === 0) console.error("a request"); }`,
  });
  const { rows, stderr, workload: named } = await lab(`${QUICK} --workload`, workload);
  expect([named.endsWith("load.ts"), stderr.match(/a request/g)]).toEqual([true, ["a request"]]);
  const [{ operations, elapsedMs }] = rows[0].samples;
  for (const steps of operations) expect(steps).toBeLessThanOrEqual(2 * elapsedMs + 2);
});

test.each([
  ["export const other = 1;", 1, /loading the workload failed: a workload exports a function step, a function request/],
  ["export function step( {", 1, /loading the workload failed: .*load\.ts/s],
  ['export function step() { throw new Error("no disk"); }', 2, /timers under local failed: .*no disk.*load\.ts:1/s],
  ['export async function request() { throw new Error("no row"); }', 2, /the workload's request failed: .*no row/s],
])("a faulty workload is reported: %s", async (source, code, message) => {
  const result = await gort(["lab", "yield", ...QUICK.split(" "), "--workload", writeFiles({ "load.ts": source })]);
  expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(message) });
});

test.each([
  ["--procs 1,,2", /--procs must be a whole number from 1 to 256, not ""/],
  ["--rate 100,fast", /--rate must be a whole number .* not "fast"/],
  ["--fairness -1", /--fairness takes milliseconds from 0 up/],
  ["--workload missing.ts", /no such file: missing\.ts/],
])("%s is refused", async (flags, message) => {
  expect(await gort(["lab", "yield", ...flags.split(" ")])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});

test("a small experiment gets more and longer rounds, and what was asked for stays", () => {
  const small = { procs: [2], rates: [1000], fairnessMs: [], policies: ["scan"], scenarios: ["fanout"] };
  const large = { ...small, policies: [..."abcdefghijklm"], scenarios: SCENARIOS };
  expect([small, large, { ...large, repeat: 40, durationMs: 900 }].map(fitIntoBudget)).toEqual([
    { durationMs: 200, repeat: 10 },
    { durationMs: 60, repeat: 5 },
    { durationMs: 900, repeat: 40 },
  ]);
});

/** Made-up rounds with 1% noise, from each subject's latency, background steps and round trip. */
function verdictOn(figures) {
  const roles = { never: "baseline", control: "control" };
  const subjects = Object.entries(figures).map(([label, values], i) => ({
    subject: { policy: label, label, source: label, role: roles[label], procs: 2 },
    rounds: [0, 1, 2, 3, 4, 5].map((round) => values.map((value) => value * (1 + 0.01 * Math.sin(7 * i * round + i)))),
  }));
  const sampleOf = ([us, steps]) => ({ latenciesUs: Array(30).fill(us), operations: [steps], elapsedMs: 50, parks: 0 });
  const rows = summarizeRows(
    subjects.map(({ subject, rounds }) => ({
      ...subject,
      scenario: "fanout",
      rate: 1000,
      samples: rounds.map(sampleOf),
    })),
  );
  const costs = summarizeCosts(
    subjects.map(({ subject, rounds }) => ({
      ...subject,
      samples: rounds.map(([, , ns]) => ({ spawnNs: [ns], roundTripNs: [ns] })),
    })),
    4,
  );
  const split = (all, isControl) => all.filter(({ role }) => (role === "control") === isControl);
  const controls = { rows: split(rows, true), bookkeeping: split(costs, true) };
  return yieldVerdict({
    repeat: 6,
    rows: split(rows, false),
    fairRows: [],
    bookkeeping: split(costs, false),
    controls,
  }).join("\n");
}

test("the verdict follows the data", () => {
  const usual = { never: [8000, 100, 300], control: [8000, 100, 300], "nonempty-count": [10, 100, 900] };
  const cheap = verdictOn({ ...usual, patrol: [10, 100, 300], local: [8000, 100, 300], gosched: [5, 30, 300] });
  expect(cheap).toMatch(
    /3\.0 times its usual time\. patrol answers in 10 µs, which is no difference, .* no gain for that price/,
  );
  expect(cheap).toMatch(/no difference from never under local\. Less background work gets done under gosched \(30%\)/);
  expect(cheap).toMatch(/For patrol, local and gosched there is no difference[\s\S]*The control holds/);
  expect(verdictOn({ ...usual, patrol: [110, 100, 300] })).toMatch(/So that is the price of the last (99|100|101) µs/);
  expect(verdictOn({ ...usual, control: [4000, 100, 300] })).toMatch(/The control fails: .* in 1 of 4 figures/);
});
