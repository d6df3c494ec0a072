import { expect, test } from "vitest";
import { run, StressError, stress } from "../../dist/test.js";
import { Explorer, optimizeLater } from "../../src/stress/explorer.ts";
import { SCENARIOS } from "../../src/stress/scenarios.ts";
import { planFor } from "../../src/stress/seeds.ts";
import { cli, startProcess, writeFiles } from "../support/gort.ts";

const races = new URL("bugs/races.ts", import.meta.url);

test("stress resolves for a correct function, and rejects with the report for a finding", async () => {
  const leaks = new URL("bugs/leaks.ts", import.meta.url);
  expect(await stress(leaks, { export: "unanswered", args: [true], seeds: 20, procs: 2 })).toMatchObject({ seeds: 20 });
  const error = await stress(leaks, { export: "unanswered", args: [false], seeds: 20 }).catch((error) => error);
  expect(error).toBeInstanceOf(StressError);
  expect(error.message).toMatch(/^FOUND {2}leak.*Member\.ask.*\nFAIL {2}20 seeds/s);
  const command = error.findings[0].replay.replace("gort", `"${process.execPath}" "${cli}"`);
  expect((await startProcess(["-c", command], { command: "sh" }).done).stdout).toContain(error.findings[0].message);
});

test("run gives a plain copy of the result, in virtual time", async () => {
  const result = await run(races, { export: "sum", args: [[1, 2], { times: 10 }] });
  expect(result).toEqual({ results: [10, 20], lazy: { value: null }, seconds: 60 });
  await expect(run(races, { strict: true })).rejects.toThrow("DATA RACE");
  await expect(run(races, { export: "sum", args: [null, {}] })).rejects.toThrow("panic: TypeError");
});

test.each([
  [{ seed: 1 }, "there is no option seed. Did you mean seeds?"],
  [{ args: [1n] }, "argument 1 is 1n, which JSON cannot hold"],
  [{ args: [0, { at: new Date(0) }] }, "argument 2 is"],
  [{ procs: 0 }, "procs must be a whole number from 1 to 64"],
  [{ export: "missing" }, "exports no missing function"],
])("%o is refused", async (options, message) => {
  await expect(stress(races, options)).rejects.toThrow(message);
});

test("a result that is no plain data is refused", async () => {
  await expect(run(races, { export: "givesALock" })).rejects.toThrow("not plain data: it holds AtomicInt(0)");
});

/** Each takes the seeds in another order, so a seed finds the runtime new in one and used in the other. */
async function inBothOrders(file, count) {
  const campaign = {
    file,
    export: "main",
    args: [],
    scenarios: Object.keys(SCENARIOS),
    mode: "explore",
    stale: true,
    maxSteps: 1e7,
    seeds: { count },
    ignored: [],
  };
  const explore = async (seeds) => {
    const [explorer, executions] = [new Explorer(), []];
    try {
      for (const seed of seeds) {
        const { hash, outcome, findings } = await explorer.run(planFor(campaign, seed));
        executions[seed] = { hash, outcome, findings };
      }
    } finally {
      await explorer.close();
    }
    return executions;
  };
  optimizeLater();
  const seeds = Array.from({ length: count }, (_, i) => i);
  return Promise.all([explore(seeds), explore(seeds.toReversed())]);
}

test("the scenarios pass with stale reads, and a seed takes the same steps whatever has run on its threads before", async () => {
  const [forwards, backwards] = await inBothOrders(undefined, 80);
  expect(forwards).toEqual(backwards);
  expect(forwards.filter(({ outcome, findings }) => outcome.kind !== "passed" || findings.length > 0)).toEqual([]);
}, 120_000);

test("that holds for a program that patches the runtime, and shares what outlives it", async () => {
  const file = writeFiles({
    "app.ts": `import { deepEqual } from "node:assert";
      import { Chan, ClosedChanError, Mutex, share, spawn } from "gort";
      import { settings, Failure } from "./outside.cjs";
      export async function main() {
        if (Mutex.seen || Chan.prototype.close.name !== "close") throw new Error("left over");
        const closed = new Chan();
        closed.close();
        Mutex.seen = true;
        Chan.prototype.close = function patched() {};
        const list = share([settings.plain]);
        deepEqual([list.includes(settings.plain), await spawn(() => settings.frozen.sizes[1]).join()], [true, 2]);
        const errors = [await spawn(() => closed.send(1)).join().catch((e) => e), await spawn(() => new Failure()).join()];
        deepEqual([errors[0] instanceof ClosedChanError, errors[1] instanceof Failure], [true, true]);
        const { frozen } = settings;
        await spawn(async () => frozen.sizes.length).join();
      }`,
    "outside.cjs": `exports.settings = { plain: { n: 1 }, frozen: Object.freeze({ sizes: Object.freeze([1, 2]) }) };
      exports.Failure = class Failure extends Error {};`,
  });
  const [forwards, backwards] = await inBothOrders(file, 12);
  expect(forwards).toEqual(backwards);
  expect(forwards.map(({ outcome }) => outcome)).toEqual(Array(12).fill({ kind: "passed" }));
});
