import { expect, test } from "vitest";
import { start } from "../../src/host.ts";
import { lessWaiting } from "../../src/runtime/proc/warnings/core-wait.ts";
import { BUSY } from "../support/busy.ts";
import { runSource, writeFiles } from "../support/gort.ts";

const IMPORTS =
  'import { Chan, go, gosched, lockThread, procId, select, share, sleep, spawn, threadLocal } from "gort";';
/** `onEveryP` goes on until it has run on two. */
const HELPERS = `
${BUSY}
async function all(count, start) { const tasks = share(Array.from({ length: count }, (_, i) => start(i))); for (const task of tasks) await task.join(); }
async function onEveryP(fn) { const seen = share(new Set()); while (seen.size < 2) await all(4, () => spawn(() => { busy(2); seen.add(procId()); fn(); })); }`;

/** The program's line 1 is the first of `lines`. Each warning comes back as its line and its text. */
async function warningsOf(lines: string[], options = {}, files = {}) {
  const { code, stderr } = await runSource({ "app.ts": `${IMPORTS} ${lines.join("\n")}${HELPERS}`, ...files }, options);
  expect([code, stderr.replace(/.*: warning: .*\n/g, "")]).toEqual([0, ""]);
  return (stderr.match(/.+/g) ?? [])
    .map((line) => line.replace(/^\S*\/(?:app\.ts:)?((?:ids\.ts:)?\d+)(:\d+)?: warning:/, "$1"))
    .sort();
}
const matching = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

const SERIAL = [
  "export async function main() {",
  "  const results = [];",
  "  await all(30, () => spawn(() => void results.push(busy(10))));",
  "  await all(30, () => spawn(() => void results.push(busy(10))));",
  "  let best = null;",
  "  best = { n: 0 }; await all(3, () => spawn(async () => { await sleep(1); busy(150); best = { n: best.n + 1 }; }));",
  "}",
];

test.each([2, 8])("serial goroutines are warned of once for each place, with %i Ps", async (procs) => {
  const results = /They are pinned by `results` \(an Array, line 2\)\. Make such a value with share\(value\)/;
  expect(await warningsOf(SERIAL, { procs })).toEqual(
    matching(
      new RegExp(`^3 .*${results.source}`),
      new RegExp(`^4 .*${results.source}`),
      /^6 .* `best` \(a variable, line 5\)/,
    ),
  );
});

test("waiting that another P could not have shortened is no warning", async () => {
  const program = [
    "export async function main() {",
    "  const local = [];",
    "  await all(6, () => spawn(async () => { lockThread(); local.push(0); await gosched(); busy(40); }));",
    "  for (let i = 0; i < 6; i++) await spawn(() => void local.push(busy(40))).join();",
    "  const long = spawn(() => void local.push(busy(300)));",
    "  await sleep(1); await long.join();",
    "  await Promise.all([0, 1, 2].map((i) => spawn(() => busy(100 * i)).join()));",
    "  const ball = new Chan(), end = performance.now() + 300;",
    "  const player = spawn(async () => { for await (const _ of ball) local[0]++; });",
    "  while (performance.now() < end) await ball.send(local.length);",
    "  ball.close(); await player.join();",
    "}",
  ];
  expect(await warningsOf(program)).toEqual([]);
  expect(await warningsOf(SERIAL, { procs: 1 })).toEqual([]);
});

test.each([
  ["an ended goroutine's", "await spawn(async () => { await settle(); rounds.length; }).join();", ""],
  ["its own", "", "await settle(); await gosched();"],
])("waiting for a goroutine's result is no warning after %s earlier promise", async (_, before, within) => {
  const program = [
    "const settle = () => new Promise((resolve) => setImmediate(resolve));",
    `async function work(home) { ${within} if (procId() !== home) return false; busy(150); return true; }`,
    "export async function main() {",
    "  const rounds = [], home = procId();",
    "  go(async () => { await new Promise(() => {}); rounds.pop(); }); await sleep(1);",
    `  while (rounds.length < 3) { ${before} if (await spawn(work, home).join()) rounds.push(busy(150)); }`,
    "}",
  ];
  expect(await warningsOf(program, { procs: 4 })).toEqual([]);
});

test.each([
  ["an idle machine", 10, { ran: 10, waited: 0 }, 10],
  ["a quarter of a core", 40, { ran: 10, waited: 30 }, 10],
  ["the same, with several goroutines waiting", 80, { ran: 10, waited: 30 }, 20],
  ["the same, in a long period", 40, { ran: 1000, waited: 3000 }, 10],
  ["a blocking call", 100, { ran: 0, waited: 1 }, 98],
])("a wait for a core is no lost time: %s", (_, ms, times, lost) => {
  expect(lessWaiting(ms, times)).toBe(lost);
});

