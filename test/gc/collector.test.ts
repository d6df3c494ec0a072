import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { EVERYWHERE, runCases } from "../support/cases.ts";
import { alteredCopy, prints, root, runFile, runSource, startProcess } from "../support/gort.ts";

runCases(new URL("./collector.cases.ts", import.meta.url), [...EVERYWHERE, { procs: 2, debug: "gcstoptheworld=2" }]);

describe("moving pointers while the collector marks", () => {
  const program = join(root, "test/gc/shuffle.ts");
  const debug = "gcstress=65536,gccheckmark=1,clobberfree=1";

  test.each([1, 2, 8])("matches a model with %i Ps", async (procs) => {
    expect(await runFile(program, { procs, debug, args: [procs > 2 ? "12" : "25"] })).toEqual(prints("intact\n"));
  });

  test("fails without the write barrier", async () => {
    const cli = alteredCopy({ edit: (code) => code.replace(/const shadeBoth = .*/, "$& return;") });
    const result = await startProcess([cli, "run", "--procs", "2", program, "400"], {
      env: { GODEBUG: debug },
    }).done;
    expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(/checkmark found unmarked object/) });
  });
});

describe("a small reservation", () => {
  const run = (body: string, env = {}, procs = 2) =>
    runSource(
      `import { Shared, Slice, spawn } from "gort"; class Link extends Shared { constructor(public next: unknown) { super(); } } ${body}`,
      {
        flags: ["--reserve", "32MiB"],
        env,
        procs,
      },
    );

  test.each(["100", "off"])("is enough for garbage with GOGC=%s", async (GOGC) => {
    const body = `export async function main() {
      for (let i = 0; i < 8e6; i++) new Link(null);
      let total = Slice.bytes(20 << 20).length;
      for (let i = 0; i < 5; i++) total += Slice.bytes(20 << 20).length;
      console.log(total >> 20);
    }`;
    expect(await run(body, { GOGC })).toEqual(prints("120\n"));
  });

  test.each([
    [1, 2],
    [4, 2],
    [20, 8],
  ])("is enough for garbage beside 29 MiB of live data, from %i goroutines on %i Ps", async (count, procs) => {
    const body = `async function waste() { for (let i = 0; i < ${4e6 / count}; i++) new Link(null); }
      export async function main() {
        const kept = [];
        for (let i = 0; i < 4 * 29; i++) kept.push(Slice.bytes((1 << 18) - 64));
        for (const task of Array.from({ length: ${count} }, () => spawn(waste))) await task.join();
        console.log(kept.length);
      }`;
    expect(await run(body, {}, procs)).toEqual(prints("116\n"));
  });

  test("ends with the sizes and the remedy when live data fills it", async () => {
    const { code, stderr } = await run(
      "export async function main() { for (let head = null; ; ) head = new Link(head); }",
    );
    expect(code).toBe(2);
    expect(stderr).toMatch(
      /cannot allocate \d+ bytes: .* of 32\.0 MiB reserved, [\s\S]*--reserve[\s\S]*fatal error: out of memory[\s\S]*main/,
    );
    // The work buffers grow while a cycle waits for a thread. No cycle is waited for in the last MiB.
    const [, live, records] = stderr.match(/([\d.]+) MiB live after the last cycle, ([\d.]+) MiB in the collector's/);
    expect(Number(live) + Number(records)).toBeGreaterThan(30.5);
    expect(stderr).not.toMatch(/synchronous/);
  });

  test.each(["100", "off"])("is enough for the garbage of plain functions with GOGC=%s", async (GOGC) => {
    const body = `const tree = (depth) => new Link(depth === 0 ? null : tree(depth - 1));
      function waste(rounds) { for (let i = 0; i < rounds; i++) tree(100); return rounds; }
      export function main() { console.log(waste(100_000)); }`;
    expect(await run(body, { GOGC })).toEqual(prints("100000\n"));
  });

  test("says when a synchronous call kept the collector from running", async () => {
    const { code, stderr } = await run(
      "function waste() { for (;;) new Link(null); } export async function main() { [0].forEach(() => waste()); }",
    );
    expect(code).toBe(2);
    expect(stderr).toMatch(
      /a long synchronous call on P\d kept the collector from running[\s\S]*fatal error: out of memory[\s\S]*waste/,
    );
  });
});

describe("GODEBUG", () => {
  const program = `
    import { Shared } from "gort";
    import { gc, readMemStats } from "gort/debug";
    class Pair extends Shared { a: unknown = null; }
    export async function main(count: string) {
      const addresses = new Set();
      for (let round = 0; round < 3; round++) {
        for (let i = 0; i < Number(count); i++) addresses.add(new Pair().$address);
        await gc();
      }
      console.log(readMemStats().numGC > 0, addresses.size === 3 * Number(count));
    }`;
  const run = (debug: string, count = 50) => runSource(program, { debug, procs: 1, args: [String(count)] });

  test("gctrace prints Go's line", async () => {
    const n = String.raw`[\d.]+`;
    const line = `^gc 1 @${n}s \\d+%: ${n}\\+${n}\\+${n} ms clock, ${n}\\+${n}/${n}/${n}\\+${n} ms cpu, \\d+->\\d+->\\d+ MB, 4 MB goal, 0 MB stacks, \\d+ MB globals, 1 P \\(forced\\)\\n`;
    expect((await run("gctrace=1")).stderr).toMatch(new RegExp(line));
  });

  test.each(["avg2", "pi", "max5"])("gcpacertrace prints the pacer's lines with gcpacer=%s", async (estimator) => {
    const { stderr } = await run(`gcpacertrace=1,gcpacer=${estimator}`);
    expect(stderr).toMatch(
      /^pacer: assist ratio=\S+ \(scan \d+ MB in \d+->4 MB\) workers=0\+0\.25\npacer: \d+% CPU \(25 exp\.\) for .* cons\/mark /,
    );
  });

  test("allocfreetrace reports each object twice, with a stack", async () => {
    const { stderr } = await run("allocfreetrace=1");
    expect(
      [/^tracealloc\(0x\w+, 0x8, Pair\)$/gm, /^tracefree\(0x\w+, 0x8, Pair\)$/gm].map(
        (line) => stderr.match(line)?.length,
      ),
    ).toEqual([150, 150]);
    expect(stderr).toMatch(
      /^tracealloc\(.*Pair\)\ngoroutine 1 \[running\]:\n(.*\n)*?main\(\.\.\.\)\n\t.*app\.ts:8\n\n/m,
    );
    expect(stderr).toMatch(/^tracefree\(.*Pair\)\n(goroutine 1 \[running\]|outside any goroutine):\n/m);
  });

  test.each([
    ["", "true false\n"],
    ["gcstoptheworld=1", "true false\n"],
    ["efence=1", "true true\n"],
    ["sbrk=1", "false true\n"],
  ])("whether cycles run and addresses are unique: %s", async (debug, stdout) => {
    expect(await run(debug, 3000)).toEqual(prints(stdout));
  });

  test.each([
    ["", 2, /pointer 0x\w+ to unallocated span\nfatal error: found bad pointer/],
    ["invalidptr=0", 0, /^$/],
  ])("a pointer to no span: %s", async (debug, code, message) => {
    const forging = `
      import { keepAlive, Slice } from "gort";
      import { gc } from "gort/debug";
      export async function main() {
        const holder = Slice.from([Object.assign(new Slice(), { $address: 2 ** 29 })]);
        await gc();
        keepAlive(holder);
      }`;
    expect(await runSource(forging, { debug })).toMatchObject({ code, stderr: expect.stringMatching(message) });
  });
});

test("a large constant is not walked for roots, unless it holds a shared object", async () => {
  const source = (last) => `import { AtomicInt } from "gort"; import { gc } from "gort/debug";
    const words = Object.freeze([...Array.from({ length: 100_000 }, (_, i) => \`w\${i}\`), ${last}]);
    export async function main() { await gc(); await gc(); console.log(words.at(-1)); }`;
  const run = async (last) => {
    const { stdout, stderr } = await runSource(source(last), { debug: "gctrace=1,clobberfree=1" });
    return [stdout, Number(/(\d+) MB globals, 2 P[^\n]*\n$/.exec(stderr)[1]) > 5];
  };
  expect([await run("1"), await run("new AtomicInt(7)")]).toEqual([
    ["1\n", false],
    ["AtomicInt(7)\n", true],
  ]);
});
