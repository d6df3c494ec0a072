import { expect, test } from "vitest";
import { cli, GC_STRESS, prints, runSource, startProcess, writeFiles } from "../support/gort.ts";

const ON_EVERY_THREAD = `
  import { gosched, lockThread, maxProcs, procId, unlockThread } from "gort";
  /** Needs forcemigrate. */
  export async function onEveryThread(fn) {
    let results = "";
    for (let p = 0; p < (await maxProcs()); p++) {
      for (lockThread(); procId() !== p; lockThread()) { unlockThread(); await gosched(); }
      results += await fn();
      unlockThread();
    }
    return results;
  }`;
const run = (files: Record<string, string>, debug = "") =>
  runSource({ ...files, "every.ts": ON_EVERY_THREAD }, { procs: 3, debug: `forcemigrate=1,${debug}` });

test("imports, cycles, re-exports, packages and import.meta work as in Node", async () => {
  const files = {
    "app.ts": `
      import "./env.js";
      import twice, { even, counter, bump, type Shape } from "./lib/index.js";
      import * as lib from "./lib";
      import legacy from "legacy";
      import { seen, Chan as PackageChan } from "modern";
      import data from "./data.json" with { type: "json" };
      import { Chan } from "gort";
      export async function main(_shape: Shape) {
        bump();
        console.log(await even(10), twice(2), twice.name, counter, Object.keys(lib).sort().join(), legacy, seen, data.n, PackageChan === Chan);
        console.log(import.meta.url.endsWith("/app.ts"), (await import("node:path")).basename(import.meta.filename));
      }`,
    "env.ts": 'process.env.SEEN = "early";',
    "lib/index.ts":
      'export * from "./even.js"; export { Shape } from "./odd.js"; export default function (n: number) { return 2 * n; }',
    "lib/even.ts":
      'import { odd } from "./odd.js"; export let counter = 0; export function bump() { counter++; } export async function even(n) { return n === 0 || odd(n - 1); }',
    "lib/odd.ts":
      'import { even } from "./even.js"; export interface Shape {} const early = even.name; export const odd = async (n) => n !== 0 && early && even(n - 1);',
    "data.json": '{ "n": 7 }',
    "node_modules/legacy/index.js": 'module.exports = "cjs";',
    "node_modules/modern/package.json": '{ "type": "module", "exports": { "import": "./main.js" } }',
    "node_modules/modern/main.js":
      'export const seen = process.env.SEEN; export const { Chan } = globalThis[Symbol.for("gort.api")].gort;',
  };
  expect(await run(files)).toMatchObject({
    code: 0,
    stdout: "true 4 default 1 Shape,bump,counter,default,even cjs early 7 true\ntrue app.ts\n",
  });
});

test.each(["", GC_STRESS])(
  "a portable module-level variable is one, and a local one is per thread %s",
  async (debug) => {
    const app = `
    import { AtomicInt, procId, sleep, threadLocal } from "gort";
    import { gc } from "gort/debug";
    import { onEveryThread } from "./every.js";
    const [evaluations, statements] = [new AtomicInt(), new AtomicInt()];
    const once = evaluations.add(1) + (await sleep(1), 0);
    statements.add(1);
    let total = 0;
    for (let i = 1; i <= 4; i++) total += i;
    const next = ((n) => () => ++n)(0);
    const table = [procId()];
    const own = threadLocal(() => ({ p: procId(), counter: new AtomicInt() }));
    export async function main() {
      await onEveryThread(() => own.value.counter.add(1));
      await gc();
      console.log(await onEveryThread(() => \`\${[once, total++, next(), table[0], own.value.p, own.value.counter.load()]} \`), statements.load());
    }`;
    expect(await run({ "app.ts": app }, debug)).toEqual(prints("1,10,1,0,0,1 1,11,2,1,1,1 1,12,3,2,2,1  3\n"));
  },
);

test("a dynamic import reaches every thread, those added later too", async () => {
  const files = {
    "app.ts": `
      import { maxProcs, spawn } from "gort";
      import { onEveryThread } from "./every.js";
      async function load(name: string) { return (await import(\`./\${name}.js\`)).count; }
      export async function main() {
        const other = spawn(load, "late");
        const count = await load("late");
        const same = count === (await other.join());
        await maxProcs(4);
        const counts = await onEveryThread(count);
        const failures = await Promise.all(["gone", "bad"].map((name) => load(name).catch((error) => error.code ?? error.message)));
        console.log(same, counts, failures.join());
      }`,
    "late.ts":
      'const { first } = await import("./later.js"); let n = first; export async function count() { return n++; }',
    "later.ts": "export const first = 5;",
    "bad.ts": 'throw new Error("bad");',
  };
  expect(await run(files)).toEqual(prints("true 5678 ERR_MODULE_NOT_FOUND,bad\n"));
});

