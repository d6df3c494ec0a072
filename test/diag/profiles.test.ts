import "../support/own-memory.ts";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { get } from "node:http";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { mergeCPUProfiles } from "../../src/diag/service/cpu-profile.ts";
import { start } from "../../src/host.ts";
import { cli, gort, prints, root, runSource, startProcess, writeFiles } from "../support/gort.ts";
import { top } from "../support/pprof.ts";

const SUSPECTS = join(root, "test/diag/suspects.ts");
const lines = readFileSync(SUSPECTS, "utf8").split("\n");
const lineOf = (comment) => lines.findIndex((line) => line.endsWith(`// ${comment}`)) + 1;
const scratch = () => dirname(writeFiles({ ".keep": "" }));
const readTrace = (path) => JSON.parse(readFileSync(path, "utf8"));

function expectHotSpots(profile) {
  const places = top(profile, "cpu")
    .filter(([place]) => /^\w+:/.test(place))
    .slice(0, 2);
  expect(places.map(([place]) => place).sort()).toEqual([`alsoHot:${lineOf("also hot")}`, `hotSpot:${lineOf("hot")}`]);
}

function expectLeak(profile) {
  const [[place, bytes]] = top(profile, "inuse_space");
  expect(place).toBe(`Session.<fields>:${lineOf("payload")}`);
  // 20,000 blocks of 1 KiB make 40 samples, so this is more than four standard deviations either way.
  expect(bytes / (20_000 * 1024)).toBeGreaterThan(0.35);
  expect(bytes / (20_000 * 1024)).toBeLessThan(1.9);
  expect(top(profile, "alloc_space")[0][0]).toBe(`litter:${lineOf("litter")}`);
}

describe.each([
  ["main returns", [], { code: 0 }],
  ["a panic", ["panic"], { code: 2 }],
  ["process.exit", ["exit"], { code: 3 }],
  ["Ctrl-C while a P is stuck", ["stuck"], { signal: "SIGINT" }],
])("after %s", (_, args, ending) => {
  test("the profiles and the trace are complete", async () => {
    const folder = scratch();
    const names = ["cpuprofile", "memprofile", "blockprofile", "mutexprofile", "trace"];
    const [cpu, heap, block, mutex, trace] = names.map((name) => join(folder, name));
    const flags = names.flatMap((name) => [`--${name}`, join(folder, name)]);
    const { child, printed, done } = startProcess([cli, "run", "--procs", "2", ...flags, SUSPECTS, ...args]);
    if (ending.signal !== undefined) await printed("stuck").then(() => child.kill(ending.signal));
    expect(await done).toMatchObject(ending);

    expectHotSpots(cpu);
    expectLeak(heap);
    expect(top(block, "delay").map(([place]) => place)).toContain(`hog:${lineOf("lock")}`);
    expect(top(mutex, "delay").map(([place]) => place)).toEqual([`hog:${lineOf("unlock")}`]);

    const { traceEvents, otherData } = readTrace(trace);
    expect(otherData).toEqual({ version: 1, droppedEvents: 0 });
    const named = (ph) => traceEvents.filter((event) => event.ph === ph).map(({ name }) => name);
    expect(named("X")).toEqual(
      expect.arrayContaining(["G1 main", "GC mark", "GC scan", "GC handshake: finish", "GC sweep"]),
    );
    expect(named("i")).toEqual(expect.arrayContaining(["steal", "background park"]));
    expect(named("C")).toEqual(
      expect.arrayContaining(["runqsize", "bgqsize", "run queue of P1", "heap bytes", "heap goal bytes"]),
    );
    const ids = (ph) => traceEvents.filter((event) => event.ph === ph).map(({ id }) => id);
    expect(ids("s").length).toBeGreaterThan(10);
    expect(ids("f")).toEqual(ids("s"));
    const tracks = traceEvents.filter(({ name }) => name === "thread_name");
    expect(tracks.map(({ args }) => args.name)).toEqual(["GC", "P0", "P1"]);
    for (const { tid } of tracks) {
      const runs = traceEvents.filter((event) => event.tid === tid && event.cat === "goroutine");
      expect(runs.filter((run, i) => i > 0 && run.ts < runs[i - 1].ts + runs[i - 1].dur - 1e-6)).toEqual([]);
    }
  });
});

