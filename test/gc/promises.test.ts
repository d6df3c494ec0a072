// What a user may expect of the heap's size, whatever the program looks like.

import { describe, expect, test } from "vitest";
import { cli, prints, root, runSource, startProcess, writeFiles } from "../support/gort.ts";

const MIB = 2 ** 20;

const ALLOCATORS = {
  "an async loop": "for (let i = 0; i < 20_000; i++) push(i);",
  "a plain loop": "const all = (count) => { for (let i = 0; i < count; i++) push(i); }; all(20_000);",
  "many goroutines": `const group = new WaitGroup();
    group.add(500);
    for (let g = 0; g < 500; g++) go(async () => { for (let i = 0; i < 40; i++) { push(g * 40 + i); await gosched(); } group.done(); });
    await group.wait();`,
};

const allocating = (slots: number, body: string) => `
  import { AtomicInt, go, gosched, Slice, WaitGroup } from "gort";
  import { readMemStats } from "gort/debug";
  const ring = new Slice(${slots}), peak = new AtomicInt();
  function push(i) {
    ring.set(i % ring.length, Slice.bytes(30_000));
    if (i % 8 !== 0) return;
    const { sys, heapReleased } = readMemStats();
    if (sys - heapReleased > peak.load()) peak.store(sys - heapReleased);
  }
  export async function main() { ${body} console.log(peak.load()); }`;

describe.each(Object.entries(ALLOCATORS))("%s", (_, body) => {
  test.each([2, 8])("keeps to the limit on %i Ps", async (procs) => {
    const { stdout } = await runSource(allocating(1024, body), { procs, env: { GOGC: "off", GOMEMLIMIT: "64MiB" } });
    expect(Number(stdout) / (64 * MIB)).toBeGreaterThan(0.8);
    expect(Number(stdout) / (64 * MIB)).toBeLessThan(1.02);
  });
});

test("without a limit, a thread that never answers does not stop another's allocation", async () => {
  const source = `
    import { AtomicInt, go, Slice } from "gort";
    import { readMemStats } from "gort/debug";
    const stage = new AtomicInt();
    export async function main() {
      // No loop can answer under a native callback.
      go(() => [0].forEach(() => { for (stage.store(1); stage.load() === 1; ); }));
      go(() => {});
      while (stage.load() === 0);
      for (let i = 0; i < 1000; i++) Slice.bytes(30_000);
      console.log(readMemStats().numGC, readMemStats().heapAlloc > 25e6);
      stage.store(2);
    }`;
  expect(await runSource(source)).toEqual(prints("0 true\n"));
});

test("an idle program has cycles, which are not counted as forced", async () => {
  const source = `
    import { Shared, setFinalizer, Chan, sleep } from "gort";
    import { readMemStats } from "gort/debug";
    class Thing extends Shared {}
    export async function main() {
      const done = new Chan(1);
      setFinalizer(new Thing(), () => done.close());
      while (readMemStats().numGC < 3) await sleep(50);
      await done.recv();
      console.log(readMemStats().numForcedGC);
    }`;
  expect(await runSource(source, { debug: "gcperiod=20" })).toEqual(prints("0\n"));
});

test("tickers that nobody waits for hide no deadlock", async () => {
  const source = `import { after, Chan, Ticker } from "gort";
    export async function main() { const kept = new Ticker(1); new Ticker(5); after(1e9); await new Chan().recv(); kept.stop(); }`;
  expect(await runSource(source)).toMatchObject({ code: 2, stderr: expect.stringContaining("deadlock") });
});