test("a write to a copy that nobody reads is warned of", async () => {
  const program = [
    "function fill(out) { for (let i = 0; i < out.length; i++) out[i] = Math.max(out[i], i); }",
    "async function collect(results, n) { await sleep(0); results.push(n); }",
    "function mark({ jobs }) { for (const job of jobs) job.done = true; }",
    "function visit(rows) { rows.forEach((row) => { row.seen = row.id + 1; }); }",
    "async function drain(jobs, ids) { for await (const job of jobs) { const { id } = job; job.done = true; await ids.send(id); } }",
    "async function poll(jobs) { let job; while ((job = await jobs.recv()) !== undefined) job.done = true; }",
    "async function choose(jobs) { const chosen = await select({ jobs }); chosen.value.done = true; }",
    "async function take(jobs) { const [job, ok] = await jobs.recvOk(); if (ok) Object.assign(job, { done: true }); }",
    "function group(lists, key) { let list = lists.get(key); if (!list) lists.set(key, (list = [])); list.push(key); }",
    "export async function main() {",
    "  await all(3, () => spawn(fill, new Float64Array(2)));",
    "  for (const [fn, value] of [[collect, []], [mark, { jobs: [{}] }], [visit, [{ id: 1 }]]]) await spawn(fn, value).join();",
    "  for (const fn of [drain, poll, choose, take]) { const jobs = new Chan(1); await jobs.send({ id: 1 }); jobs.close(); await spawn(fn, jobs, new Chan(1)).join(); }",
    "  group(share(new Map()), 1);",
    "}",
  ];
  const names = ["out", "results", "job", "row", "job", "job", "chosen", "job", "list"];
  const expected = names.map(
    (name, i) => new RegExp(`^${i + 1} this write is lost: \`${name}\` is .* share\\(value\\)`),
  );
  expect(await warningsOf(program)).toEqual(matching(...expected));
});

test("a write that can be seen is no warning", async () => {
  const program = [
    "function fill(out) { out[0] = 1; }",
    "function inner(job) { job.out[0] = 1; }",
    "function returns(job) { job.done = true; return job; }",
    "function reads(job) { job.n++; return job.n; } const counts = (job) => ++job.n;",
    "function sorts(list) { return list.sort(); }",
    "function scratch(seen) { let n = 0; for (const k of [0, 0]) { if (seen[k]) continue; seen[k] = true; n++; } return n; }",
    "function delegates(out) { fill(out); return out[0]; }",
    "function kept(job) { const all = [job]; job.done = true; return all; }",
    "function aliased(job) { const { out } = job; job.out[0] = 1; return out; }",
    "function later(job) { const read = () => job.done; job.done = true; return read(); }",
    "function never(job) { if (job.missing) job.done = true; }",
    "function cleans(job) { try { job.done = true; } finally { JSON.stringify(job); } }",
    "async function forwards(jobs, out) { for await (const job of jobs) { job.done = true; await out.send(job); } }",
    "async function local(rows) { for await (const row of rows) row.done = true; }",
    "function group(lists, key) { let list = lists.get(key); if (!list) lists.set(key, (list = [])); list.push(key); }",
    "export async function main() {",
    "  fill([0]); await local([{}]); group(new Map(), 1);",
    "  await spawn(fill, share([0])).join(); await spawn(fill, share(new Uint8Array(1))).join(); await spawn(inner, { out: share([0]) }).join();",
    "  for (const fn of [returns, reads, counts, kept, aliased, later, never, cleans]) await spawn(fn, { n: 0, out: [] }).join();",
    "  for (const fn of [sorts, scratch, delegates]) await spawn(fn, [0]).join();",
    "  const jobs = new Chan(1); await jobs.send({}); jobs.close(); await forwards(jobs, new Chan(1));",
    "  const original = { n: 1 }; share([]).push(original); original.n = 2;",
    "}",
  ];
  for (const debug of ["", "forcemigrate=1"]) expect(await warningsOf(program, { debug })).toEqual([]);
});

