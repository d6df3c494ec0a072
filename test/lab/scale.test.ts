import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { scaleWarnings } from "../../src/lab/scale/verdict.ts";
import { gort, root, writeFiles } from "../support/gort.ts";
import { openPage } from "../support/pages.ts";

const COSTS = ["--costs", "access=2,atomic=8,transfer=92"];
const scale = (...args) => gort(["lab", "scale", ...args]);

function rowsOf(stdout: string) {
  const results = JSON.parse(stdout);
  const row = (name, procs, policy = "patrol") =>
    results.rows.find((each) => each.name === name && each.procs === procs && each.label === policy);
  return { ...results, row };
}

describe("three ways to count", () => {
  const source = readFileSync(join(root, "examples/counters.ts"), "utf8");
  const args = ["--procs", "2,8", "--json", ...COSTS];
  let page: Awaited<ReturnType<typeof openPage>>;
  let results: ReturnType<typeof rowsOf>;
  beforeAll(async () => {
    page = await openPage(["lab", "scale", writeFiles({ "counters.ts": source }), ...args]);
    results = rowsOf(page.stdout);
  });

  test("each is one atomic, without start-up", () => {
    expect(results.rows).toHaveLength(6);
    for (const row of results.rows) expect(row.atomicsPerOp).toBeCloseTo(1, 1);
  });

  test.each([2, 8])("a common counter moves for each add, and those moves queue, on %i Ps", (procs) => {
    const { transfersPerOp, falseSharingPerOp, modelledNsPerOp, hottest } = results.row("benchCommon", procs);
    expect(transfersPerOp).toBeCloseTo(1, 1);
    expect(falseSharingPerOp).toBeLessThan(0.02);
    expect(modelledNsPerOp / (92 + 8)).toBeCloseTo(1, 1);
    expect(hottest[0]).toMatchObject({ field: "AtomicInt.value", lines: 1, falseSharing: false });
    expect(hottest[0].source).toMatch(/^counters\.ts:6, in add \(sync\/atomics\/atomic-int\.ts:\d+\)$/);
  });

  test.each([2, 8])("private ones move nothing, on %i Ps", (procs) => {
    const { transfersPerOp, modelledNsPerOp, hottest } = results.row("benchPrivate", procs);
    expect({ transfersPerOp, hottest }).toEqual({ transfersPerOp: 0, hottest: [] });
    expect((procs * modelledNsPerOp) / (8 + 2)).toBeCloseTo(1, 1);
  });

  test("private ones on one line are false sharing", () => {
    const { transfersPerOp, hottest } = results.row("benchNeighbours", 8);
    expect(transfersPerOp).toBeGreaterThan(0.7);
    expect(hottest[0]).toMatchObject({ field: "AtomicInt.value", falseSharing: true, sharedWith: "AtomicInt.value" });
    expect(results.verdict.join("\n")).toMatch(
      /benchCommon .* contention on AtomicInt.*\n.*benchNeighbours .* false sharing/,
    );
  });

  test("a row is the same in another run, from another folder, and without the others", async () => {
    const moved = writeFiles({ "a/much/longer/path/counters.ts": source });
    const { rows } = JSON.parse((await scale(moved, ...args, "--filter", "Neigh")).stdout);
    expect(rows).toEqual(results.rows.filter(({ name }) => name === "benchNeighbours"));
  });

  test("the page has the curves, and says that they are a model", () => {
    const chart = page.charts.get("modelled operations a µs by Ps: benchPrivate");
    const expected = [2, 8].map((procs) => results.row("benchPrivate", procs).modelledOpsPerSec / 1e6);
    expect(chart.datasets[0].data.map(({ y }) => y)).toEqual(expected);
    expect(page.texts("h1")[0]).toContain("a model");
  });

  test("lab compare opens it", async () => {
    const changed = JSON.parse(page.stdout);
    changed.rows[0].transfersPerOp *= 2;
    const files = [page.stdout, JSON.stringify(changed)].map((text) => writeFiles({ "results.json": text }));
    const { stdout } = await gort(["lab", "compare", ...files]);
    expect(stdout).toMatch(/Of 30 figures, 1 changed[\s\S]*transfers\/op of benchCommon in 2 Ps/);
  });
});

