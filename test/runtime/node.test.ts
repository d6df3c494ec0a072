import { expect, test } from "vitest";
import { cli, prints, runSource, startProcess, writeFiles } from "../support/gort.ts";

const program = (body: string, top = "") => `
  import { AtomicInt, Chan, go, gosched, maxProcs, sleep, spawn } from "gort";
  ${top}
  export async function main() { ${body} }`;
const startProgram = (source: string) => startProcess([cli, "run", "--procs", "2", writeFiles({ "app.ts": source })]);

test.each([1, 3])("fetch, timers and files work while all %i Ps are busy", async (procs) => {
  const body = `
    for (let i = await maxProcs(); i > 0; i--) go(async () => { for (;;); });
    const server = createServer((request, response) => response.end(request.url)).listen(0, "127.0.0.1");
    await once(server, "listening");
    const get = async (path) => (await fetch(\`http://127.0.0.1:\${server.address().port}/\${path}\`)).text();
    console.log(await Promise.all([get("a"), spawn(async (port) => (await fetch("http://127.0.0.1:" + port + "/b")).text(), server.address().port).join(), delay(1, "c")]));
    server.close();`;
  const top =
    'import { createServer } from "node:http"; import { once } from "node:events"; import { setTimeout as delay } from "node:timers/promises";';
  expect(await runSource(program(body, top), { procs })).toEqual(prints("[ '/a', '/b', 'c' ]\n"));
});

test.each([
  "setTimeout(() => chan.send(1), 100);",
  "setTimeout(() => go(async () => { await sleep(1); await chan.send(1); }), 50);",
  '(await import("node:crypto")).pbkdf2("a", "b", 2e5, 8, "sha256", () => chan.send(1));',
])("a live native handle is no deadlock: %s", async (start) => {
  expect(await runSource(program(`const chan = new Chan(); ${start} console.log(await chan.recv());`))).toEqual(
    prints("1\n"),
  );
});

test.each([
  ['go(() => { console.log("bye"); process.exit(7); }); await sleep(1e6);', 7, "bye\n"],
  ["await spawn(() => { process.exitCode = 3; }).join(); console.log(process.exitCode);", 3, "3\n"],
  ['(await import("node:process")).default.exitCode = 4;', 4, ""],
  ['try { process.exit(); } finally { console.log("never"); }', 0, ""],
  ['process.on("exit", (code) => console.log("exit", code)); await gosched(); process.exitCode = 5;', 5, "exit 5\n"],
  ["go(async () => { for (;;); }); go(() => { for (;;); }); setInterval(() => {}, 1);", 0, ""],
])("the program ends as it would in Node: %s", async (body, code, stdout) => {
  expect(await runSource(program(body), { debug: body.includes("for (;;)") ? "" : "forcemigrate=1" })).toMatchObject({
    code,
    stdout,
    stderr: "",
  });
});

test("an unhandled rejection ends the program, unless it has a listener", async () => {
  const body = 'Promise.reject(new Error("lost"));';
  expect(await runSource(program(body))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Error: lost\n\s+at main .*app\.ts:4/),
  });
  expect(
    await runSource(program(body, 'process.on("unhandledRejection", (error) => console.log(error.message));')),
  ).toEqual(prints("lost\n"));
});

test("Ctrl-C ends a busy program", async () => {
  const { child, printed, done } = startProgram(program('console.log("ready"); (() => { for (;;); })();'));
  await printed("ready");
  child.kill("SIGINT");
  expect(await done).toMatchObject({ signal: "SIGINT", stderr: "" });
});

test("a signal listener at the top level runs once", async () => {
  const top = 'const stop = new Chan(5); process.on("SIGINT", () => stop.send(1));';
  const { child, printed, done } = startProgram(
    program(
      'console.log("ready"); setInterval(() => {}, 1e3); await stop.recv(); await sleep(20); console.log(stop.length);',
      top,
    ),
  );
  await printed("ready");
  child.kill("SIGINT");
  expect(await done).toEqual(prints("ready\n0\n"));
});