describe.runIf(process.platform === "linux")("the process's memory", () => {
  const app = writeFiles({
    "app.ts":
      'import { spawn } from "gort"; export async function main() { console.log(await spawn(() => 1).join()); }',
  });
  const under = (limit: string, env = {}) =>
    startProcess(["-c", `ulimit ${limit} && exec "$@"`, "sh", process.execPath, cli, "run", "--procs", "2", app], {
      command: "sh",
      env,
    }).done;
  // Later versions of Node take half a gigabyte of this limit themselves.
  const ownKiB = process.versions.node.startsWith("20.") ? 0 : 2_200_000;

  test.each([700_000, 300_000])("two Ps run under ulimit -d %i", async (kib) => {
    expect(await under(`-d ${kib + ownKiB}`)).toEqual(prints("1\n"));
  });

  test.runIf(ownKiB === 0)("a limit that is too small is named", async () => {
    expect(await under("-d 180000")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^gort: 3 threads need .* ulimit -d leaves/),
    });
  });

  test("under ulimit -v the message has the cause and the cure, which works", async () => {
    expect(await under("-v 8000000")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^gort: V8 takes 10 GiB .* ulimit -v .* --disable-wasm-trap-handler/),
    });
    expect(await under("-v 8000000", { NODE_OPTIONS: "--disable-wasm-trap-handler" })).toEqual(prints("1\n"));
  });

  test.each([
    ["with koffi", ""],
    [
      "without it",
      'createRequire(import.meta.url)("module")._extensions[".node"] = () => { throw new Error("no addons"); };',
    ],
  ])("a closed runtime has given its heap back, though the host keeps it: %s", async (_, setUp) => {
    const host = writeFiles({
      "host.mjs": `import { createRequire } from "node:module";
        import { start } from ${JSON.stringify(`${root}dist/host.js`)};
        ${setUp}
        const runtime = await start(new URL("app.ts", import.meta.url), { procs: 1 });
        const chan = await runtime.call("fill");
        const before = process.memoryUsage.rss();
        await runtime.close();
        console.log(before - process.memoryUsage.rss() > 100 * 2 ** 20, chan.length, await runtime.call("fill").catch(String));`,
      "app.ts": `import { Chan, Slice } from "gort";
        export async function fill() { const chan = new Chan(1); await chan.send(Slice.bytes(120 << 20).fill(1)); return chan; }`,
    });
    expect(await startProcess([host]).done).toEqual(prints("true 1 RuntimeEndedError: the runtime is closed\n"));
  });
});

describe("a stack overflow that the program catches", () => {
  /** Runs `work` at each of the last few thousand depths, until the collector has had some cycles. */
  const diving = (work: string, check: string) => `
    import { go, share, Shared, Slice } from "gort";
    import { gc, readMemStats } from "gort/debug";
    class Link extends Shared { next = null; value = 5; }
    const map = share(new Map());
    Error.stackTraceLimit = 0; // Nobody reads these stacks, and taking them is most of the time.
    function dive(head, kept) {
      let left = 2000;
      try { left = dive(head, kept); } catch {}
      try { if (left > 0) { ${work} } } catch {}
      return left - 1;
    }
    export async function main() {
      const [head, kept] = [new Link(), Slice.bytes(1).fill(7)];
      go(async () => { for (;;) Slice.bytes(10_000); });
      for (let round = 0; round < 40 || readMemStats().numGC < 10; round++) { dive(head, kept); await null; }
      await gc();
      ${check}
    }`;
  const env = { GODEBUG: "clobberfree=1" };

  test.each([2, 8])("leaves the allocator whole, on %i Ps", async (procs) => {
    const source = diving(
      "const link = new Link(); link.next = head.next; head.next = link; Slice.bytes(5000);",
      "let link = head; while (link?.value === 5) link = link.next; console.log(link);",
    );
    expect(await runSource(source, { procs, env })).toEqual(prints("null\n"));
  });

  test.each([2, 8])("loses no root of a loop that answers, on %i Ps", async (procs) => {
    const source = diving("for (let i = 0; i < 4 * left; i++) head.value = i;", "console.log(kept.get(0));");
    expect(await runSource(source, { procs, env })).toEqual(prints("7\n"));
  });

  test.each(["catch {}", "finally { map.delete(1); }"])("is fatal if it leaves a lock held: %s", async (handler) => {
    const source = `
      import { share } from "gort";
      const map = share(new Map());
      function dive(work) { try { work(); dive(work); } ${handler} }
      export async function main() {
        for (let round = 0; round < 200; round++) {
          const shifted = () => dive(() => { map.set(round, 1); map.delete(round); });
          try { shifted(...Array(round)); } catch {}
        }
      }`;
    const { code, stderr } = await runSource(source);
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/middle of an operation on shared data\nfatal error: stack overflow/),
    ]);
  });
});