test.each([
  ["its own module", "app.ts", 3],
  ["another module", "lib.ts", 33],
])("a function of %s that V8 has inlined keeps its name and its line", async (_, where, line) => {
  const callee = `export function isPrime(n) {
    if (n < 2) return false;
    for (let divisor = 2; divisor < n; divisor++) if (n % divisor === 0) return false;
    return true;
  }`;
  const main =
    "export async function main() { let count = 0; for (let n = 0; n < 80_000; n++) if (isPrime(n)) count++; console.log(count); }";
  const files =
    where === "app.ts"
      ? { "app.ts": `${callee}\n${main}` }
      : { "app.ts": `import { isPrime } from "./lib.ts";\n${main}`, "lib.ts": "\n".repeat(30) + callee };
  const profile = join(scratch(), "cpu.pprof");
  expect(await runSource(files, { procs: 1, flags: ["--cpuprofile", profile] })).toEqual(prints("7837\n"));
  expect(top(profile, "cpu")[0][0]).toBe(`isPrime:${line}`);
});

test("a function that was inlined before the profile began keeps its name and its line", async () => {
  const profile = join(scratch(), "cpu.pprof");
  const files = {
    "app.ts": `import { startCPUProfile, stopCPUProfile } from "gort/debug";
      import { Sieve } from "./lib.ts";
      const next = (sieve, n) => Number(sieve.isPrime(n));
      export async function main(path) {
        const sieve = new Sieve();
        let count = 0;
        for (let n = 0; n < 1_000_000; n++) next(sieve, n & 63);
        await startCPUProfile(path);
        for (let n = 0; n < 40_000; n++) count += next(sieve, n);
        await stopCPUProfile();
        console.log(count);
      }`,
    "lib.ts": `export class Sieve {
      isPrime(n) {
        for (let divisor = 2; divisor < n; divisor++) if (n % divisor === 0) return false;
        return n > 1;
      }
    }`,
  };
  expect(await runSource(files, { procs: 1, args: [profile] })).toEqual(prints("4203\n"));
  expect(top(profile, "cpu")[0][0]).toBe("Sieve.isPrime:3");
});

test("the time that a thread has no core is not CPU time", () => {
  const node = (id, functionName, children = []) => ({
    id,
    children,
    callFrame: { functionName, url: "node:fs", lineNumber: 0, columnNumber: 0 },
  });
  const nodes = [node(1, "(root)", [2, 3]), node(2, "busy"), node(3, "unlucky")];
  const profile = {
    nodes,
    samples: [2, 2, 3, 2],
    timeDeltas: [1000, 1100, 300_000, 900],
    startTime: 0,
    endTime: 303_000,
  };
  expect(mergeCPUProfiles([profile], 1000).samples.map(({ frames, values }) => [frames[0].name, ...values])).toEqual([
    ["busy", 3, 3e6],
    ["unlucky", 1, 2e6],
  ]);
});

test("at a rate of one, the heap profile counts every object", async () => {
  const path = join(scratch(), "heap");
  const source = `import { keepAlive, Shared, Slice } from "gort";
    import { gc, setMemProfileRate, writeProfile } from "gort/debug";
    class Pair extends Shared { a = 0; }
    export async function main(path) {
      const kept = new Slice(300);
      console.log(setMemProfileRate(1));
      for (let i = 0; i < 1000; i++) kept.set(i % 300, new Pair());
      await gc();
      await writeProfile("heap", path);
      keepAlive(kept);
    }`;
  expect(await runSource(source, { args: [path], procs: 8 })).toEqual(prints("524288\n"));
  // What was allocated before `main`, such as the compiled text, is sampled at the default rate and may have a larger row.
  const [allocated, inUse] = ["alloc_objects", "inuse_space"].map((kind) => new Map(top(path, kind)).get("Pair:3"));
  expect([allocated, inUse]).toEqual([1000, 300 * 16]);
});