test("a closed stdout ends a program that keeps writing", async () => {
  const { child, printed, done } = startProgram(program('for (;;) { console.log("line"); await sleep(1); }'));
  await printed("line");
  child.stdout.destroy();
  expect(await done).toMatchObject({ code: 1, stderr: "Error: write EPIPE\n" });
});

test("output to a slow pipe is whole, complete and in happens-before order", async () => {
  const body = `
    const turn = new Chan(1);
    await turn.send(0);
    const write = async () => {
      for (let i = 0; i < 25; i++) {
        const n = await turn.recv();
        if (n % 2 === 0) console.log(String(n % 10).repeat(100000));
        else process.stdout.write(String(n % 10).repeat(100000) + "\\n");
        await turn.send(n + 1);
      }
    };
    await Promise.all([1, 2, 3, 4].map(() => spawn(write).join()));
    process.exit();`;
  const { child, done } = startProgram(program(body));
  child.stdout.on("data", () => {
    child.stdout.pause();
    setTimeout(() => child.stdout.resume(), 1);
  });
  const { stdout, code } = await done;
  expect([
    code,
    stdout === Array.from({ length: 100 }, (_, n) => `${String(n % 10).repeat(100_000)}\n`).join(""),
  ]).toEqual([0, true]);
});

test("AsyncLocalStorage keeps each store across the runtime's waits, and leaks none", async () => {
  const body = `
    const read = async () => { await sleep(1); await gosched(); return storage.getStore(); };
    const stores = await Promise.all([1, 2].map((id) => storage.run(id, read)));
    console.log(stores, await spawn(read).join());`;
  const top = 'import { AsyncLocalStorage } from "node:async_hooks"; const storage = new AsyncLocalStorage();';
  expect(await runSource(program(body, top), { procs: 1 })).toEqual(prints("[ 1, 2 ] undefined\n"));
});

test("stdin and argv are the process's", async () => {
  const { child, done } = startProgram(
    program(
      'let text = ""; for await (const chunk of process.stdin) text += chunk; console.log(text, process.argv[1].endsWith("app.ts"));',
    ),
  );
  child.stdin.end("typed");
  expect(await done).toEqual(prints("typed true\n"));
});

test("a listener for uncaught errors hears of its goroutine's callbacks", async () => {
  const body = `
    const heard = new Chan(1);
    process.on("uncaughtException", (error) => heard.send(error.message));
    for (let i = 0; i < 3; i++) { await gosched(); setTimeout(() => { throw new Error(i); }); console.log(await heard.recv()); }`;
  expect(await runSource(program(body), { debug: "forcemigrate=1" })).toEqual(prints("0\n1\n2\n"));
});

test("a timer that another P has stopped hides no deadlock", async () => {
  const body = `
    const timer = new Timer(1e6), home = procId();
    while (procId() === home) await gosched();
    lockThread();
    await sleep(20);
    timer.stop();
    await new Chan().recv();`;
  const source = program(body, 'import { lockThread, procId, Timer } from "gort";');
  expect(await runSource(source, { debug: "forcemigrate=1" })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("deadlock"),
  });
});

test("a thread takes from stdin only while it reads", async () => {
  const top = `import { procId } from "gort";
    const { stdin } = process;
    const chunk = () => new Promise((resolve) => stdin.once("data", (data) => { stdin.pause(); resolve(String(data)); }).resume());`;
  const body = `
    for (let i = 0; i < 2; i++) {
      while (procId() !== i) await gosched();
      const text = await chunk();
      await new Promise(setImmediate);
      console.log(text);
    }`;
  const file = writeFiles({ "app.ts": program(body, top) });
  const { child, done, printed } = startProcess([cli, "run", "--procs", "2", file], {
    env: { GODEBUG: "forcemigrate=1" },
  });
  child.stdin.write("a");
  await printed("a");
  child.stdin.end("b");
  expect(await done).toEqual(prints("a\nb\n"));
});