test("a goroutine's import reaches every thread, also while its own thread is importing something else", async () => {
  const files = {
    "app.ts": `
      import { go, lockThread, unlockThread } from "gort";
      import { onEveryThread } from "./every.js";
      export async function main() {
        lockThread();
        const begun = new Promise((begin) => Object.assign(globalThis, { begin }));
        const slow = import("./slow.js");
        await begun;
        const late = import("./late.js");
        await new Promise((resolve) => setImmediate(() => resolve(go(() => {}))));
        globalThis.finish();
        await slow;
        const { name } = await late;
        unlockThread();
        console.log(await onEveryThread(name));
      }`,
    "slow.ts":
      "if (globalThis.begin) await new Promise((resolve) => { Object.assign(globalThis, { finish: resolve }); begin(); });",
    "late.ts": 'export function name() { return "x"; }',
  };
  expect(await run(files)).toEqual(prints("xxx\n"));
});

test("imports at the top level may overlap, share a dependency, and go without await", async () => {
  const files = {
    "app.ts": `
      import { onEveryThread } from "./every.js";
      const [a, b] = await Promise.all([import("./a.js"), import("./b.js")]);
      const lazy = import("./lazy.js");
      export async function main() {
        const { next } = await lazy;
        console.log(a.common === b.common, await onEveryThread(next));
      }`,
    "a.ts": 'export { common } from "./common.js";',
    "b.ts": 'export { common } from "./common.js";',
    "common.ts": "export const common = {};",
    "lazy.ts": "await new Promise(setImmediate); let n = 0; export function next() { return n++; }",
  };
  expect(await run(files)).toEqual(prints("true 012\n"));
});

test.each(["go(() => {})", "await maxProcs(2)"])("a dynamically imported top level may not call %s", async (call) => {
  const files = {
    "app.ts": 'export async function main() { await import("./late.js").catch((e) => console.log(e.message)); }',
    "late.ts": `import { go, maxProcs } from "gort"; async function f() { await null; ${call}; } await f();`,
  };
  expect((await run(files)).stdout).toMatch(/at the top level of a module.* main\n$/);
});

test.each(["() => 1", "f", "new Point()"])("%s left behind by a failed import is refused by name", async (value) => {
  const files = {
    "app.ts": `
      import { SharedMap } from "gort";
      import { onEveryThread } from "./every.js";
      export const plugins = new SharedMap();
      export async function main() {
        await import("./late.js").catch(() => {});
        console.log(await onEveryThread(() => { try { plugins.get(0); return ""; } catch (e) { return e.message + "\\n"; } }));
      }`,
    "late.ts": `import { Shared } from "gort"; import { plugins } from "./app.js";
      function f() {} class Point extends Shared {} plugins.set(0, ${value}); throw new Error();`,
  };
  expect((await run(files)).stdout).toMatch(
    /^(this value comes from a module that this thread does not have.*\n){2}\n$/,
  );
});

test("changing a per-thread value from a function is warned of, once, and no other change is", async () => {
  const app = `
    import { AtomicInt, SharedMap, threadLocal } from "gort";
    import { config, table } from "./state.js";
    import * as state from "./state.js";
    const make = () => ({ n: 0, inner: { list: [] } });
    const seen = [], cache = new Map(), made = make(), nested = make(), filled = [], rows = [[]], url = new URL("a:b");
    const count = new AtomicInt(), counts = [count], map = new SharedMap(), own = threadLocal(make);
    let replaced = {}, n = 0, lazy;
    class A { static n = 0; constructor() { A.n++; } }
    class B { static n = 0; static hits = new AtomicInt(); static f() { this.hits.add(1); this.n++; } }
    class C { static hits = new AtomicInt(); f() { C.hits.add(1); this.n++; } }
    namespace N { export let inside = 0; }
    for (let i = 0; i < 3; i++) filled.push(i);
    export function warned(i) {
      seen.push(1); seen.pop(); cache.set(1, 2); made.n++; nested.inner.list.push(1); rows[i].push(1); replaced = {};
      config.verbose = true; state.config.verbose = true; globalThis.x = 1;
    }
    export function quiet(i) {
      counts[i].add(1); map.set(1, 2); table.set(1, 2); own.value.n++; n++; lazy ??= {}; url.searchParams.set("a", "b");
    }
    export function main() {}`;
  const state = 'import { SharedMap } from "gort"; export const config = {}, table = new SharedMap();';
  const { stderr } = await runSource({ "app.ts": app, "state.ts": state });
  const names = stderr.match(/.+/g).map((line) => /^\S+app\.ts:\d+:\d+: warning: .*? own `(\w+)`/.exec(line)?.[1]);
  expect(names.sort().join(" ")).toBe("A B cache config globalThis inside made nested replaced rows seen");
});

