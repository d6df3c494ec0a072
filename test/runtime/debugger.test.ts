import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get } from "node:http";
import { createServer } from "node:net";
import { expect, test } from "vitest";
import { attach, debug } from "../support/debugger.ts";
import { root, runSource, startProcess, writeFiles } from "../support/gort.ts";

const STEPS = `import { go, gosched, procId, sleep } from "gort";
function double(n: number): number {
  const twice = n * 2;
  return twice;
}
async function slowly(n: number) {
  await sleep(1);
  return double(n);
}
async function noise() { for (;;) await slowly(0); }
export async function main() {
  go(noise);
  const first = await slowly(1);
  await gosched();
  let sum = first;
  for (const n of Uint8Array.of(1, 2).keys())
    sum += n;
  const second = await slowly(sum);
  console.log(second);
}`;

test.each([
  [1, ""],
  [8, ""],
  [3, "forcemigrate=1"],
])("steps follow one goroutine, with %i Ps %s", async (procs, godebug) => {
  const client = await debug({ "app.ts": STEPS }, { procs, debug: godebug });
  await client.send("Runtime.runIfWaitingForDebugger");
  const stops = [await client.stop()];
  const steps = "Over Over Over Over Over Over Over Over Over Into Over Into Over Out".split(" ");
  for (const step of steps) stops.push(await client.go(`step${step}`));
  expect(stops.map(({ line }) => line)).toEqual([12, 13, 14, 15, 16, 16, 17, 16, 17, 18, 7, 8, 3, 4, 19]);
  expect([stops[0].reason, stops[12].stack]).toEqual(["Break on start", ["double:3", "slowly:8", "main:18"]]);
  expect(await stops.at(-1).scope("local")).toEqual({ first: 2, sum: 3, second: 6 });
  const homes = new Set(stops.map(({ asyncStackTrace }) => asyncStackTrace.description));
  expect([...homes].filter((home) => !home.startsWith("goroutine 1 on P"))).toEqual([]);
  if (godebug !== "") expect(homes.size).toBeGreaterThan(1);
  await client.send("Debugger.resume");
  expect(await client.done).toMatchObject({ code: 0, stdout: "6\n" });
});

const VARIABLES = `import { AtomicInt, Shared, share, sleep, spawn } from "gort";
import { greeting as hello } from "./other.ts";
let visits = 0;
const unused = "top";
class Account extends Shared {
  balance = 5;
  #pin = 1234;
  async pay({ amount }: { amount: number }) {
    await sleep(1);
    debugger;
    return this.balance - amount - this.#pin;
  }
}
export async function main() {
  const name = "outer", words = ["a", "b"], list = share([7]), atomic = new AtomicInt(9);
  let total = 1;
  await spawn(async () => { total++; visits++; }).join();
  {
    const name = "inner";
    debugger;
  }
  const add = (step: number) => total + step;
  console.log(add(1), name, hello, await new Account().pay({ amount: 2 }));
}`;

test("variables have their own names and values, and can be changed", async () => {
  const client = await debug({ "app.ts": VARIABLES, "other.ts": 'export const greeting = "hi";' }, { procs: 1 });
  await client.send("Runtime.runIfWaitingForDebugger");
  const { scriptId } = await client.next("Debugger.scriptParsed", ({ url }) => url.endsWith("/app.ts"));
  expect(await client.send("Debugger.getScriptSource", { scriptId })).toEqual({ scriptSource: VARIABLES });
  await client.stop();

  const inner = await client.go("resume");
  const local = await inner.scope("local");
  expect([inner.line, local.name, local.total, ...Object.keys(local)]).toEqual([
    20,
    "inner",
    2,
    "name",
    "words",
    "list",
    "atomic",
    "total",
  ]);
  expect(await client.propertiesOf(local.words.objectId)).toEqual({ 0: "a", 1: "b", length: 2 });
  expect(await client.propertiesOf(local.list.objectId)).toEqual({ 0: 7, length: 1 });
  expect(await client.propertiesOf(local.atomic.objectId)).toEqual({ value: 9 });
  expect(await inner.scope("module")).toMatchObject({ visits: 1, unused: "top", hello: "hi" });
  expect(await inner.evaluate("({ total, both: [name, hello].map((total) => total + (visits as number)) })")).toEqual({
    total: 2,
    both: ["inner1", "hi1"],
  });
  expect(await inner.evaluate("total += 10")).toBe(12);
  expect(await inner.evaluate("missing")).toBe("ReferenceError: missing is not defined");

  await client.send("Debugger.setBreakpoint", { location: { scriptId, lineNumber: 21, columnNumber: 30 } });
  const arrow = await client.go("resume");
  expect([arrow.stack, await arrow.scope("local"), await arrow.scope("closure")]).toEqual([
    ["add:22", "main:23"],
    { step: 1 },
    { total: 12 },
  ]);
  expect(await arrow.scope("local", arrow.callFrames[1])).toMatchObject({ name: "outer" });
  const { callFrameId } = arrow.callFrames[0];
  await client.send("Debugger.setVariableValue", {
    callFrameId,
    scopeNumber: 0,
    variableName: "step",
    newValue: { value: 100 },
  });

  const method = await client.go("resume");
  expect([method.stack, await method.scope("local"), await method.evaluate("this.balance")]).toEqual([
    ["Account.pay:10", "main:23"],
    { amount: 2 },
    5,
  ]);
  expect(await client.propertiesOf(method.callFrames[0].this.objectId)).toEqual({ balance: 5, "#pin": 1234 });
  await client.send("Debugger.resume");
  expect(await client.done).toMatchObject({ code: 0, stdout: "112 outer hi -1231\n" });
});

