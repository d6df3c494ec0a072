import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { fillBucket } from "../../src/gc/pacing/limiter.ts";
import { effectivePercent, heapGoal, limitGoal } from "../../src/gc/pacing/pacer.ts";
import { SleepController, scavengeDebt } from "../../src/gc/pacing/scavenger-pacing.ts";
import { adviceFor } from "../../src/mem/libc.ts";
import { parseMemoryLimit } from "../../src/runtime/host/options.ts";
import { alteredCopy, prints, runSource, startProcess, writeFiles } from "../support/gort.ts";

const MIB = 2 ** 20;

test("a limit has Go's units, in any case and with spaces around it", () => {
  const limits = ["1024", "7B", " 2kib ", "512MiB", "3 GIB", "1TiB", "Off", 1e6].map((text) =>
    parseMemoryLimit("it", text),
  );
  expect(limits).toEqual([1024, 7, 2048, 512 * MIB, 3 * 2 ** 30, 2 ** 40, 2 ** 63, 1e6]);
  for (const text of ["512MB", "1,5GiB", "1.5GiB", "-1", -1, "MiB"])
    expect(() => parseMemoryLimit("it", text)).toThrow(/^it must be .* 512MiB/);
});

test("the goal is the lower of the two, and never below the marked heap", () => {
  const goal = (gcPercent: number, limit: number) =>
    heapGoal({ gcPercent, marked: 60 * MIB, rootBytes: 0, lastScanWork: 0, ceiling: limitGoal(limit * MIB, 4 * MIB) }) /
    MIB;
  expect([goal(100, 1000), goal(100, 104), goal(-1, 204), goal(100, 10)]).toEqual([120, 97, 194, 60]);
  expect(effectivePercent(90, 60, 0)).toBe(50);
});

describe("the limiter", () => {
  /** The collector takes 95% of the busy Ps' time with assists, and a quarter without. */
  function simulate(procs: number, busyProcs: number) {
    let bucket = { fillMs: 0, limiting: false };
    return Array.from({ length: 4000 }, () => {
      const share = bucket.limiting ? 0.25 : 0.95;
      bucket = fillBucket(bucket.fillMs, procs, {
        programMs: 10 * busyProcs * (1 - share),
        collectorMs: 10 * busyProcs * share,
      });
      return share;
    });
  }

  test.each([4, 1])("holds the collector to half with %i of 4 Ps busy, after a second's grace", (busy) => {
    const shares = simulate(4, busy);
    expect(shares.slice(0, 100)).not.toContain(0.25);
    expect(shares.slice(2000).reduce((a, b) => a + b) / 2000).toBeCloseTo(0.5, 2);
  });

  test("drains while the program runs", () => {
    expect(fillBucket(1000, 1, { programMs: 300, collectorMs: 0 })).toEqual({
      fillMs: 700,
      limiting: false,
    });
  });
});

describe("the scavenger's pacing", () => {
  const footprint = { retained: 500, mapped: 520, memoryLimit: 2 ** 63, lastInUse: 400, lastGoal: 400, goal: 100 };

  test("has a goal from the heap goal and one from the limit", () => {
    const debts = [
      {},
      { goal: 800 },
      { goal: Infinity, lastGoal: Infinity },
      { lastGoal: 0 },
      { goal: 800, memoryLimit: 400 },
    ];
    expect(debts.map((change) => Math.round(scavengeDebt({ ...footprint, ...change })))).toEqual([390, 0, 0, 0, 140]);
  });

  test.each([1, 2, 16])("settles at 1%% of %i Ps, although sleeps overshoot", (procs) => {
    const controller = new SleepController();
    let slept = 0;
    for (let i = 0; i < 1000; i++) {
      slept = controller.sleepAfter(1) + 2;
      controller.observe(1, slept, procs);
    }
    expect(1 / (1 + slept) / procs).toBeCloseTo(0.01, 3);
  });

  test("sleeps for a quarter of a second at most, however long its work has seemed", () => {
    expect(new SleepController().sleepAfter(31)).toBe(250);
  });

  test("has each system's way to release pages", () => {
    expect([adviceFor("linux", false), adviceFor("linux", true), adviceFor("darwin", false)]).toEqual([
      { release: 4, zeroes: true },
      { release: 8, zeroes: false },
      { release: 7, reuse: 8, zeroes: false },
    ]);
  });

  test.each([0, Number.NaN, Infinity])("survives a clock reading of %d", (reading) => {
    const controller = new SleepController();
    controller.observe(reading, reading, 2);
    for (const sleep of [controller.sleepAfter(reading), controller.sleepAfter(1)])
      expect(sleep > 0 && sleep <= 1000).toBe(true);
  });
});