test("a program profiles and traces itself, and is told what it cannot do", async () => {
  const folder = scratch();
  const source = `import { go, gosched, maxProcs } from "gort";
    import * as debug from "gort/debug";
    const odd = { async "</script>\\"\\n!"() { await gosched(); } };
    async function refused(action) { try { await action(); } catch (error) { console.log(error.message); } }
    export async function main(folder) {
      await debug.stopTrace();
      await debug.startCPUProfile(folder + "/cpu");
      await refused(() => debug.startCPUProfile(folder + "/cpu"));
      for (const name of ["first", "second"]) {
        await debug.startTrace(folder + "/" + name);
        await refused(() => debug.startTrace(folder + "/other"));
        for (const fn of Object.values(odd)) await fn();
        await debug.stopTrace();
      }
      await maxProcs(4); // Line 15.
      await debug.stopCPUProfile();
      await debug.writeProfile("threadcreate", folder + "/threads");
      await refused(() => debug.writeProfile("heep", folder + "/heap"));
      await refused(() => debug.writeHeapDump("/no/such/folder/dump"));
      await refused(() => debug.startTrace());
    }`;
  expect(await runSource(source, { args: [folder] })).toEqual(
    prints(`cpu profiling already in use
tracing is already enabled
tracing is already enabled
there is no profile 'heep'. The profiles are heap, allocs, goroutine, block, mutex, threadcreate, goroutineleak.
cannot write /no/such/folder/dump: no such file or directory
the path of a file is a string, not undefined
`),
  );
  expect(top(join(folder, "threads"), "threadcreate")).toEqual([
    ["gort.runtime:0", 4],
    ["main:15", 2],
  ]);
  expect(existsSync(join(folder, "cpu"))).toBe(true);
  for (const name of ["first", "second"])
    expect(
      readTrace(join(folder, name)).traceEvents.filter((event) => event.name.includes('</script>"\n')).length,
    ).toBeGreaterThan(0);
});

test("a trace that cannot keep up says how much it has dropped", async () => {
  const path = join(scratch(), "trace");
  const source = `import { gosched } from "gort";
    export async function main() { for (let i = 0; i < 400_000; i++) await gosched(); }`;
  const { stderr } = await runSource(source, { flags: ["--trace", path], procs: 1 });
  const { traceEvents, otherData } = readTrace(path);
  const yields = traceEvents.filter(({ cat }) => cat === "goroutine").length;
  expect(yields + otherData.droppedEvents).toBeGreaterThan(400_000);
  expect(stderr).toMatch(
    otherData.droppedEvents === 0 ? /^$/ : `the trace has dropped ${otherData.droppedEvents} events`,
  );
});

test("a path that cannot be written, or a port that is none, stops the run before it starts", async () => {
  const file = writeFiles({ "app.ts": 'export function main() { console.log("ran"); }' });
  for (const [flags, message] of [
    [["--cpuprofile", "/no/such/folder/cpu"], "cannot write /no/such/folder/cpu: no such file or directory"],
    [["--trace", dirname(file)], "illegal operation on a directory"],
    [["--memprofile", file], "--memprofile would overwrite the program"],
    [["--pprof", "http"], "--pprof must be a whole number from 0 to 65535"],
  ])
    expect(await gort(["run", ...flags, file])).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
});

