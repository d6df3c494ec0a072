import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { alteredCopy, GC_STRESS, prints, root, runFile, runSource, startProcess, writeFiles } from "../support/gort.ts";
import { type Pair, programOf } from "../support/races.ts";

const both = (setUp, code): Pair => [setUp, code, code];
const loop = (body) => `for (let i = 0; i < 4; i++) ${body}`;

/** With what each report calls the access that comes second. */
const RACES: Record<string, [...Pair, RegExp]> = {
  "a number field": ["const box = new Box()", "box.n = 1", "use(box.n)", /of Box\.n$/],
  "a boolean field": [...both("const box = new Box()", "box.flag = true"), /^Write of Box\.flag$/],
  "any other field": ["const box = new Box()", 'box.text = "a"', "use({ ...box })", /of Box\.text$/],
  "a private field": [...both("const box = new Box()", "box.touch()"), /of Box\.#secret$/],
  "a module-level variable": [...both("", "V = 0.5"), /^Write of variable v\d+$/],
  "a captured variable": [...both("let total = 0", "total++"), /of variable total$/],
  "one that stays on its thread": [...both("let list = []", "list = []"), /^Write of variable list$/],
  "one that leaves later": [
    "let total = 0; const pins = new Map()",
    "pins.clear(); total = 1",
    "pins.clear(); await sleep(2); await spawn(() => use(total)).join()",
    /of variable total$/,
  ],
  "an item of a Slice": ["const s = new Slice(3)", 's.set(2, "a")', "use(s.get(2))", /of item 2 of a Slice$/],
  "a byte": [...both("const s = Slice.bytes(8)", "s.set(5, 1)"), /^Write of item 5 of a Slice$/],
  "floats in a loop": ["const s = Slice.f64(4)", loop("s.set(i, i)"), "use(s.get(3))", /of item 3 of a Slice$/],
  "integers in a loop": [
    "const s = Slice.i32(4)",
    "s.set(1, 1)",
    `let sum = 0; ${loop("sum += s.get(i)")}`,
    /of item 1 of a Slice$/,
  ],
  "bytes in a loop": ["const s = Slice.bytes(4)", loop("s.set(i, i)"), "use(s.get(2))", /of item 2 of a Slice$/],
  "two pushes to a Slice": [...both("const s = new Slice()", "s.push(1)"), /the length of a Slice$/],
  "a push, and a set that it may lose": [
    "const s = Slice.i32(4)",
    "s.push(1)",
    "s.set(0, 1)",
    /the length of a Slice$/,
  ],
  "fill and copyTo": [
    "const s = Slice.i32(4)",
    "s.fill(1, 2, 3)",
    "s.copyTo(new Int32Array(4))",
    /of item 2 of a Slice$/,
  ],
  "sort and slice": ["const s = Slice.f64(4)", "s.sort()", "s.slice(3)", /of item 3 of a Slice$/],
  "a shared object": [
    ...both("const state = share({ visits: 0 })", "state.visits++"),
    /of field visits of a shared object$/,
  ],
  "a part of one": [
    ...both("const state = share({ users: [{ visits: 0 }] })", "state.users[0].visits = 1"),
    /^Write of field visits/,
  ],
  "a shared instance": [
    ...both("const account = share(new Account())", "account.balance += 1"),
    /of Account\.balance$/,
  ],
  "a new key, and the keys": [
    "const state = share({})",
    "state.key = 1",
    "use(Object.keys(state))",
    /of (the keys|field key) of a shared object$/,
  ],
  "a key across growth": [
    "const state = share({ a: 0 })",
    `state.a = 1; for (let i = 0; i < 20; i++) state["k" + i] = 0`,
    "await sleep(5); use(state.a)",
    /of field a /,
  ],
  "a shared array": [
    "const list = share([0, 0])",
    "list[1] = 1",
    "for (const item of list) use(item)",
    /of item 1 of a shared array$/,
  ],
  "a push, and the length": [
    "const list = share([])",
    "list.push(1)",
    "use(list.length)",
    /of the length of a shared array$/,
  ],
  "a get and then a set": [
    ...both("const map = share(new Map())", 'map.set("k", (map.get("k") ?? 0) + 1)'),
    /of key 'k' of a shared Map$/,
  ],
  "a set, and iteration": [
    "const map = share(new Map())",
    "map.set(1, 1)",
    "await sleep(2); use([...map])",
    /of a shared Map$/,
  ],
  "an add, and a has": [
    "const seen = share(new Set())",
    "seen.add(7)",
    "await sleep(5); use(seen.has(7))",
    /of key 7 of a shared Set$/,
  ],
  "a shared typed array": [
    "const pixels = share(new Float64Array(4))",
    "pixels[3] = 1",
    "use(pixels.subarray(2)[1])",
    /of item [13] of a shared Float64Array$/,
  ],
  "a close, and a send": [
    "const c = new Chan(1)",
    "await c.send(1)",
    "await sleep(50); c.close()",
    /^Close of a channel$/,
  ],
  "a close, and a select": [
    "const c = new Chan()",
    "trySelect({ c: c.sending(1) })",
    "await sleep(50); c.close()",
    /^Close of a channel$/,
  ],
  "an add, and a wait": [
    "const wg = new WaitGroup()",
    "wg.add(1); wg.done()",
    "await wg.wait()",
    /^WaitGroup\.(add from zero|wait)$/,
  ],
  "a generator": [
    "const box = new Box(); function* all() { yield 1; yield box.n; }",
    "box.n = 1",
    "use(...all())",
    /of Box\.n$/,
  ],
};

const NO_RACES: Record<string, Pair> = {
  reads: both("const box = new Box(), list = share([1]); V = 1", "use(V, box.n, list[0], list.length)"),
  "two fields": ["const box = new Box()", "box.n = 1", "box.flag = true"],
  "neighbouring bytes": ["const s = Slice.bytes(8)", loop("s.set(2 * i, 1)"), loop("s.set(2 * i + 1, s.length)")],
  "neighbouring items of typed arrays": [
    "const a = share(new Uint16Array(8))",
    loop("a[2 * i] = 1"),
    loop("a[2 * i + 1]++"),
  ],
  "two items of a shared array": ["const list = share([])", "list[0] = 1", "list[5] = 1"],
  "pushes and pops": both("const list = share([])", "list.push({ n: 1 }); list.unshift(2); list.pop(); list.shift()"),
  "two keys": [
    "const map = share(new Map())",
    'map.set("a", (map.get("a") ?? 0) + 1)',
    'map.set("b", 1); map.delete("b")',
  ],
  "the same member twice": both("const seen = share(new Set())", 'seen.add("word")'),
  "a SharedMap": both("const map = new SharedMap()", 'map.set("k", map.get("k")); use(map.size, ...map); map.clear()'),
  "typed arrays of their own": both("", `const a = new Int32Array(4); ${loop("a[i]++")}`),
  "a loop that does not come to its Slice": ["const s = Slice.i32(1)", "s.push(1)", loop("if (i > 9) s.get(0)")],
  "calls without await": [
    "",
    "const bump = async () => { V++; await sleep(1); V++; }; await Promise.all([bump(), bump(), bump()])",
    "",
  ],
  "two waits": ["const wg = new WaitGroup(); wg.add(1); go(() => wg.done())", "await wg.wait()", "await wg.wait()"],
  "memory that is used again": both(
    "",
    "for (let i = 0; i < 3; i++) { for (let j = 0; j < 200; j++) new Box().n = share([j])[0]++; await gc(); }",
  ),
  "more goroutines than slots": both(
    "const mu = new Mutex()",
    "const tasks = new Slice(); for (let i = 0; i < 400; i++) tasks.push(spawn(async () => { await mu.lock(); V++; await gosched(); mu.unlock(); })); for (const task of tasks) await task.join()",
  ),
};

test("each kind of place is checked, and has its name in the report", async () => {
  const { code, races } = await programOf(RACES).onThreads(1);
  const expected = Object.entries(RACES).map(([name, [, , , title]]) => [
    name,
    expect.arrayContaining([expect.stringMatching(title)]),
  ]);
  expect([code, races]).toEqual([66, Object.fromEntries(expected)]);
});

const safe = programOf(NO_RACES);

test.each([
  [1, ""],
  [8, GC_STRESS],
])("what is safe is not reported, with %i Ps %s", async (procs, debug) => {
  expect(await safe.onThreads(procs, debug)).toEqual({ code: 0, races: {}, stderr: "" });
});

test("a report has both stacks and where each goroutine was started, across real I/O", async () => {
  const source = `import { readFile } from "node:fs/promises";
import { Shared, spawn } from "gort";
class Cache extends Shared {
  hits = 0;
  count() {
    this.hits = 1;
  }
}
async function fetch(cache, depth) {
  if (depth > 0) return await fetch(cache, depth - 1);
  await readFile(import.meta.filename);
  cache.count();
}
export async function main() {
  const cache = new Cache();
  const first = spawn(fetch, cache, 3);
  const second = spawn(fetch, cache, 3);
  await first.join();
  await second.join();
  console.log("done");
}`;
  const { stdout, stderr, code } = await runSource(source, { procs: 1, flags: ["--race"] });
  const stack = "  Cache.count(...)\n      app.ts:6\n  fetch(...)\n      app.ts:12\n  fetch(...)\n      app.ts:10\n";
  const [first, second] = [...stderr.matchAll(/by goroutine (\d)/g)].map(([, id]) => Number(id));
  const origin = (id) => `Goroutine ${id} created at:\n  main(...)\n      app.ts:${14 + id}\n`;
  expect([code, stdout, first + second]).toEqual([66, "done\n", 5]);
  expect(stderr.replace(/\S*app\.ts/g, "app.ts")).toBe(
    `==================\nWARNING: DATA RACE\nWrite of Cache.hits by goroutine ${first}:\n${stack}\n` +
      `Previous write of Cache.hits by goroutine ${second}:\n${stack}\n${origin(first)}\n${origin(second)}` +
      "==================\nFound 1 data race(s)\n",
  );
});

test("a program's own failure keeps its exit code", async () => {
  const source = `import { spawn } from "gort";
    let n = 0;
    export async function main() { const task = spawn(() => n++); n++; await task.join(); process.exitCode = 3; }`;
  expect(await runSource(source, { flags: ["--race"] })).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("Found 1"),
  });
});