describe("the built-in loads", () => {
  const policies = ["scan", "nonempty-count", "lazy-count"].flatMap((name) => ["--policy", name]);
  let results: ReturnType<typeof rowsOf>;
  let text: string;
  beforeAll(async () => {
    const { stdout, stderr } = await scale("--procs", "6", ...policies, "--json");
    expect(stderr).toMatch(/^1\/3 channel on 6 Ps: scan\n/);
    [results, text] = [rowsOf(stdout), stdout];
  });

  test.each(["spawn", "channel"])("in %s, Ps with work of their own share no line", (name) => {
    expect(results.row(name, 6, "scan").transfersPerOp).toBeLessThan(0.05);
    expect(results.row(name, 6, "lazy-count").transfersPerOp).toBeLessThan(0.05);
  });

  test("an exact counter moves at each of a round trip's four changes", () => {
    const [scan, exact] = ["scan", "nonempty-count"].map((policy) => results.row("channel", 6, policy));
    expect(exact.atomicsPerOp - scan.atomicsPerOp).toBeCloseTo(12, 0);
    expect(exact.hottest[0]).toMatchObject({ field: "npWithNonEmptyRunQ", transfersPerOp: expect.closeTo(4, 0) });
    expect(results.verdict).toContainEqual(
      expect.stringMatching(/than scan in channel: nonempty-count from 6 Ps \([^)]*\)\.$/),
    );
  });

  test("the JSON is the same in every run", async () => {
    expect((await scale("--procs", "6", ...policies, "--json")).stdout).toBe(text);
  });
});