test("--pprof serves on loopback while a P is stuck", async () => {
  const { child, printed, done } = startProcess([cli, "run", "--procs", "2", "--pprof", "0", SUSPECTS, "stuck"]);
  try {
    const [url] = /http:\/\/127\.0\.0\.1:\S+/.exec(await printed("\n", "stderr"));
    await printed("stuck");
    const bytes = async (page) => new Uint8Array(await (await fetch(url + page)).arrayBuffer());
    expectLeak(await bytes("heap"));
    expect(top(await bytes("goroutine"), "goroutine")[0]).toEqual([`waitForever:${lineOf("wait")}`, 7]);
    // V8 counts a loop that it optimized in mid-run, before the profile began, as its caller's time.
    expect([`hotSpot:${lineOf("hot")}`, `main:${lineOf("stuck")}`]).toContain(
      top(await bytes("profile?seconds=0.2"), "cpu")[0][0],
    );
    expect((await (await fetch(`${url}trace?seconds=0.05`)).json()).otherData.version).toBe(1);
    expect(await (await fetch(`${url}goroutine?debug=2`)).text()).toContain("goroutine 1 [running]:\nhotSpot(...)");
    const statuses = await Promise.all(
      ["", "nothing", "profile?seconds=x"].map(async (page) => (await fetch(url + page)).status),
    );
    expect(statuses).toEqual([200, 404, 400]);
    const foreign = await new Promise((resolve) => get(`${url}heap`, { headers: { host: "example.test" } }, resolve));
    expect(foreign.resume().statusCode).toBe(403);
    const second = await gort(["run", "--pprof", new URL(url).port, SUSPECTS]);
    expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining("cannot listen on port") });
  } finally {
    child.kill();
    await done;
  }
});

test("--pprof gets over requests that are dropped at once, and heap?gc=1 collects", async () => {
  const program = writeFiles({
    "app.ts": `import { Slice } from "gort";
      export async function main() {
        Slice.bytes(1 << 20);
        console.log("ready");
        for await (const _ of process.stdin);
      }`,
    "tmp/.keep": "",
  });
  const TMPDIR = join(dirname(program), "tmp");
  const env = { TMPDIR, GOGC: "off", GODEBUG: "memprofilerate=1" };
  const { child, printed, done } = startProcess([cli, "run", "--procs", "2", "--pprof", "0", program], { env });
  try {
    const url = new URL(/http:\S+/.exec(await printed("\n", "stderr"))[0]);
    await printed("ready");
    for (const page of ["profile", "trace", "profile"]) {
      const socket = connect(Number(url.port), url.hostname);
      socket.end(`GET ${url.pathname}${page}?seconds=3000 HTTP/1.1\r\nHost: localhost\r\n\r\n`).resume();
      await once(socket, "close");
      const response = await fetch(`${url}${page}?seconds=0.01`);
      expect([response.status, (await response.arrayBuffer()).byteLength > 0]).toEqual([200, true]);
    }
    const inUse = async (page) =>
      new Map(top(new Uint8Array(await (await fetch(url + page)).arrayBuffer()), "inuse_space")).get("main:3");
    expect(await inUse("heap")).toBeGreaterThan(1 << 20);
    expect(await inUse("heap?gc=1")).toBe(0);
  } finally {
    child.stdin.end();
  }
  expect((await done).code).toBe(0);
  expect(readdirSync(TMPDIR)).toEqual([".keep"]);
});

test("a host reads the metrics and takes profiles of its runtime, and closing completes them", async () => {
  const folder = scratch();
  const [cpu, heap, trace] = ["cpu", "heap", "trace"].map((name) => join(folder, name));
  const runtime = await start(SUSPECTS, { procs: 2 });
  try {
    await runtime.startCPUProfile(cpu);
    await runtime.startTrace(trace);
    await runtime.call("misbehave");
    await runtime.writeProfile("heap", heap);
    expect((await runtime.readMetrics())["/sched/goroutines:goroutines"]).toBeGreaterThanOrEqual(7);
    expect((await runtime.readMemStats()).heapAlloc).toBeGreaterThan(20_000 * 1024);
    expect((await runtime.stack()).match(/\[chan receive\]/g)).toHaveLength(7);
  } finally {
    await runtime.close();
  }
  expectHotSpots(cpu);
  expectLeak(heap);
  expect(readTrace(trace).otherData.version).toBe(1);
  await expect(runtime.readMetrics()).rejects.toThrow("the runtime is closed");
});
