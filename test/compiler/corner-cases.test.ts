import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { compile } from "../../src/compiler/compile.ts";
import { prints, runFile, runSource, startProcess, writeFiles } from "../support/gort.ts";
import { CORNER_CASES, MODULES, TOP_LEVEL } from "./corner-cases.ts";

test.each(Object.keys(CORNER_CASES))("corner cases do what they do in Node: %s", async (kind) => {
  const functions = CORNER_CASES[kind].flatMap((body) => [
    `async () => { ${body} }`,
    ...(/\bawait\b/.test(body) ? [] : [`() => { ${body} }`]),
  ]);
  const file = writeFiles({
    "cases.mjs": `${TOP_LEVEL}
      export async function main() {
        for (const run of [${functions.join(",\n")}]) {
          await new Promise(setImmediate);
          try { console.log(JSON.stringify(await run())); } catch (error) { console.log("threw", error.name, ${kind === "messages" ? "error.message" : '""'}); }
        }
      }`,
    "node.mjs": 'await (await import("./cases.mjs")).main();',
    ...MODULES,
  });
  const byFunction = ({ stdout }) =>
    stdout
      .trimEnd()
      .split("\n")
      .map((line, i) => `${functions[i]} -> ${line}`);
  const expected = byFunction(await startProcess([join(dirname(file), "node.mjs")]).done);
  expect(expected).toHaveLength(functions.length);
  // Suspending where JavaScript would not shows in the number of turns.
  for (const debug of kind.startsWith("turns") ? [""] : ["", "forcemigrate=1"])
    expect(byFunction(await runFile(file, { debug }))).toEqual(expected);
});

test("the runtime calls nothing that a program has put among the built-ins", async () => {
  const { stdout, stderr } = await runFile("test/compiler/spied-on.ts", { procs: 1 });
  expect([JSON.parse(stdout), stderr]).toEqual([
    { result: "100 2 three 1 612031203no 2000", callers: [], isSpying: true },
    "",
  ]);
});

test("a module can be compiled and a stack read while the built-ins are broken", async () => {
  const files = {
    "app.ts": `export async function main() {
      const { map } = Array.prototype;
      Array.prototype.map = Object.keys = Map.prototype.get = undefined;
      const { fail } = await import("./late.ts");
      const { stack } = fail();
      Array.prototype.map = map;
      process.stdout.write(/late\\.ts:\\d+/.exec(stack)[0]);
    }`,
    "late.ts": "\n\nexport const fail = (): Error => new Error();",
  };
  expect(await runSource(files)).toEqual(prints("late.ts:3"));
});

test("the code of a function with very many live variables grows with its source, and saves only the live ones", async () => {
  const source = (count: number) => {
    const names = Array.from({ length: count }, (_, i) => `v${i}`);
    return `import { procId, sleep } from "gort";
      export async function main() {
        const local = [1];
        await sleep(0);
        let sum = local[0], moves = 0, last = procId();
        ${names.map((name, i) => `const ${name} = await (async () => ${i})();`).join("\n")}
        for (let i = 0; i < 3; i++) try { await sleep(0); moves += Number(last !== (last = procId())); throw 1; } catch { sum++; }
        ${names.map((name) => `sum += ${name};`).join("\n")}
        console.log(sum, moves > 0);
      }`;
  };
  const size = (count: number) => JSON.stringify(compile("/app.ts", source(count))).length;
  expect(size(600) / size(200)).toBeLessThan(3.3);
  expect(await runSource(source(200), { debug: "forcemigrate=1", procs: 3 })).toEqual(prints("19904 true\n"));
});

test("closures in decorators see their class, and the variables around it", async () => {
  const source = `
    const related = (get) => (_, { addInitializer, name }) => addInitializer(function () { this["of " + name] = get().name; });
    const adding = (get) => (method) => function () { return method.call(this) + get(); };
    class User { @related(() => User) friend; @related(() => Post) posts() {} }
    @((base) => class Post extends base { again = () => Post; }) class Post { @related(() => Post) author; }
    export async function main() {
      console.log(JSON.stringify([new User(), new Post()]));
      for (let k = 1; k < 3; k++) {
        let count = 0;
        class Local { @related(() => Local) self; @adding(() => k + count++) m() { return 10; } @adding(() => Local.name) #p() { return "#"; } p = this.#p(); }
        const Other = class Named { @related(() => Named) accessor self; };
        await null;
        const local = new Local();
        console.log(JSON.stringify([local, local.m(), local.m(), new Other()]));
      }
    }`;
  const local = (k) => `[{"of self":"Local","p":"#Local"},${10 + k},${11 + k},{"of self":"Named"}]\n`;
  expect(await runSource(source, { debug: "forcemigrate=1" })).toEqual(
    prints(`[{"of posts":"Post","of friend":"User"},{"of author":"Post"}]\n${local(1)}${local(2)}`),
  );
});

test("a namespace's exports work whatever is shadowed in it, and across its blocks", async () => {
  const source = `
    const total = "outer", step = "outer";
    namespace Counter {
      const Counter = 5, Object = 6;
      export let total = Counter + Object, { last } = { last: 0 };
      export const step = 2;
      export function add() { total += step; }
    }
    namespace Counter {
      export function twice(last: number) { add(); total += step; ({ total } = { total: total + last }); return { total, step }; }
      export namespace Inner { export let own = total; export const read = () => [own, total]; }
    }
    namespace A.B { export let x = 1; }
    namespace A.B { export const y = () => x++; }
    export async function main() {
      Counter.total = 20;
      Counter.Inner.own++;
      console.log(JSON.stringify([Counter.twice(100), Counter.Inner.read(), Counter.last, A.B.y(), A.B.x, total, step]));
    }`;
  expect(await runSource(source, { procs: 1 })).toMatchObject({
    stdout: '[{"total":124,"step":2},[12,124],0,1,2,"outer","outer"]\n',
  });
});

test("the collector runs none of the program's getters and traps", async () => {
  const source = `import { gc } from "gort/debug";
    let calls = 0;
    const get = () => { calls++; throw new Error("ran"); };
    const handler = () => {};
    Object.defineProperty(handler, "prototype", { get });
    function Old() {}
    Old.prototype = new Proxy({}, { ownKeys: get, getPrototypeOf: get });
    const kept = [Object.defineProperty([1], 0, { get }), new Old(), Object.defineProperty(() => {}, "prototype", { get })];
    const long = Object.defineProperty(new Array(5000).fill(0), 7, { get() { throw new Error("survived"); } });
    export async function main() { await gc(); console.log(calls, kept.length, long.length, typeof handler); }`;
  expect(await runSource(source)).toEqual(prints("0 3 5000 function\n"));
});
