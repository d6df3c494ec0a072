import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { cli, runSource, startProcess, writeFiles } from "../support/gort.ts";

const withoutFolders = (text) => text.replace(/\t\S*\//g, "\t");

const PANICS = `import { Chan, go, sleep } from "gort";
import { setTraceback } from "gort/debug";
async function waiter(ready, never) { await ready.send(1); await never.recv(); }
export async function main(level) {
  if (level) setTraceback(level);
  const ready = new Chan();
  go(waiter, ready, new Chan());
  await ready.recv();
  await sleep(1);
  throw new Error("boom");
}`;
const SINGLE = "panic: boom\n\ngoroutine 1 [running]:\nmain(...)\n\tapp.ts:10\n";
const ALL = `${SINGLE}\ngoroutine N [chan receive]:\nwaiter(...)\n\tapp.ts:3\ncreated by main\n\tapp.ts:7\n`;

test.each([
  ["", [], SINGLE],
  [" None ", [], "panic: boom\n"],
  ["1", [], ALL],
  ["", ["all"], ALL],
  ["", ["none"], "panic: boom\n"],
  ["all", ["none"], ALL],
])("GOTRACEBACK=%j with setTraceback%j", async (GOTRACEBACK, args, expected) => {
  const { stderr, code } = await runSource(PANICS, { procs: 1, args, env: { GOTRACEBACK } });
  expect([code, withoutFolders(stderr).replace(/goroutine \d+ \[chan/, "goroutine N [chan")]).toEqual([2, expected]);
});

test("crash aborts, and a level that is none of them is refused", async () => {
  const file = writeFiles({ "app.ts": PANICS });
  const command = ["-c", 'ulimit -c 0; exec "$@"', "sh", process.execPath, cli, "run", file, "crash"];
  expect(await startProcess(command, { command: "sh" }).done).toMatchObject({
    signal: "SIGABRT",
    stderr: expect.stringContaining("panic: boom"),
  });
  expect(await runSource(PANICS, { env: { GOTRACEBACK: "lots" } })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("GOTRACEBACK must be one of none, single"),
  });
});

test("stack() has the callers from before a suspension, the ancestors, and goroutines that have not begun", async () => {
  const source = `import { go, gosched, spawn } from "gort";
import { stack } from "gort/debug";
async function unborn() {}
async function inner() { await gosched(); go(unborn); return await stack(true); }
async function child() { return await inner(); }
async function parent() { return await spawn(child).join(); }
export async function main() { console.log(await spawn(parent).join()); }`;
  const { stdout } = await runSource(source, { procs: 1, debug: "tracebackancestors=1,unknown=key" });
  const [own, ...others] = withoutFolders(stdout).trim().split("\n\n");
  expect(own).toBe(`goroutine 3 [running]:
inner(...)\n\tapp.ts:4
child(...)\n\tapp.ts:5
created by parent\n\tapp.ts:6
[originating from goroutine 2]:
parent(...)\n\tapp.ts:6
created by main\n\tapp.ts:7`);
  expect(others.map((text) => text.split("\n", 2).join(" "))).toEqual([
    "goroutine 1 [task join]: main(...)",
    "goroutine 2 [task join]: parent(...)",
    "goroutine 4 [runnable]: unborn(...)",
  ]);
});

test.each([1, 3])("SIGQUIT dumps every goroutine, with %i Ps and one stuck in a synchronous call", async (procs) => {
  const file = writeFiles({
    "app.ts": `import { Chan, go, sleep } from "gort";
import { dlog } from "gort/debug";
function spin() { console.log("stuck"); for (;;) Math.random(); }
async function waiter(ready) { await ready.send(1); await sleep(1e9); }
export async function main() {
  const ready = new Chan();
  go(waiter, ready);
  await ready.recv();
  await sleep(1);
  dlog("last words");
  spin();
}`,
  });
  const { child, printed, done } = startProcess([cli, "run", "--procs", String(procs), file]);
  await printed("stuck");
  child.kill("SIGQUIT");
  const { stderr, code } = await done;
  expect(code).toBe(2);
  expect(withoutFolders(stderr)).toMatch(
    /^SIGQUIT: quit\n\ngoroutine 1 \[running\]:\nspin\(\.\.\.\)\n\tapp\.ts:3\nmain/,
  );
  expect(withoutFolders(stderr)).toMatch(
    /waiter\(\.\.\.\)\n\tapp\.ts:4\ncreated by main\n\tapp\.ts:7\n\n>> begin log \d <<\n.* last words\n$/,
  );
});

test("the debug log is merged by time, says what was overwritten, and goes to the crash output too", async () => {
  const path = join(dirname(writeFiles({ ".keep": "" })), "crash");
  const source = `import { procId } from "gort";
    import { dlog, setCrashOutput, setMaxThreads } from "gort/debug";
    async function step(i) { dlog("step", i, i % 2 === 0, "é".repeat(i % 40)); }
    export async function main(path) {
      setCrashOutput(path);
      for (let i = 0; i < 2000; i++) await step(i);
      console.log(setMaxThreads(100));
      setMaxThreads(3);
    }`;
  const { stdout, stderr, code } = await runSource(source, { args: [path], debug: "forcemigrate=1", procs: 3 });
  expect([code, stdout]).toEqual([2, "10000\n"]);
  expect(stderr).toMatch(/^runtime: program exceeds 3-thread limit\nfatal error: thread exhaustion\n/);
  expect(readFileSync(path, "utf8")).toBe(stderr);
  const records = [...stderr.matchAll(/^\[\d+\.\d{9} P (\d)\] step (\d+) (\w+) (é*)$/gm)];
  const steps = records.map(([, , i]) => Number(i));
  const lost = [...stderr.matchAll(/lost first (\d+) records/g)].reduce((sum, [, count]) => sum + Number(count), 0);
  expect([lost > 0, lost + steps.length, steps.at(-1)]).toEqual([true, 2000, 1999]);
  expect(steps).toEqual(steps.toSorted((a, b) => a - b));
  expect(new Set(records.map(([, proc]) => proc)).size).toBeGreaterThan(1);
  expect(records.every(([, , i, even, tail]) => even === String(i % 2 === 0) && tail.length === i % 40)).toBe(true);
});

test("a panic shows the chain of the throw, and where an older error was made", async () => {
  const { stderr } = await runSource(`import { gosched } from "gort";
    const methods = { async thrower(error) { await gosched(); rethrow(error); } };
    function fail(error) { throw error; }
    function rethrow(error) { try { fail(error); } catch (caught) { throw caught; } }
    export async function main() {
      await methods.thrower(new AggregateError([new RangeError("inner")], "outer"));
    }`);
  expect(stderr.replace(/\S+app\.ts|\(\.\.\.\)\n\t/g, "")).toBe(
    "panic: AggregateError: outer\n\tmade at :6\n\tincludes: RangeError: inner\n\ngoroutine 1 [running]:\nfail:3\nrethrow:4\nthrower:2\nmain:6\n",
  );
});

test("a crash shows the runtime's rare events among the program's own, and its last cycles", async () => {
  const source = `import { maxProcs } from "gort";
    import { dlog, gc, setGCPercent, setYieldPolicy } from "gort/debug";
    export async function main() {
      await maxProcs(3);
      dlog("between");
      await setYieldPolicy("scan");
      setGCPercent(50);
      for (let i = 0; i < 100; i++) await gc();
      throw new Error("boom");
    }`;
  const { stderr } = await runSource(source);
  const texts = [...stderr.matchAll(/^\[\d+\.\d{9} P \d\] (.*?)(,.*)?$/gm)].map(([, text]) => text);
  const cycles = [98, 99, 100].map((cycle) => `gort: gc ${cycle} has ended`);
  expect(texts).toEqual([
    "gort: maxProcs is 3",
    "between",
    "gort: the yield policy is scan",
    "gort: GOGC is 50",
    ...cycles,
  ]);
});
