import { beforeAll, describe, expect, test } from "vitest";
import { formatForGo } from "../../src/lab/bench/go-format.ts";
import { summarize } from "../../src/lab/bench/results.ts";
import { benchVerdict, benchWarnings } from "../../src/lab/bench/verdict.ts";
import { gort, writeFiles } from "../support/gort.ts";
import { openPage } from "../support/pages.ts";

const QUICK = ["--duration", "10", "--repeat", "3"];
const bench = (source: string, ...args: string[]) =>
  gort(["bench", writeFiles({ "mine.ts": source }), ...QUICK, ...args]);

describe("a run", () => {
  const source = `
    import { type Benchmark, go, maxProcs, now, Slice, WaitGroup } from "gort";
    export function benchWait(n: number) {
      console.log("noise");
      for (const until = now() + n / 10; now() < until; );
    }
    export async function benchAllocate(n: number, b: Benchmark) {
      Slice.bytes(1e6);
      b.resetTimer();
      const done = Slice.i32(b.procs);
      await b.runParallel(async (count, worker) => {
        for (let i = 0; i < count; i++) done.set(worker, done.get(worker) + Slice.bytes(1000).length / 1000);
      });
      b.stopTimer();
      Slice.bytes(1e6);
      if ([...done].reduce((a, b) => a + b) !== n || b.procs !== (await maxProcs(1))) throw new Error("miscounted");
    }
    export async function benchPinned(n: number) {
      const [seen, group] = [[] as number[], new WaitGroup()];
      for (let i = 0; i < n; i++) {
        group.add(1);
        go(async () => { seen[0] = i; group.done(); });
        await group.wait();
      }
    }
    export const benchSize = 3;
    export function helper() { throw new Error("no benchmark"); }`;
  let page: Awaited<ReturnType<typeof openPage>>;
  let results: ReturnType<typeof JSON.parse>;
  const row = (name, procs) => results.rows.find((each) => each.name === name && each.procs === procs);
  beforeAll(async () => {
    page = await openPage(["bench", writeFiles({ "<b>.ts": source }), ...QUICK, "--procs", "1,3", "--json"]);
    results = JSON.parse(page.stdout);
  });

  test("has a row for each bench function and number of Ps, with an interval", () => {
    expect(results.version).toBe(1);
    expect(results.rows.map(({ name, procs }) => `${name} ${procs}`)).toEqual(
      ["benchAllocate", "benchPinned", "benchWait"].flatMap((name) => [`${name} 1`, `${name} 3`]),
    );
    for (const { name, nsPerOp, speedUp, estimates, samples } of results.rows) {
      expect(samples).toHaveLength(3);
      expect(estimates.nsPerOp.low < nsPerOp && nsPerOp < estimates.nsPerOp.high).toBe(true);
      expect(speedUp).toBeCloseTo(row(name, 1).nsPerOp / nsPerOp);
    }
    expect(row("benchWait", 1).nsPerOp).toBeGreaterThanOrEqual(100_000);
  });

  test.each([1, 3])("counts bytes and pins, and not the set-up, on %i Ps", (procs) => {
    const { samples } = row("benchAllocate", procs);
    // A store of 1,024 bytes and the slice itself, and a few goroutines.
    for (const { bytes, n } of samples) expect(Math.abs(bytes - n * 1056)).toBeLessThan(32 * n + 5000);
    expect(row("benchWait", procs)).toMatchObject({ bytesPerOp: 0, pinsPerOp: 0 });
    expect(row("benchPinned", procs).pinsPerOp).toBeGreaterThanOrEqual(1);
  });

  test("draws its curves, and a file's name stays text", () => {
    const { datasets } = page.charts.get("ns/op by Ps: <b>.ts");
    expect(datasets[2].data.map(({ y }) => y)).toEqual([1, 3].map((procs) => row("benchWait", procs).nsPerOp));
    expect(page.markup).not.toContain("<b>");
  });

  test("lab compare opens it", async () => {
    const stored = (factor) => {
      const rows = results.rows.map((each, i) => {
        const value = 100 * (i === 0 ? factor : 1);
        return {
          ...each,
          nsPerOp: value,
          estimates: { ...each.estimates, nsPerOp: { value, low: value / 1.01, high: value * 1.01 } },
        };
      });
      return writeFiles({ "results.json": JSON.stringify({ ...results, rows }) });
    };
    const { stdout } = await gort(["lab", "compare", stored(1), stored(2)]);
    expect(stdout).toMatch(/Of 18 figures, 1 changed[\s\S]*ns\/op of benchAllocate in 1 P went from 100 to 200/);
    const { stderr } = await gort(["lab", "compare", stored(1), "test/released/lab-gc-v1.json"]);
    expect(stderr).toMatch(/is from bench, and .* from lab gc/);
  });
});

test("Go's format has a line for each round, and each policy is in force in its turn", async () => {
  const source = `
    import { readMetrics } from "gort/debug";
    import { Slice } from "gort";
    export function benchSend(n) {
      if ("/sched/policy/runnable:count" in readMetrics()) for (let i = 0; i < n; i++) Slice.i32(1);
      else for (let i = 0; i < n; i++) Math.random();
    }
    export function benchOther() { throw new Error("filtered out"); }`;
  const policies = ["--yield-policy", "never", "--yield-policy", "runnable-count"];
  const { stdout, code } = await bench(source, "--procs", "2", "--filter", "Se.d", ...policies, "--format", "go");
  const [header, lines] = [stdout.split("\n").slice(0, 4), stdout.trim().split("\n").slice(4)];
  expect([code, ...header.map((line) => line.split(": ")[0])]).toEqual([0, "goos", "goarch", "pkg", "cpu"]);
  const pattern =
    /^BenchmarkSend\/policy=(\S+)-2\t\d+\t[\d.]+ ns\/op\t[\d.]+ B\/op\t([\d.]+) allocs\/op(\t[\d.]+ \w+\/op){3}$/;
  expect(lines.map((line) => pattern.exec(line).slice(1, 3).join(" "))).toEqual([
    ...Array(3).fill("never 0"),
    ...Array(3).fill("runnable-count 2"),
  ]);
});