const SPLIT = [
  'import { EventEmitter } from "node:events"; import { ids } from "./ids.ts";',
  "class Metrics { #calls = 0; static all = new Metrics(); note() { this.#calls++; } }",
  "const metrics = new Metrics();",
  "const config = { factor: 1 };",
  "const bus = new EventEmitter();",
  "export async function main() {",
  '  bus.on("done", () => {}); Object.assign(config, { factor: 10 });',
  '  await onEveryP(() => [metrics.note(), Metrics.all.note(), bus.emit("done"), config.factor, ids()]);',
  "}",
];
const IDS = { "ids.ts": "export const ids = ((state) => () => state.next++)({ next: 0 });" };

test("per-thread state that changes and that several threads use is warned of", async () => {
  expect(await warningsOf(SPLIT, {}, IDS)).toEqual(
    matching(
      /^2 .* own `Metrics.all`/,
      /^3 .* own `metrics`.* Make it with share/,
      /^4 .* own `config`.* threadLocal/,
      /^5 .* own `bus`.* Chan/,
      /^ids.ts:1 .* own `ids`.* state that it captures/,
    ),
  );
});

test("state that is per thread and harmless is no warning", async () => {
  const program = [
    'import { EventEmitter } from "node:events"; import { Console } from "node:console";',
    "class Stats { n = 0; note() { this.n++; } }",
    "const table = Array.from({ length: 100 }, (_, i) => ({ i })), pattern = /a/g, bus = new EventEmitter(), logger = new Console(process.stdout);",
    "const own = threadLocal(() => new Stats()), mine = new Stats(), loaded = new Stats(), all0 = share(new Stats());",
    'loaded.note(); bus.on("done", () => {});',
    "export async function main() {",
    "  lockThread(); mine.note();",
    '  await onEveryP(() => [table[3].i, pattern.test("aa"), bus.emit("done"), logger.group(), own.value.note(), loaded.n, all0.note()]);',
    "  mine.note();",
    "}",
  ];
  expect(await warningsOf(program)).toEqual([]);
});

test("sharewarn=0 silences the warnings, and the metrics count them while the program runs", async () => {
  const app = `${IMPORTS} import { readMetrics } from "gort/debug";
    const state = { list: [] }, add = (list) => list.push(0);
    const counts = () => ["serial", "lost-write", "split-state"].map((kind) => readMetrics()["/sharing/warnings/" + kind + ":events"]);
    export async function main() {
      const local = [];
      await spawn(add, []).join();
      await all(30, () => spawn(() => void local.push(busy(10))));
      while (counts()[2] === 0) await onEveryP(() => add(state.list));
      console.log(counts().join());
    }${HELPERS}`;
  expect(await runSource(app, { debug: "sharewarn=0" })).toMatchObject({ stdout: "1,1,1\n", stderr: "", code: 0 });
  await using runtime = await start(writeFiles({ "app.ts": app }), { procs: 1, debug: "sharewarn=0" });
  expect(await runtime.readMetrics()).toMatchObject({ "/sharing/warnings/serial:events": 0 });
});

test("a top level that changes shared data is warned of, unless that makes no difference", async () => {
  const program = [
    "const seeds = share([]), table = share(new Map());",
    "for (let i = 0; i < 3; i++) { seeds.push(i); table.set(i, { i }); }",
    "const inner = { counts: new Int32Array(new SharedArrayBuffer(4)) };",
    "export async function main() { await onEveryP(() => Atomics.add(inner.counts, 0, 1)); }",
  ];
  expect(await warningsOf(program)).toEqual(
    matching(/^1 a top level changes `seeds`.* or in main/, /^3 .* own `inner`/),
  );
});

test("a module variable that starts frozen is shared if it stays so, and otherwise is as it was", async () => {
  const { stdout } = await runSource(`${IMPORTS} let config = Object.freeze({ n: 1 }), list = Object.freeze([]);
    export async function main() {
      config = Object.freeze({ n: 2 });
      list = [];
      console.log(list.push(1));
      await onEveryP(() => config.n === 2 || console.log("stale"));
    }${HELPERS}`);
  expect(stdout).toBe("1\n");
});

test("a lazily set module variable names share", async () => {
  const { stdout } = await runSource(`${IMPORTS} class Client {} let cache, client, fine;
    export function main() {
      for (const use of [() => (cache ??= []).push(1), () => (client ??= new Client()), () => (fine ??= share([])).push(1)])
        try { console.log(use()); } catch (error) { console.log(error.message); }
    }`);
  expect(stdout.trim().split("\n")).toEqual(
    matching(/frozen copy\. Store share\(value\) there/, /Assign it share\(value\)/, /^1$/),
  );
});
