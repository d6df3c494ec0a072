import { expect, test } from "vitest";
import { COLLECTING, EVERYWHERE, MIGRATING, runCases, TWO_PS } from "../support/cases.ts";
import { GC_STRESS, prints, runFile, runSource } from "../support/gort.ts";

runCases(new URL("./twins.cases.ts", import.meta.url), [TWO_PS, COLLECTING]);
runCases(new URL("./sharing.cases.ts", import.meta.url), [...EVERYWHERE, MIGRATING]);
runCases(new URL("./moving.cases.ts", import.meta.url), [
  MIGRATING,
  { procs: 3, debug: `forcemigrate=1,${GC_STRESS}` },
]);

test.each([2, 8])("shared typed arrays that are sent and dropped are freed, with %i Ps", async (procs) => {
  const source = `import { Chan, go, share } from "gort";
    export async function main() {
      const views = new Chan(4), before = process.memoryUsage.rss();
      go(async () => { for await (const view of views) view[0]++; });
      for (let i = 0; i < 3000; i++) await views.send(share(new Uint8Array(1 << 20)));
      console.log(process.memoryUsage.rss() - before < 1500 * 2 ** 20);
    }`;
  expect(await runSource(source, { procs })).toEqual(prints("true\n"));
});

test("a P that is added later gets the buffers that there are", async () => {
  const source = `import { maxProcs, procId, share, spawn } from "gort";
    const counts = new Int32Array(new SharedArrayBuffer(12));
    export async function main() {
      const seen = share({ procs: new Uint8Array(3) });
      await maxProcs(3);
      const work = () => { for (const end = Date.now() + 2; Date.now() < end; ); seen.procs[procId()] = 1; Atomics.store(counts, procId(), 7); };
      while (seen.procs.includes(0)) for (const task of share([1, 2, 3, 4, 5, 6].map(() => spawn(work)))) await task.join();
      console.log(counts.join());
    }`;
  expect(await runSource(source, { procs: 1 })).toEqual(prints("7,7,7\n"));
});

test("an index of undefined, and a proxy of the program's, behave in a program that shares", async () => {
  const files = {
    "app.ts": `import { share } from "gort"; import { at } from "./at.ts";
      export function main() {
        const anything = new Proxy({}, { get: (_, key) => String(key) });
        try { at(undefined, 1); } catch (error) { console.log(error.message, at(anything, 2), at(share([5]), 0), at("ab", 1)); }
      }`,
    "at.ts": "export const at = (list, i) => list[i];",
  };
  expect(await runSource(files)).toEqual(prints("Cannot read properties of undefined (using an index) 2 5 b\n"));
});

test("a ZodError has its class and its methods on a thread that has made none", async () => {
  expect(await runFile("test/values/zod-error.ts")).toEqual(prints("true ZodError [ 'name' ] true\n"));
});

test("a package's deep comparisons see what shared Maps hold", async () => {
  const files = {
    "app.ts": `import { isSame } from "same"; import { share } from "gort";
      export const main = () => console.log([1, 2].map((n) => isSame(share(new Map([["k", 1]])), new Map([["k", n]]))));`,
    "node_modules/same/index.js": 'exports.isSame = require("util").isDeepStrictEqual;',
  };
  expect(await runSource(files)).toEqual(prints("[ true, false ]\n"));
});
