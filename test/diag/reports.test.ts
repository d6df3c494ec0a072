import { expect, test } from "vitest";
import { cli, runSource, startProcess, writeFiles } from "../support/gort.ts";

/** The report, with each file's folder taken out. */
async function reportOf(lines: string[], options = {}) {
  const { code, stderr } = await runSource(lines.join("\n"), options);
  return [code, stderr.replace(/\S*\/app\.ts/g, "app.ts").replace(/goroutine (?!1 )\d+/g, "goroutine N")];
}

test.each([1, 2, 8])("a deadlock lists each goroutine with its reason and line, with %i Ps", async (procs) => {
  const program = [
    'import { Chan, go, sleep, WaitGroup } from "gort";',
    "async function worker(chan: Chan<number>) {",
    "  await chan.send(1);",
    "}",
    "export async function main() {",
    "  await sleep(1);",
    "  go(worker, new Chan());",
    "  const group = new WaitGroup();",
    "  group.add(1);",
    "  await group.wait();",
    "}",
  ];
  expect(await reportOf(program, { procs })).toEqual([
    2,
    "fatal error: all goroutines are asleep - deadlock!\n\n" +
      "goroutine 1 [sync.WaitGroup.Wait]:\nmain(...)\n\tapp.ts:10\n\n" +
      "goroutine N [chan send]:\nworker(...)\n\tapp.ts:3\ncreated by main\n\tapp.ts:7\n",
  ]);
});

test.each([
  ["await select({})", "select (no cases)"],
  ["await select({ a: new Chan(), b: null })", "select"],
  ["const m = new Mutex(); await m.lock(); await m.lock()", "sync.Mutex.Lock"],
  ["await readFile(import.meta.filename); await new Promise(() => {})", "promise"],
])("%s is a deadlock", async (body, reason) => {
  const program = [
    'import { Chan, Mutex, select } from "gort"; import { readFile } from "node:fs/promises";',
    `export async function main() { ${body}; }`,
  ];
  expect(await reportOf(program)).toEqual([
    2,
    expect.stringContaining(`deadlock!\n\ngoroutine 1 [${reason}]:\nmain(...)\n\tapp.ts:2`),
  ]);
});

test.each([
  ["", 'new RangeError("too far")', "RangeError: too far"],
  ["forcemigrate=1", 'new Error("boom")', "boom"],
  ["forcemigrate=1", '"a string"', "a string"],
])("a panic shows the goroutine's own call chain: %s %s", async (debug, thrown, message) => {
  const program = [
    'import { go, gosched, sleep } from "gort";',
    "function check(): never {",
    `  throw ${thrown};`,
    "}",
    "class Job {",
    "  static async run() {",
    "    await gosched();",
    "    check();",
    "  }",
    "}",
    "async function outer() {",
    "  try {",
    "    await Job.run();",
    "  } finally {",
    "    await gosched();",
    "  }",
    "}",
    "export async function main() {",
    "  go(async () => {",
    "    await outer();",
    "  });",
    "  await sleep(1e6);",
    "}",
  ];
  expect(await reportOf(program, { debug })).toEqual([
    2,
    `panic: ${message}\n\ngoroutine N [running]:\ncheck(...)\n\tapp.ts:3\nJob.run(...)\n\tapp.ts:8\nouter(...)\n\tapp.ts:13\n` +
      "main.func(...)\n\tapp.ts:20\ncreated by main\n\tapp.ts:19\n",
  ]);
});

test.each([1, 2])("a thrown string keeps its place across %i moves in a finally, and other throws", async (moves) => {
  const program = [
    'import { gosched } from "gort";',
    "function fail(text: string) { throw text; }",
    "export async function main() {",
    '  try { fail("first"); } finally {',
    `    ${"await gosched();".repeat(moves)} try { throw "second"; } catch {}`,
    "  }",
    "}",
  ];
  expect(await reportOf(program, { debug: "forcemigrate=1" })).toEqual([
    2,
    "panic: first\n\ngoroutine 1 [running]:\nfail(...)\n\tapp.ts:2\nmain(...)\n\tapp.ts:4\n",
  ]);
});