const sample = (ms, rest) => ({
  n: 1000,
  ms,
  cpuMs: ms,
  bytes: 0,
  allocs: 0,
  steals: 0,
  migrations: 0,
  pins: 0,
  ...rest,
});
const cell = (name, procs, ms, rest = {}, label = "patrol") => ({
  ...{ name, procs, label, policy: label, source: label },
  samples: [1, 1.01, 0.99, 1.02].map((luck, i) => sample(ms * luck ** (procs + i), rest)),
});

test("two benchmarks never get one name in Go's format", () => {
  const rows = ["benchmarkGet", "bench_put", "benchPut", "bench"].map((name) => ({
    ...cell(name, 1, 1),
    samples: [sample(1, {})],
  }));
  expect(formatForGo({ file: "a.ts", machine: { cpu: "one" }, rows }).match(/^Bench\S*/gm)).toEqual([
    ...["BenchmarkGet", "Benchmark_bench_put", "Benchmark_benchPut", "Benchmark_bench"],
  ]);
});

test.each([
  [cell("benchA", 4, 10, { pins: 4 }), /^benchA is serial: it uses 1.0 cores on 4 Ps. Its goroutines are pinned/],
  [cell("benchA", 4, 10), /is serial: .* one goroutine/],
  [cell("benchA", 4, 2.5, { cpuMs: 10 }), /^benchA is 3.9× \(.*\) as fast on 4 Ps/],
  [cell("benchA", 4, 30, { cpuMs: 120 }), /^benchA is slower on 4 Ps than on one: 0.33×/],
  [cell("benchA", 4, 10, { cpuMs: 40 }), /no clear speed-up/],
])("the verdict on several Ps: %#", (wide, sentence) => {
  expect(benchVerdict(summarize([cell("benchA", 1, 10), wide]))).toEqual([expect.stringMatching(sentence)]);
});

test("a timer that is stopped for every short operation gets a warning", () => {
  const cells = [cell("benchShort", 1, 10, { starts: 1000 }), cell("benchLong", 1, 1000, { starts: 1000 })];
  expect(benchWarnings(summarize(cells))).toEqual([expect.stringMatching(/^benchShort stops its timer so often/)]);
});

test("policies are set against the first", () => {
  const cells = [cell("benchA", 1, 10), cell("benchA", 1, 20, {}, "slow"), cell("benchA", 1, 10, {}, "same")];
  expect(benchVerdict(summarize(cells))).toEqual([
    expect.stringMatching(/^Against patrol in benchA on 1 P, slow takes 200% \([^)]*\)\.$/),
  ]);
});

test("each failure gets a line, what would mislead gets a warning, and the other rows are kept", async () => {
  const { code, stdout, stderr } = await bench(
    `import { AtomicInt, Chan, go, now } from "gort";
    export function benchThrows(n) { if (n > 10) throw new RangeError("no room"); }
    export async function benchBlocks() { await new Chan().recv(); }
    export function benchEndless() { for (;;); }
    export function benchIgnoresN() {}
    export async function benchStops(n, b) { for (let i = 0; i < n; i++) { b.stopTimer(); b.startTimer(); } }
    export async function benchUnawaited(n) {
      const [counter, gate] = [new AtomicInt(), new Chan()];
      go(async () => { await gate.recv(); for (const until = now() + 20; now() < until; ); });
      for (let i = 0; i < n; i++) counter.add(1);
      gate.close();
    }`,
    ...["--procs", "1", "--timeout", "5"],
  );
  expect(code).toBe(2);
  expect(stderr.match(/^gort: bench.*/gm)).toEqual([
    "gort: benchBlocks failed on 1 P under patrol: fatal error: all goroutines are asleep - deadlock!",
    "gort: benchEndless failed on 1 P under patrol: it did not end within 5 s. If it needs more, raise --timeout.",
    expect.stringMatching(/^gort: benchThrows .* threw RangeError: no room \(.*mine\.ts:2\)$/),
  ]);
  expect(stdout.match(/^bench[A-Z]\w+/gm)).toEqual(["benchIgnoresN", "benchStops", "benchUnawaited"]);
  expect(stdout).toMatch(/Warning: benchIgnoresN takes no longer[\s\S]*Warning: benchUnawaited returns while/);
});

test.each([
  [[], /bench needs a file/],
  [["examples/counters.ts", "--procs", "1,x"], /--procs must be a whole number from 1 to 256, not "x"/],
  [["examples/counters.ts", "--filter", "("], /--filter: Invalid regular expression/],
  [["examples/counters.ts", "--filter", "z"], /There are benchCommon, benchNeighbours and benchPrivate/],
  [["examples/counters.ts", "--format", "csv"], /The formats are text, json, go/],
  [["examples/counters.ts", "--format", "go", "--json"], /cannot both/],
  [["examples/counters.ts", "--yield-policy", "examples/primes.ts"], /primes\.ts is no yield policy/],
  [["examples/primes.ts"], /primes\.ts has no benchmark/],
])("%j gets a short message", async (args, message) => {
  const { code, stdout, stderr } = await gort(["bench", ...args]);
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr.replace(/^gort: warning: .*\n/gm, "")).toMatch(/^gort: .*\n$/);
  expect(stderr).toMatch(message);
});