test("a policy's own variables are not checked", async () => {
  const files = {
    "app.ts": `import { backgroundYield, spawn } from "gort";
      export async function main() { for (const task of [spawn(work), spawn(work)]) await task.join(); }
      async function work() { await backgroundYield(); }`,
    "policy.ts": `import { definePolicy } from "gort/policy";
      let calls = 0;
      export default definePolicy({ name: "racy", shouldYield: () => ++calls % 2 === 0 });`,
  };
  const file = writeFiles(files);
  expect(await runFile(file, { flags: ["--race", "--yield-policy", join(file, "../policy.ts")] })).toEqual(prints(""));
});

test("a normal run has none of the detector", () => {
  const calls = (name) => readFileSync(join(root, `dist/workers/${name}.js`), "utf8").match(/\brace\.\w+\(/g);
  expect(calls("race-proc").length).toBeGreaterThan(50);
  expect(calls("proc")).toBeNull();
});

describe("of two accesses at the same instant, one sees the other", () => {
  const pairs = Array.from(
    { length: 100 },
    (_, i) => `await both((b) => (b.n = 1), (b) => ${i % 2 ? "(b.n = 2)" : "b.n"});`,
  );
  const source = `import { now, Shared, spawn } from "gort";
    class Box extends Shared { n = 0; }
    async function at(time, access, box) { while (now() < time); access(box); }
    async function both(...accesses) {
      const [box, time] = [new Box(), now() + 2];
      for (const task of accesses.map((access) => spawn(at, time, access, box))) await task.join();
    }
    export async function main() {\n${pairs.join("\n")}\n}`;

  test("at full speed", async () => {
    expect((await runSource(source, { flags: ["--race"] })).stderr).toContain("Found 100 data race(s)");
  });

  test.for([2, 8])("on %i Ps that lose their cores before the detector's atomic steps", async (procs) => {
    const stalled = `Object.fromEntries(Object.entries(instantiateKernel(memory)).map(([name, step]) => [name, (...args) => {
      if (Math.random() < (name === "compareExchange" ? 0.2 : 0.02)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      return step(...args);
    }]))`;
    const edit = (code) => code.replace(/(?<=exchangePair } = )instantiateKernel\(memory\)/, stalled);
    const command = [alteredCopy({ edit, bundle: "race-proc" }), "run", "--race", "--procs", String(procs)];
    const { stderr } = await startProcess([...command, writeFiles({ "app.ts": source })]).done;
    expect(stderr.match(/Found .*/)?.[0]).toBe("Found 100 data race(s)");
  });
});

test("a typed array is checked in a module that only gets it from another", async () => {
  const files = {
    "app.ts": `import { spawn } from "gort";
      import { bump } from "./work.ts";
      export async function main() {
        const counts = new Int32Array(new SharedArrayBuffer(8));
        for (const task of [spawn(bump, counts), spawn(bump, counts)]) await task.join();
      }`,
    "work.ts": "export async function bump(counts) { counts[0]++; }",
  };
  expect(await runSource(files, { flags: ["--race"] })).toMatchObject({
    code: 66,
    stderr: expect.stringContaining("of item 0 of a shared Int32Array"),
  });
});
