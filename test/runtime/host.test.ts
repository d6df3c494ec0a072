import { getEventListeners, once } from "node:events";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { afterEach, expect, test } from "vitest";
import { type Runtime, start } from "../../src/host.ts";
import { Chan, ClosedChanError, go, parallelMap } from "../../src/index.ts";
import { alteredCopy, GC_STRESS, prints, startProcess, writeFiles } from "../support/gort.ts";
import type * as Service from "./service.ts";

const entry = new URL("./service.ts", import.meta.url);
const started: Runtime<typeof Service>[] = [];

async function service(options = {}) {
  started.push(await start<typeof Service>(entry, { procs: 2, ...options }));
  return started.at(-1);
}
afterEach(() => Promise.all(started.splice(0).map((runtime) => runtime.close())));

function runHost(body: string, flags: string[] = [], host = new URL("../../dist/host.js", import.meta.url)) {
  const source = `import { start } from "${host}"; const runtime = await start(new URL("${entry}"), { procs: 2 }); ${body}`;
  return startProcess([...flags, writeFiles({ "host.mjs": source })]).done;
}

test.each([{}, { procs: 8 }, { debug: GC_STRESS }])("each of many calls gets its own answer %j", async (options) => {
  const runtime = await service(options);
  const values = [
    ...Array.from({ length: 20_000 }, (_, i) => ({ i })),
    "x".repeat(3_000_001),
    new Map([[1n, new Uint8Array(1e6).fill(7)]]),
  ];
  const answers = await Promise.all(values.map((value) => runtime.call("echo", value)));
  expect(answers.slice(0, -1)).toEqual(values.slice(0, -1));
  expect(Buffer.compare(answers.at(-1).get(1n), values.at(-1).get(1n))).toBe(0);
});

test("runtimes are separate, and install no signal listeners", async () => {
  const listeners = () =>
    process
      .eventNames()
      .filter((name) => String(name).startsWith("SIG"))
      .map((name) => process.listenerCount(name));
  const before = listeners();
  const [one, other] = [await service(), await service()];
  expect([await one.call("count"), await one.call("count"), await other.call("count"), listeners()]).toEqual([
    1,
    2,
    1,
    before,
  ]);
  await expect(other.call("lengthOf", await one.call("makeSlice"))).rejects.toThrow(
    /argument 1: it is a shared object of another runtime/,
  );
});

test("an error rejects its call alone", async () => {
  const runtime = await service();
  const error = await runtime.call("fail").catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RangeError);
  expect(error).toMatchObject({
    name: "BusinessError",
    code: 42,
    stack: expect.stringMatching(/at fail .*service\.ts:\d+/),
  });
  await expect(runtime.call("missing")).rejects.toThrow(/exports no function named missing/);
  await expect(runtime.call("echo", { fn() {} })).rejects.toThrow(/argument 1\.fn: it is a function/);
  await expect(runtime.call("local")).rejects.toThrow(/the result\.later: it is a Promise/);
  expect(await runtime.call("lengthOf", await runtime.call("makeSlice"))).toBe(3);
});

test("a channel that no runtime has yet copies and checks its values too", async () => {
  const [one, other] = [await service(), await service()];
  const [chan, value] = [new Chan(3), { n: 1 }];
  await chan.send(value);
  value.n = 2;
  expect(await chan.recv()).toEqual({ n: 1 });
  await expect(chan.send(new WeakMap())).rejects.toThrow(/the value: it is a WeakMap/);
  await chan.send([chan, await one.call("makeSlice")]);
  await expect(other.call("echo", chan)).rejects.toThrow(/buffer\[0\]\[1\]: it is a shared object of another runtime/);
  expect([await other.call("count"), await one.call("echo", chan)]).toEqual([1, chan]);
});

test("channels pass both ways, with what they hold", async () => {
  const runtime = await service({ debug: GC_STRESS });
  const input = new Chan<number>(1);
  const early = [input.send(1), input.send(2)];
  const output = await runtime.call("doubled", input);
  expect(output).toBeInstanceOf(Chan);
  expect(await runtime.call("echo", input)).toBe(input);
  const sending = Promise.all([...early, input.send(3), input.send(4)]).then(() => input.close());
  const received = [];
  for await (const n of output) received.push(n);
  await sending;
  expect(received).toEqual([2, 4, 6, 8]);
  await expect(output.send(1)).rejects.toThrow(ClosedChanError);
  expect(() => output.close()).toThrow(ClosedChanError);
});