test.each(["", "const local = [];"])("recursion past setMaxStack is a stack overflow: %s", async (local) => {
  const program = [
    'import { setMaxStack } from "gort/debug";',
    `async function down(n) { ${local} try { await down(n + 1); } catch {} return ${local ? "local" : "n"}; }`,
    "export async function main() { setMaxStack(1 << 20); await down(0); }",
  ];
  expect(await reportOf(program)).toEqual([
    2,
    expect.stringMatching(
      /exceeds 1048576-byte limit\nfatal error: stack overflow\n\ngoroutine 1 [\s\S]*down[\s\S]*elided/,
    ),
  ]);
});

test("pintrace names the variable and the line", async () => {
  const program = [
    'import { gosched, spawn } from "gort";',
    "export async function main() {",
    "  const seen = new Set();",
    "  for (let i = 0; i < 3; i++) await gosched();",
    "  await spawn(() => seen.size).join();",
    "}",
  ];
  const [code, report] = await reportOf(program, { debug: "pintrace=1", procs: 1 });
  expect([code, report]).toEqual([
    0,
    "pintrace: goroutine 1 pinned to P0 in main at app.ts:4: `seen` is a Set\n" +
      "pintrace: goroutine N pinned to P0 in main at app.ts:5: it starts with a function that captures `seen`, a Set\n",
  ]);
});

const SUMMARY = String.raw`^SCHED \d+ms: gomaxprocs=2 idleprocs=2 threads=4 spinningthreads=0 idlethreads=2 runqueue=0 bgqsize=0 npWithNonEmptyRunQ=0`;

/** The first report that matches after the program has said "ready", or else the 200th, so that a wrong one is shown. */
async function schedtraceOf(args: string[], GODEBUG: string, expected: RegExp, signal = "SIGTERM") {
  const { child, printed, done } = startProcess([cli, "run", ...args], { env: { GODEBUG } });
  await printed("ready\n", "stderr");
  const reportsIn = (text) =>
    text
      .split("ready\n")[1]
      .split(/^(?=SCHED )/m)
      .slice(0, -1);
  const isEnough = (reports) => reports.length >= 200 || reports.some((report) => expected.test(report));
  const stderr = await printed({ test: (text) => isEnough(reportsIn(text)) }, "stderr").finally(() =>
    child.kill(signal),
  );
  const reports = reportsIn(stderr);
  return { report: reports.find((report) => expected.test(report)) ?? reports.at(-1), ended: await done };
}

test.each([
  ["schedtrace=20", `${SUMMARY} \\[0 0\\]\n$`],
  [
    "schedtrace=20,scheddetail=1",
    `${SUMMARY} gcwaiting=0 .*\n  P0: status=0 schedtick=\\d+ .*\n  P1: .*\n  M0: p=-1 curg=-1 .*\n  M1: .*\n  G1: status=4\\(sleep\\) m=-1 lockedm=-1\n$`,
  ],
])("%s has Go's format, bgqsize and the policy's counters", async (GODEBUG, lines) => {
  const file = writeFiles({
    "app.ts":
      'import { sleep } from "gort"; export async function main() { console.error("ready"); await sleep(1e6); }',
  });
  const expected = new RegExp(lines);
  const { report, ended } = await schedtraceOf(
    ["--procs", "2", "--yield-policy", "nonempty-count", file],
    GODEBUG,
    expected,
  );
  expect(report).toMatch(expected);
  expect(ended).toMatchObject({ signal: "SIGTERM", stdout: "" });
});

test("scheddetail has the goroutine that is locked to a thread, and a world that is stopping", async () => {
  const file = writeFiles({
    "app.ts": `import { Chan, go, lockThread, sleep } from "gort";
      import { writeHeapDump } from "gort/debug";
      export async function main() {
        const locked = new Chan();
        go(async () => { lockThread(); locked.close(); await sleep(1e6); });
        await locked.recv();
        writeHeapDump(import.meta.filename + ".heapsnapshot");
        console.error("ready");
        (() => { for (;;); })();
      }`,
  });
  const expected = /gcwaiting=1 .*\n.*\n {2}M0: .* lockedg=2\n.*\n {2}G2: .* m=-1 lockedm=0\n/;
  const { report, ended } = await schedtraceOf(
    ["--procs", "1", file],
    "schedtrace=20,scheddetail=1",
    expected,
    "SIGKILL",
  );
  expect(report).toMatch(expected);
  expect(ended.stderr).not.toContain("locks=");
});
