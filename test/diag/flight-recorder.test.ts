import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { start } from "../../src/host.ts";
import { prints, runFile, writeFiles } from "../support/gort.ts";

function setUp(body: string) {
  const file = writeFiles({
    "app.ts": `import { go, gosched, now, procId, sleep } from "gort";
      import * as debug from "gort/debug";
      const { startFlightRecorder, startRegion, startTrace, stopFlightRecorder, stopTrace, withRegion, writeFlightRecord } = debug;
      export async function main(path, other) { ${body} }`,
  });
  const [path, other] = ["trace.json", "other.json"].map((name) => join(dirname(file), name));
  return { file, path, other, run: (options = {}) => runFile(file, { args: [path, other], ...options }) };
}

const eventsIn = (path: string) => JSON.parse(readFileSync(path, "utf8")).traceEvents;
const regionsIn = (path: string) =>
  eventsIn(path)
    .filter(({ cat }) => cat === "region")
    .sort((a, b) => a.ts - b.ts)
    .map(({ ph, name, id }) => `${ph} ${name} ${id}`);

test("regions nest, keep their names as text, and follow their goroutine from P to P", async () => {
  const name = `"</script>\\\u0000 ü 𝄞 ${"long ".repeat(20)}`;
  const { run, path } = setUp(`
    const early = startRegion("before the trace");
    await startTrace(path);
    early.end();
    {
      using _ = startRegion(${JSON.stringify(name)});
      const home = procId();
      await sleep(0);
      console.log(procId() !== home, await withRegion("inner", async () => { await sleep(1); return 7; }));
      await withRegion("fails", () => { throw new Error("no"); }).catch(() => {});
    }
    const twice = startRegion("twice");
    twice.end();
    twice.end();
    await stopTrace();`);
  expect(await run({ debug: "forcemigrate=1,sharewarn=0", procs: 7 })).toEqual(prints("true 7\n"));
  expect(regionsIn(path).map((line) => line.replace(/(fails) \d+/, "$1"))).toEqual([
    `b ${name} 1`,
    "b inner 1",
    "e inner 1",
    "b fails",
    "e fails",
    `e ${name} 1`,
    "b twice 1",
    "e twice 1",
  ]);
});

test("the flight recorder writes only the last stretch, as often as it is asked, also beside a trace", async () => {
  const { run, path, other } = setUp(`
    await startFlightRecorder({ seconds: 0.5 });
    await startTrace(other);
    startRegion("old").end();
    const long = startRegion("long");
    await sleep(600);
    await stopTrace();
    await writeFlightRecord(path);
    startRegion("new").end();
    long.end();
    await writeFlightRecord(path);
    await stopFlightRecorder();`);
  expect(await run()).toEqual(prints(""));
  expect(regionsIn(path)).toEqual(["b long 1", "b new 1", "e new 1", "e long 1"]);
  expect(regionsIn(other)).toEqual(["b old 1", "e old 1", "b long 1"]);
  expect(eventsIn(path).map(({ name }) => name)).toEqual(expect.arrayContaining(["heap goal bytes", "G1 main"]));
});

test("it keeps no more than maxBytes", async () => {
  const { run, path } = setUp(`
    await startFlightRecorder({ seconds: 1000, maxBytes: 2 ** 20 });
    for (let i = 0; i < 20_000; i++) {
      startRegion(String(i)).end();
      if (i % 2000 === 0) await writeFlightRecord(path);
    }
    await writeFlightRecord(path);`);
  expect(await run()).toEqual(prints(""));
  const regions = regionsIn(path);
  expect(regions.at(-1)).toBe("e 19999 1");
  expect(regions.length).toBeLessThan(2 ** 20 / 72 / 2);
});

test.each([
  ["a panic", 'throw new Error("boom");', 2],
  ["a deadlock", "await new Promise(() => {});", 2],
  ["a normal end", "", 0],
])("--flight-recorder writes after a crash only: %s", async (_, ending, code) => {
  const { run, path } = setUp(`startRegion("unfinished"); await sleep(1); ${ending}`);
  expect((await run({ flags: ["--flight-recorder", path] })).code).toBe(code);
  expect(existsSync(path) && regionsIn(path)).toEqual(code === 0 ? false : ["b unfinished 1"]);
});

test("a host has a flight recorder too, which refuses what makes no sense", async () => {
  const { file, path, other } = setUp(
    'startRegion("request").end(); if (path) go(() => { throw new Error("boom"); }); await sleep(path ? 1e6 : 0);',
  );
  const runtime = await start(file, { procs: 2 });
  await expect(runtime.writeFlightRecord(path)).rejects.toThrow("the flight recorder is not running");
  for (const options of [{ seconds: 0 }, { seconds: "1" }, { maxBytes: 5 }, { secs: 1 }, 10])
    await expect(runtime.startFlightRecorder(options)).rejects.toThrow(/^startFlightRecorder needs/);
  await expect(runtime.startFlightRecorder({ onCrash: "/no/such/folder/x" })).rejects.toThrow("cannot write");
  await runtime.startFlightRecorder({ onCrash: other });
  await expect(runtime.startFlightRecorder()).rejects.toThrow("already running");
  await runtime.call("main");
  await runtime.writeFlightRecord(path);
  await expect(runtime.call("main", "crash")).rejects.toThrow("boom");
  await runtime.close();
  expect([regionsIn(path).length, regionsIn(other).length]).toEqual([2, 4]);
});