test.each([
  ["crash", /^panic: BusinessError: no/],
  ["stuck", /all goroutines are asleep - deadlock![\s\S]*chan receive/],
  ["exit", /process\.exit\(9\)/],
] as const)("%s rejects the calls in flight and later ones, and the host lives on", async (name, message) => {
  const runtime = await service();
  await Promise.all([runtime.call("stuck"), runtime.call(name)].map((call) => expect(call).rejects.toThrow(message)));
  await expect(runtime.call("count")).rejects.toThrow(message);
});

test("a call that a later call can wake is no deadlock", async () => {
  const runtime = await service();
  const waiting = runtime.call("waitAtGate");
  await delay(400);
  await runtime.call("openGate", "hello");
  expect(await waiting).toBe("hello");
});

test("close rejects the calls in flight", async () => {
  const runtime = await service();
  const rejected = expect(runtime.call("nap", 1e6)).rejects.toThrow(/closed/);
  await runtime[Symbol.asyncDispose]();
  await rejected;
});

test("start rejects with the cause", async () => {
  await expect(start("nowhere.ts")).rejects.toThrow(/no such file/);
  await expect(start(entry, { proc: 2 })).rejects.toThrow(/no option proc\./);
  await expect(start(writeFiles({ "bad.ts": "let = = 1;" }))).rejects.toThrow(/bad\.ts:1:/);
  await expect(start(writeFiles({ "stuck.ts": "await new Promise(() => {});" }))).rejects.toThrow(/deadlock/);
  expect(() => go(() => {})).toThrow(/only inside a gort program/);
});

test.each([[[]], [["--import", "tsx"]]])(
  "a call in flight keeps the process alive, and an idle runtime does not %j",
  async (flags) => {
    expect(await runHost('runtime.call("nap", 200).then(() => console.log("woke"));', flags)).toEqual(prints("woke\n"));
  },
);

test("a call that only a finished host could wake is a deadlock", async () => {
  const { stdout } = await runHost('runtime.call("waitAtGate").catch((error) => console.log(error.message));');
  expect(stdout).toMatch(/deadlock!/);
});

test("a thread that runs out of JavaScript heap rejects every call", async () => {
  const body = `
    const results = await Promise.allSettled([runtime.call("nap", 1e6), runtime.call("exhaustJavaScriptHeap")]);
    for (const { reason } of results) console.log(reason.message);`;
  expect(await runHost(body, ["--max-old-space-size=100"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^(.*has died: .*out of memory\n){2}$/),
  });
});

test("a thread that is slow to report sleep blames no later call", async () => {
  // P1 falls asleep last, and loses its core before it tells the host. P0 takes the call meanwhile.
  const stall = (ms: number) =>
    `$& if (self === 1) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${ms});`;
  const edit = (code: string) =>
    code.replace(/onLoopDrained = function.*/, stall(20)).replace(/onAllAsleep = function.*/, stall(200));
  const host = pathToFileURL(join(alteredCopy({ edit }), "../host.js"));
  const body = `
    await new Promise((resolve) => setTimeout(resolve, 100));
    await runtime.call("awaitTimer", 600);
    console.log("woke");`;
  expect(await runHost(body, [], host)).toEqual(prints("woke\n"));
});

test("closing a runtime closes no descriptor, whichever threads have opened and closed them", async () => {
  const host = writeFiles({
    "host.mjs": `import { fstatSync, openSync } from "node:fs";
      import { start } from "${new URL("../../dist/host.js", import.meta.url)}";
      const runtime = await start(new URL("app.ts", import.meta.url), { procs: 2, debug: "forcemigrate=1" });
      await Promise.all(Array.from({ length: 20 }, () => runtime.call("touch")));
      const open = [await runtime.call("open"), ...Array.from({ length: 20 }, () => openSync(process.execPath))];
      await runtime.close();
      console.log(open.filter((fd) => fstatSync(fd).isFile()).length);`,
    "app.ts": `import { closeSync, openSync } from "node:fs";
      import { sleep } from "gort";
      export const open = () => openSync(process.execPath);
      export async function touch() { const fd = open(); await sleep(0); closeSync(fd); }`,
  });
  expect(await startProcess([host]).done).toEqual(prints("21\n"));
});