test("an initializer runs on every thread if it changes a value that each has its own of", async () => {
  const app = `
    import { AtomicInt } from "gort";
    import { onEveryThread } from "./every.js";
    const words = "build a b".split(" "), count = new AtomicInt();
    const command = words.shift(), [last] = words.splice(-1), first = count.add(1);
    export async function main() { console.log(await onEveryThread(() => \`\${[command, words, last, first, count.load()]} \`)); }`;
  expect(await run({ "app.ts": app })).toEqual(prints(`${"build,a,b,1,1 ".repeat(3)}\n`));
});

test.each(['readFileSync(0, "utf8")', "fs.readFileSync(0).toString()"])(
  "every thread gets the text of %s at the top level",
  async (read) => {
    const app = `
      import fs, { readFileSync } from "node:fs";
      import { onEveryThread } from "./every.js";
      const lines = ${read}.split(",");
      export async function main() { console.log(await onEveryThread(() => lines.length), process.stdin.fd); }`;
    const file = writeFiles({ "app.ts": app, "every.ts": ON_EVERY_THREAD });
    const { child, done } = startProcess([cli, "run", "--procs", "3", file], { env: { GODEBUG: "forcemigrate=1" } });
    child.stdin.end("a,b");
    expect(await done).toEqual(prints("222 0\n"));
  },
);

test("a namespace's exported variable is live, and a field may read a parameter property", async () => {
  const { stdout } = await runSource(`
    import { Shared } from "gort";
    namespace Counter { export let n = 1; export const next = () => ++n; }
    class Plain { double = 2 * this.n; #half = this.double / 4; constructor(private n: number) { this.n = this.#half; } }
    class Stored extends Shared { double = 2 * this.n; constructor(public n: number) { super(); } }
    export function main() { Counter.n = 5; console.log(Counter.next(), Counter.n, new Plain(4), new Stored(1)); }`);
  expect(stdout).toBe("6 6 Plain { double: 8, n: 2 } Stored { double: 2, n: 1 }\n");
});

test("a panic with a module-level error shows where it was thrown", async () => {
  const { stderr } = await runSource(`const Gone = new Error("gone");
    function fail() { throw Gone; }
    export async function main() { try { throw Gone; } catch {} fail(); }`);
  expect(stderr).toMatch(/^panic: gone\n\ngoroutine 1 .*\nfail\(.*\n.*app\.ts:2\nmain\(.*\n.*app\.ts:3\n/);
});

test("a shared object inside a per-thread value gets a warning", async () => {
  const { stderr } = await runSource(
    'import { Chan } from "gort"; const jobs = new Chan(); const fine = [jobs]; const state = { done: new Chan() }; export function main() {}',
  );
  expect(stderr).toMatch(
    /^\S+app\.ts:1: warning: every thread makes its own `state`, and its own Chan inside it\.[^\n]+\n$/,
  );
});

test("go while a module is evaluated is an error that points to main", async () => {
  const result = await runSource(
    'import { go } from "gort";\nfunction start() { go(() => {}); }\nstart();\nexport function main() {}',
  );
  expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(/start it in main[\s\S]*app\.ts:2/) });
});

test("each query or fragment is an instance of its own, with the lines that its file had then", async () => {
  const lib = "let n = 0; export const next = () => ++n; export const here = () => new Error().stack;";
  const files = {
    "app.ts": `import { spawn } from "gort"; import { writeFileSync } from "node:fs";
      import * as plain from "./lib.ts"; import * as first from "./lib.js?v=1";
      import data from "./data.json?v=1"; import old from "./old.cjs#part";
      export async function main() {
        writeFileSync(new URL("lib.ts", import.meta.url), ${JSON.stringify(`\n\n${lib}`)});
        const all = [plain, first, await import("./lib.ts?v=1"), await import("./lib.ts#new")];
        for (const { next, here } of all) console.log(await spawn(next).join(), /lib.ts:\\d+/.exec(here())[0]);
        console.log(data, old);
      }`,
    "lib.ts": lib,
    "data.json": "[1]",
    "old.cjs": "module.exports = 2;",
  };
  expect(await runSource(files, { procs: 4, debug: "forcemigrate=1" })).toEqual(
    prints("1 lib.ts:1\n1 lib.ts:1\n2 lib.ts:1\n1 lib.ts:3\n[ 1 ] 2\n"),
  );
});

test("a top level that imports with a random query has the same instances on every thread", async () => {
  const files = {
    "app.ts": `import { maxProcs, spawn } from "gort";
      const fresh = () => import("./lib.ts?" + Math.random());
      const [a, b] = [await fresh(), await fresh()];
      export async function main() {
        await maxProcs(4);
        for (let i = 0; i < 20; i++) await spawn(() => a.next()).join();
        console.log(await spawn(a.next).join(), await spawn(b.next).join());
      }`,
    "lib.ts": "let n = 0; export const next = () => ++n;",
  };
  expect(await runSource(files, { procs: 3, debug: "forcemigrate=1" })).toEqual(prints("21 1\n"));
});