const program = (body: string) => `
  import { keepAlive, Shared, Slice, sleep } from "gort";
  import { freeOSMemory, gc, readMemStats, readMetrics, setMemoryLimit } from "gort/debug";
  const MIB = 2 ** 20;
  /** Checks that it is zero, and then writes to every page. */
  function dirty(mib: number) {
    const slice = Slice.i32((mib * MIB) / 4);
    for (let i = 0; i < slice.length; i += 512) {
      if (slice.get(i) !== 0) throw new Error("reused memory is not zero");
      slice.set(i, -1);
    }
    return slice;
  }
  const isReleased = () => readMemStats().heapReleased >= 60 * MIB;
  export async function main() { ${body} }`;

describe("at run time", () => {
  const DROP_AND_FREE = program(`
    for (let round = 0; round < 2; round++) {
      dirty(64);
      await freeOSMemory();
      console.log(isReleased());
    }`);

  test.each(["", "madvdontneed=0"])("freeOSMemory releases pages, which come back as zeros %s", async (debug) => {
    expect(await runSource(DROP_AND_FREE, { debug })).toEqual(prints("true\ntrue\n"));
  });

  test("scavtrace reports it", async () => {
    const { stderr } = await runSource(DROP_AND_FREE, { debug: "scavtrace=1" });
    expect(stderr).toMatch(/^scav \d+ KiB work \(bg\), \d+ KiB work \(eager\), 6\d{4} KiB now, \d+% util \(forced\)$/m);
  });

  test("without koffi there is one warning, and nothing is claimed", async () => {
    const result = await startProcess([
      alteredCopy({ without: "koffi" }),
      "run",
      writeFiles({ "app.ts": DROP_AND_FREE }),
    ]).done;
    expect(result).toMatchObject({
      code: 0,
      stdout: "false\nfalse\n",
      stderr: expect.stringMatching(/^gort: warning: .*koffi is not installed\n$/),
    });
  });

  test("the background scavenger releases pages unasked", async () => {
    expect(
      await runSource(
        program('dirty(70); await gc(); while (!isReleased()) await sleep(50); console.log("released");'),
      ),
    ).toEqual(prints("released\n"));
  });

  test("an allocation that would cross the limit releases free pages first", async () => {
    const body = `
      const holes = dirty(40);
      const wall = dirty(1);
      keepAlive(holes);
      await gc();
      setMemoryLimit(70 * MIB);
      const larger = Slice.bytes(50 * MIB);
      const { sys, heapReleased } = readMemStats();
      console.log(sys > 90 * MIB, sys - heapReleased <= 70 * MIB);
      keepAlive(wall);
      keepAlive(larger);`;
    expect(await runSource(program(body), { env: { GOGC: "off" } })).toEqual(prints("true true\n"));
  });

  test("on macOS released pages are announced before they are used again", async () => {
    const command = alteredCopy({
      without: "koffi",
      edit: (code) => code.replace("adviceFor(process.platform", 'adviceFor("darwin"'),
    });
    const system = `const pages = new Set();
      const madvise = (address, length, advice) => {
        for (let page = address; page < address + length; page += 8192) advice === 7 ? pages.add(page) : pages.delete(page);
        return 0;
      };
      globalThis.reusableMiB = () => Math.round(pages.size / 128);
      exports.load = () => ({ func: (name) => (name.includes("madvise") ? madvise : name.includes("pagesize") ? () => 4096 : () => 0) });`;
    cpSync(dirname(writeFiles({ "index.js": system })), join(dirname(command), "../node_modules/koffi"), {
      recursive: true,
    });
    const body =
      "dirty(64); await freeOSMemory(); const before = reusableMiB(); dirty(64); console.log(before, reusableMiB());";
    const result = await startProcess([command, "run", "--procs", "1", writeFiles({ "app.ts": program(body) })], {
      env: { GOGC: "off" },
    }).done;
    expect(result).toEqual(prints("64 0\n"));
  });

  test("the process waits for a thread that is loading koffi, since Node would abort", async () => {
    const command = alteredCopy({ without: "koffi" });
    const marker = join(dirname(command), "entered");
    const slowAddon = `const { writeFileSync, writeSync } = require("node:fs");
      writeFileSync(${JSON.stringify(marker)}, "");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
      writeSync(1, "left\\n");`;
    cpSync(dirname(writeFiles({ "index.js": slowAddon })), join(dirname(command), "../node_modules/koffi"), {
      recursive: true,
    });
    // The addon is loaded only if there are pages to release, so the garbage is more than the Ps' page caches take.
    const file = writeFiles({
      "app.ts": `import { existsSync } from "node:fs";
        import { go, Slice, sleep } from "gort";
        import { freeOSMemory } from "gort/debug";
        export async function main(marker) {
          Slice.bytes(2 ** 20).set(0, 1);
          go(freeOSMemory);
          while (!existsSync(marker)) await sleep(1);
        }`,
    });
    expect(await startProcess([command, "run", "--procs", "2", file, marker]).done).toMatchObject({
      code: 0,
      stdout: "left\n",
    });
  });

  test("the limit makes cycles run with GOGC=off, and can be read and changed", async () => {
    const body = `
      for (let i = 0; i < 200; i++) dirty(1);
      console.log(readMemStats().numGC > 0, readMemStats().nextGC < 32 * MIB, setMemoryLimit(-1) / MIB, setMemoryLimit(Infinity) / MIB, readMemStats().nextGC);`;
    const options = { env: { GOGC: " OFF ", GOMEMLIMIT: "1GiB" }, flags: ["--memory-limit", "32mib"] };
    expect(await runSource(program(body), options)).toEqual(prints("true true 32 32 Infinity\n"));
  });

  test.each([1, 4])("a live set above the limit turns the limiter on, with %i Ps", async (procs) => {
    const body = `
      const live = Slice.from(Array.from({ length: 300000 }, () => new Slice()));
      while (readMetrics()["/gc/limiter/last-enabled:gc-cycle"] === 0) for (let i = 0; i < 10000; i++) Slice.bytes(1000);
      console.log(live.length, readMetrics()["/gc/gogc/effective:percent"]);`;
    expect(await runSource(program(body), { procs, env: { GOMEMLIMIT: "2MiB" } })).toEqual(prints("300000 0\n"));
  });

  test.each([2, 8])("releasing beside allocation on %i Ps damages nothing", async (procs) => {
    const body = `
      const { spawn } = await import("gort");
      const work = async (seed) => {
        for (let i = 0; i < 150; i++) {
          const slice = dirty(((seed + i) % 7 + 1) / 32);
          await (i % 10 === 0 ? freeOSMemory() : sleep(0.01));
          for (let k = 0; k < slice.length; k += 512) if (slice.get(k) !== -1) throw new Error("a live page was released");
        }
      };
      await Promise.all([1, 2, 3, 4].map((seed) => spawn(work, seed).join()));`;
    expect(await runSource(program(body), { procs, env: { GOMEMLIMIT: "3MiB" } })).toEqual(prints(""));
  });
});