test.each([{}, { debug: GC_STRESS }])("buffers cross by reference, and shared data as a copy %j", async (options) => {
  const runtime = await service(options);
  const made = await runtime.call("makeShared");
  expect(made).toEqual({ list: [1], byKey: new Map([["k", new Set([2])]]), bytes: Buffer.from("ab") });
  const own = new Uint8Array(new SharedArrayBuffer(8), 4);
  await Promise.all(Array.from({ length: 2 }, (_, i) => runtime.call("addOne", [i === 0 ? own : made.bytes])));
  const [back, buffer] = await runtime.call("echo", [made.bytes, own.buffer] as const);
  back[1]++;
  expect([made.bytes.toString(), Buffer.isBuffer(back), [...new Uint8Array(buffer)]]).toEqual([
    "bc",
    true,
    [0, 0, 0, 0, 1, 0, 0, 0],
  ]);
});

test("signals cross both ways", async () => {
  const [runtime, controller] = [await service(), new AbortController()];
  const reasons = Promise.all(
    [controller.signal, AbortSignal.abort(1)].map((signal) => runtime.call("reasonOf", signal)),
  );
  const [soon, already] = await runtime.call("abortSoon");
  if (!soon.aborted) await once(soon, "abort");
  controller.abort(2);
  expect([await reasons, soon.reason, already.reason]).toEqual([[2, 1], "soon", "already"]);
});

test("a call's signal rejects it at once, and cancels its context", async () => {
  const [runtime, controller, begun] = [await service(), new AbortController(), new Chan<boolean>()];
  const { signal } = controller;
  expect(await runtime.call({ name: "echo", signal }, 1)).toBe(1);
  expect(getEventListeners(signal, "abort")).toEqual([]);
  const outcomes = Promise.allSettled([
    runtime.call({ name: "nap", signal }, 1e6),
    runtime.call({ name: "untilCancelled", signal, context: true }, begun),
    runtime.parallelMap([begun, begun], "eachUntilCancelled", { signal, limit: 1 }),
  ]);
  await Promise.all([begun.recv(), begun.recv()]);
  controller.abort("gone");
  expect(await outcomes).toEqual(Array(3).fill({ status: "rejected", reason: "gone" }));
  expect([await runtime.call("nextCause"), await runtime.call("nextCause")]).toEqual(["gone", "gone"]);
  await expect(runtime.call({ name: "count", signal })).rejects.toBe("gone");
  expect(await runtime.call("count")).toBe(1);
  await expect(runtime.call({ name: "count", signal: controller } as never)).rejects.toThrow(/is an AbortSignal/);
  await expect(runtime.call({ name: "count", timeout: 1 } as never)).rejects.toThrow(/and no timeout/);
});

test("a call's context ends with the call", async () => {
  const runtime = await service();
  await runtime.call({ name: "leaveRunning", context: true }, new Chan<boolean>(1));
  expect(await runtime.call("nextCause")).toMatchObject({ message: "context canceled" });
});

test("an abandoned call does not keep the process alive", async () => {
  const body = `await runtime.call({ name: "nap", signal: AbortSignal.timeout(1) }, 1e6).catch((e) => console.log(e.name));`;
  expect(await runHost(body)).toEqual(prints("TimeoutError\n"));
});

test("the host maps items with an exported function", async () => {
  const runtime = await service();
  const items = Array.from({ length: 1000 }, (_, i) => ({ text: "x".repeat(i % 13) }));
  expect(await runtime.parallelMap(items, "measure")).toEqual(items.map((_, index) => ({ index, length: index % 13 })));
  await expect(runtime.parallelMap([1], "fail")).rejects.toMatchObject({ name: "BusinessError" });
  await expect(runtime.parallelMap([1], "echo", { limit: 0 })).rejects.toThrow(/a limit must be/);
  await expect(runtime.parallelMap([1, () => 2], "echo")).rejects.toThrow(/items\[1\]/);
  await expect(runtime.parallelMap([1], String as never)).rejects.toThrow(/the name of an exported function/);
  expect(() => parallelMap([1], String)).toThrow(/runtime\.parallelMap/);
});