test("a dead local value does not pin its goroutine, and says that it has been left", async () => {
  const source = `import { procId, sleep } from "gort";
    export async function main() { const words = ["a"], home = procId(), label = words[0];
      await sleep(0);
      debugger; }`;
  const client = await debug({ "app.ts": source }, { debug: "forcemigrate=1" });
  await client.send("Runtime.runIfWaitingForDebugger");
  await client.stop();
  const stop = await client.go("resume");
  expect(await stop.scope("local")).toMatchObject({ words: { className: "LeftBehind" }, label: "a" });
  expect(await stop.evaluate("home !== procId()")).toBe(true);
  client.socket.close();
  expect((await client.done).code).toBe(0);
});

const WORKERS = `import { AtomicInt, Barrier, go, maxProcs, parallelMap, procId, sleep } from "gort";
const spins = new AtomicInt();
const shown = [procId()];
export async function main() {
  await maxProcs(4);
  const { work } = await import("./late.ts");
  const inside = new AtomicInt();
  await parallelMap([0, 1, 2, 3], (i) => work(i, inside));
  go(async () => { for (;;) spins.add(1); });
  while (spins.load() === 0) await sleep(1);
  debugger;
}`;
const LATE = `export function work(id, inside) {
  for (inside.add(1); inside.load() < 4; );
  for (let i = 0; i < 1000; i++)
    id += 10;
}`;

test("a breakpoint holds on every thread, also on later ones and in later modules, and stops them all", async () => {
  const client = await debug({ "app.ts": WORKERS, "late.ts": LATE });
  await client.breakAt(3);
  const { breakpointId, locations } = await client.breakAt(4, "i === 501", "late\\.ts$");
  expect(locations).toEqual([]);
  await client.send("Runtime.runIfWaitingForDebugger");
  expect((await client.stop()).stack).toEqual(["init:3"]);
  const [ids, homes] = [[], new Set()];
  for (let i = 0; i < 4; i++) {
    const stop = await client.go("resume");
    expect([stop.line, stop.hitBreakpoints]).toEqual([4, [breakpointId]]);
    ids.push((await stop.scope("local")).id);
    homes.add(stop.asyncStackTrace.description.split(" ").at(-1));
  }
  expect([ids.sort(), homes.size]).toEqual([[5010, 5011, 5012, 5013], 4]);
  expect(
    (await client.next("Debugger.breakpointResolved", (event) => event.breakpointId === breakpointId)).location
      .lineNumber,
  ).toBe(3);

  const last = await client.go("resume");
  expect(last.line).toBe(11);
  // The spinner is asked to stop, and does so soon.
  await expect
    .poll(
      () =>
        last.evaluate(
          "((n) => { for (const end = Date.now() + 100; Date.now() < end; ); return spins.load() - n; })(spins.load())",
        ),
      { timeout: 20_000 },
    )
    .toBe(0);
  await client.send("Debugger.resume");
  expect((await client.done).code).toBe(0);
});

test("a client can attach to a running program, pause it, and stop where an error is thrown", async () => {
  const source = `import { sleep } from "gort"; import { twice } from "helper";
    let isOver = false;
    export async function main() { console.log("running");
      while (!isOver) await sleep(1);
      try {
        throw new Error(twice("no"));
      } catch { isOver = false; }
    }`;
  const helper = "exports.twice = (text) => {\n  return text + text;\n};";
  const client = await debug(
    { "app.ts": source, "node_modules/helper/index.js": helper },
    { flags: ["--inspect=127.0.0.1:0"] },
  );
  await client.printed("running");
  const list = new URL("/json/list", client.url.replace("ws:", "http:"));
  expect(await (await fetch(list)).json()).toMatchObject([{ type: "node", webSocketDebuggerUrl: client.url }]);
  const [refusal] = await once(get(list, { headers: { host: "example.test" } }), "response");
  expect(refusal.resume().statusCode).toBe(403);

  const paused = await client.go("pause");
  expect(paused.callFrames[0].functionName).toBe("main");
  await paused.evaluate("isOver = true");
  await client.send("Debugger.setPauseOnExceptions", { state: "all" });
  await client.breakAt(6);
  expect((await client.go("resume")).line).toBe(6);
  const inPackage = await client.go("stepInto");
  expect([inPackage.stack, await inPackage.scope("local")]).toEqual([["exports.twice:2", "main:6"], { text: "no" }]);
  const thrown = await client.go("resume");
  expect([thrown.line, thrown.reason, thrown.data.description]).toEqual([
    6,
    "exception",
    expect.stringMatching(/^Error: nono/),
  ]);
  await client.send("Debugger.resume");
  expect((await client.done).code).toBe(0);
});