describe("a user's file", () => {
  const source = `
    import { AtomicInt, Chan, go, gosched, Mutex, Shared, Slice, share } from "gort";
    import { readFile } from "node:fs/promises";
    class Stats extends Shared { hits = false; misses = false; } // Too small to lie across two lines.
    export async function benchFields(n, b) {
      const stats = new Stats();
      await b.runParallel(async (count, worker) => {
        for (let i = 0; i < count; i++) if (worker === 0) stats.hits = true; else stats.misses = true;
      });
    }
    export async function benchItems(n, b) {
      const sums = Slice.f64(64);
      await b.runParallel(async (count, worker) => { for (let i = 0; i < count; i++) sums.set(40 + worker, i); });
    }
    export async function benchLock(n, b) {
      const mutex = new Mutex();
      await b.runParallel(async (count) => { for (let i = 0; i < count; i++) { await mutex.lock(); mutex.unlock(); } });
    }
    export async function benchSetUp(n, b) {
      const counter = new AtomicInt();
      for (let i = 0; i < n; i++) counter.add(1);
      b.resetTimer();
      for (let i = 0; i < 2 * n; i++) counter.add(1);
      b.stopTimer();
      for (let i = 0; i < n; i++) counter.add(1);
    }
    export async function benchTyped(n, b) {
      const array = share(new Int32Array(1));
      await b.runParallel(async (count) => { for (let i = 0; i < count; i++) Atomics.add(array, 0, 1); });
    }
    export async function benchUnawaited(n) {
      const counter = new AtomicInt();
      go(async () => { for (let i = 0; i < 2 * n; i++) counter.add(1); });
      for (let i = 0; i < n; i++) counter.add(1);
    }
    export async function benchThrows() { throw new RangeError("no room"); }
    export async function benchBlocks() { await new Chan().recv(); }
    export async function benchEndless() { for (;;) await gosched(); }
    export async function benchIO() { await readFile(new URL(import.meta.url)); }
    export async function benchGarbage(n, b) {
      await b.runParallel(async (count) => { for (let i = 0; i < count; i++) Slice.bytes(200); });
    }`;
  let run: Awaited<ReturnType<typeof gort>>;
  let results: ReturnType<typeof rowsOf>;
  beforeAll(async () => {
    run = await scale(writeFiles({ "mine.ts": source }), "--procs", "2", "--steps", "40000000", "--json");
    results = rowsOf(run.stdout);
  });

  test("plain fields and items are seen too", () => {
    const [fields] = results.row("benchFields", 2).hottest;
    expect(fields.fields.toSorted()).toEqual(expect.arrayContaining(["Stats.hits", "Stats.misses"]));
    expect(fields).toMatchObject({ falseSharing: true, source: expect.stringMatching(/^mine\.ts:8/) });
    expect(results.row("benchItems", 2).hottest[0]).toMatchObject({
      falseSharing: true,
      source: expect.stringMatching(/^mine\.ts:13/),
    });
  });

  test("lock waits are counted, and what the timer leaves out is not", () => {
    expect(results.row("benchLock", 2).lockWaitsPerOp).toBeGreaterThan(0);
    expect(results.row("benchSetUp", 2)).toMatchObject({ atomicsPerOp: expect.closeTo(2, 2), lockWaitsPerOp: 0 });
  });

  test("it warns of what would mislead", () => {
    expect(results.warnings).toEqual([
      expect.stringMatching(/^benchSetUp keeps hardly more than one P awake/),
      expect.stringMatching(/^benchTyped has a shared typed array/),
      expect.stringMatching(/^benchUnawaited returns while its goroutines still work/),
    ]);
  });

  test("cycles are counted, and a few are too few", () => {
    const garbage = results.row("benchGarbage", 2);
    expect([garbage.gcCycles >= 5, results.row("benchLock", 2).gcCycles]).toEqual([true, 0]);
    expect(scaleWarnings([{ ...garbage, gcCycles: 2 }])).toEqual([
      expect.stringMatching(/only a few cycles .* on 2 Ps/),
    ]);
  });

  test("each failure gets a line, and the other rows are kept", () => {
    expect(run.code).toBe(2);
    expect(run.stderr.match(/^gort: .*/gm)).toEqual([
      "gort: benchBlocks failed on 2 Ps under patrol: fatal error: all goroutines are asleep - deadlock!",
      expect.stringMatching(/^gort: benchEndless .* not ended after 40000000 steps/),
      expect.stringMatching(/^gort: benchIO .* native I\/O .* gort bench can time it\.$/),
      expect.stringMatching(/^gort: benchThrows .* threw RangeError: no room \(.*mine\.ts:36\)$/),
    ]);
    expect([results.rows.length, results.failures.length]).toEqual([7, 4]);
  });
});

test("the text says that throughput is a model, and with which costs of this machine", async (context) => {
  if (availableParallelism() < 2) context.skip("a line cannot move on one core");
  const { stdout } = await scale("--procs", "1", "--policy", "never", "--filter", "spawn", "--costs", "machine,wake=7");
  expect(stdout).toMatch(
    /model: ns\/op[\s\S]*are\s+a\s+model[\s\S]*this\s+machine:\s+--costs\s+access=[\d.]+,atomic=[\d.]+,.*wake=7\n$/,
  );
});

test.each([
  [["--procs", "2,,8"], /--procs must be a whole number from 1 to 64, not ""/],
  [["--procs", "128"], /from 1 to 64, not "128"/],
  [["--policy", "scam"], /Did you mean scan/],
  [["--costs", "transfr=1"], /--costs has no "transfr". Did you mean transfer/],
  [["--costs", "transfer=-1"], /transfer must be from 0.1 to 1000000 nanoseconds, not "-1"/],
  [["--filter", "nothing"], /no benchmark matches \/nothing\/. There are channel, spawn and yield/],
  [["examples/primes.ts"], /primes\.ts has no benchmark/],
  [["--policy", "examples/primes.ts"], /primes\.ts is no yield policy/],
  [["missing.ts"], /no such file: missing\.ts/],
])("%j gets a short message", async (args, message) => {
  const { code, stdout, stderr } = await scale(...args);
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(/^gort: .*\n$/);
  expect(stderr).toMatch(message);
});
