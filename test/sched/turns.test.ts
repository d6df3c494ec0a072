import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { EVERYWHERE, MIGRATING, runCases } from "../support/cases.ts";
import { GC_STRESS, prints, runFile, runSource, startProcess, writeFiles } from "../support/gort.ts";

runCases(new URL("./turns.cases.ts", import.meta.url), [...EVERYWHERE, MIGRATING]);

const WITHOUT_GOROUTINES = `
  import { setTimeout as delay } from "node:timers/promises";
  let balance = 0;
  let order = "";
  const note = (text) => (order += text + " ");
  async function deposit(id, pause = null) {
    await pause;
    for (let round = 0; round < 2; round++) {
      const before = balance;
      for (const end = performance.now() + 15; performance.now() < end; );
      balance = before + 1;
      note(id);
      await null;
    }
  }
  async function* deposits() { for (;;) yield note("generator " + ++balance); }
  export async function main() {
    const stream = deposits();
    await Promise.all([
      deposit("a"),
      Promise.all([deposit("b"), null]).then(() => deposit("after b")),
      Promise.resolve().then(() => {}).then(() => note("callback " + ++balance)),
      stream.next(),
      stream.next(),
      deposit("timer", delay(1)),
    ]);
    console.log(order, balance);
  }`;

test("a program that starts no goroutine has Node's order, with its callbacks, however it is preempted", async () => {
  const file = writeFiles({ "app.mjs": WITHOUT_GOROUTINES, "node.mjs": 'await (await import("./app.mjs")).main();' });
  const { stdout } = await startProcess([join(dirname(file), "node.mjs")]).done;
  expect(stdout).toMatch(/ 11\n$/);
  for (const options of [{ procs: 1 }, { procs: 8 }, { debug: "forcemigrate=1" }, { debug: GC_STRESS }])
    expect(await runFile(file, options)).toEqual(prints(stdout));
});

test.each([
  ["a timer's callback", "setTimeout(() => (isDone = true), 1); await spin();", "done\n"],
  ["the end of main", "void spin();", ""],
])("a call that spins does not hold back %s for ever", async (_, body, stdout) => {
  const source = `
    let isDone = false;
    async function spin() { await Promise.all([(async () => { await null; while (!isDone); })()]); console.log("done"); }
    export async function main() { ${body} }`;
  expect(await runSource(source)).toEqual(prints(stdout));
});

test("pintrace says when only an unfinished call pins a goroutine", async () => {
  const source = `import { sleep } from "gort";
    export async function main() {
      void (async () => await sleep(1e6))();
      await sleep(1);
    }`;
  expect((await runSource(source, { debug: "pintrace=1" })).stderr).toMatch(
    /^pintrace: goroutine 1 pinned to P\d in main at .*app\.ts:4: a call without await that it has made is unfinished\n$/,
  );
});

test("a safepoint does not let a goroutine's own microtasks get ahead of it", async () => {
  const source = `
    export async function main() {
      let ahead = 0;
      for (const end = performance.now() + 200; performance.now() < end; await new Promise(setImmediate)) {
        let ticks = 0;
        Promise.resolve().then(() => ticks++).then(() => ticks++).then(() => ticks++);
        await null;
        for (let i = 0; i < 3; i++) (() => { for (const until = performance.now() + 0.02; performance.now() < until; ); })();
        if (ticks !== 1) ahead++;
      }
      console.log(ahead);
    }`;
  expect(await runSource(source)).toEqual(prints("0\n"));
});