test("a host can open the debugger, and ends while a client is attached", async () => {
  const host = writeFiles({
    "host.mjs": `import { start } from "${root}dist/host.js"; import { once } from "node:events";
      const runtime = await start(new URL("app.ts", import.meta.url), { procs: 2, inspect: 0 });
      await once(process.stdin, "data"); process.stdin.destroy();
      console.log(await runtime.call("add", 1));`,
    "app.ts": "export async function add(n: number) {\n  debugger;\n  return n + 1;\n}",
  });
  const client = await attach(startProcess([host]));
  client.child.stdin.write("go\n");
  expect(await (await client.stop()).evaluate("n = 41")).toBe(41);
  await client.send("Debugger.resume");
  expect(await client.done).toMatchObject({ code: 0, stdout: "42\n" });
});

test("Node's own client can drive it", async () => {
  const { url, socket, done } = await debug({ "app.ts": STEPS });
  socket.close();
  await once(socket, "close");
  const { child, printed } = startProcess(["inspect", new URL(url).host]);
  const type = (command: string, answer: string | RegExp) => child.stdin.write(`${command}\n`) && printed(answer);
  await printed(/Break on start in .*app\.ts:12.*>12 +go\(noise\);/s);
  await type("next", />13 +const first = await slowly\(1\);/);
  await type("next", />14 /);
  await type("exec first + 1000", "1002");
  child.kill();
  expect((await done).stdout).toBe("6\n");
});

test("a client hears of every script, also one that a thread loads while the host writes to the client", async () => {
  const host = writeFiles({
    "host.mjs": `import { start } from "${root}dist/host.js"; import { once } from "node:events";
      import { existsSync, writeFileSync } from "node:fs"; import { Socket } from "node:net";
      const runtime = await start(new URL("app.ts", import.meta.url), { procs: 1, inspect: 0 });
      const { _writev } = Socket.prototype;
      Socket.prototype._writev = function (chunks, done) {
        _writev.call(this, chunks, done);
        if (!String(chunks.at(-1).chunk).includes("stay in this write")) return;
        writeFileSync(new URL("writing", import.meta.url), "");
        while (!existsSync(new URL("loaded", import.meta.url)));
      };
      await runtime.call("load");
      await once(process.stdin, "data"); process.stdin.destroy();`,
    "app.ts": `import { sleep } from "gort"; import { existsSync, writeFileSync } from "node:fs";
      import { createRequire } from "node:module";
      export async function load() {
        console.log("waiting");
        while (!existsSync(new URL("writing", import.meta.url))) await sleep(1);
        createRequire(import.meta.url)("./late.cjs");
        writeFileSync(new URL("loaded", import.meta.url), "");
        debugger;
      }`,
    "late.cjs": "// late",
  });
  const client = await attach(startProcess([host]));
  await client.printed("waiting");
  await client.send("Runtime.evaluate", { expression: "'stay in this write'" });
  await client.stop();
  await client.send("Debugger.resume");
  client.child.stdin.write("end\n");
  const late = await client.next("Debugger.scriptParsed", ({ url }) => url.endsWith("/late.cjs"));
  expect(late.length).toBe("// late".length);
  expect((await client.done).code).toBe(0);
});

test("under Node's own inspector, a thread has source maps and keeps its debugger statements", async () => {
  const source = `import { Session } from "node:inspector";
    export async function main() {
      const session = new Session(), maps = []; let pauses = 0;
      session.connect();
      session.on("Debugger.scriptParsed", ({ params }) => params.url.endsWith("app.ts") && maps.push(params.sourceMapURL));
      session.on("Debugger.paused", () => pauses++);
      session.post("Debugger.enable");
      debugger;
      session.disconnect();
      console.log(pauses, JSON.parse(atob(maps[0].split(",")[1])).sources[0].endsWith("/app.ts"));
    }`;
  expect(await runSource(source, { env: { NODE_OPTIONS: "--inspect=0" } })).toMatchObject({
    code: 0,
    stdout: "1 true\n",
  });
});

test("a port that is taken or is none is refused", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const run = (flag) => runSource("export function main() {}", { flags: [flag] });
  expect(await run(`--inspect=${server.address().port}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("EADDRINUSE"),
  });
  expect(await run("--inspect=x")).toMatchObject({ code: 1, stderr: expect.stringContaining("the port of --inspect") });
  server.close();
});

test.each(["compiler/language", "values/sharing"])("code that is compiled for it means the same: %s", async (name) => {
  const file = new URL(`../${name}.cases.ts`, import.meta.url);
  const names = readFileSync(file, "utf8").match(/(?<=^export (async )?function )\w+/gm);
  const host = `import { start } from "${root}dist/host.js";
    const options = { procs: 3, debug: "forcemigrate=1" }, runtime = await start(new URL("${file}"), { ...options, inspect: 0 });
    for (const name of ${JSON.stringify(names)}) await runtime.call(name, options).catch((error) => console.log(name, error));`;
  expect(await startProcess([writeFiles({ "host.mjs": host })]).done).toMatchObject({ code: 0, stdout: "" });
});
