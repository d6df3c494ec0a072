// `process`, as packages see it.

import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { cli, prints, runSource, startProcess, writeFiles } from "../support/gort.ts";

const MIGRATING = { debug: "forcemigrate=1" };

/** `onP` needs forcemigrate. */
const program = (body: string, top = "") => `
  import { go, gosched, lockThread, procId, sleep, spawn, unlockThread } from "gort";
  ${top}
  function onP(p, fn) {
    return spawn(async () => {
      for (lockThread(); procId() !== p; lockThread()) { unlockThread(); await gosched(); }
      return await fn();
    }).join();
  }
  export async function main() { ${body} }`;

const packageOf = (name: string, files: Record<string, string>, manifest = {}) =>
  Object.fromEntries(
    Object.entries({ "package.json": JSON.stringify({ type: "module", main: "index.js", ...manifest }), ...files }).map(
      ([file, text]) => [`node_modules/${name}/${file}`, text],
    ),
  );

test("emit, exit and argv can be replaced", async () => {
  const body = `
    const { emit, exit } = process;
    process.emit = function (name, ...args) { if (name === "exit") console.log("heard", ...args); return emit.call(this, name, ...args); };
    process.exit = (code) => exit(code + 1);
    process.argv = ["other"];
    await sleep(20);
    process.exit(process.argv.length);`;
  expect(await runSource(program(body))).toMatchObject({ code: 2, stdout: "heard 2\n", stderr: "" });
});

test.each([
  ["", { code: 0, signal: null }, "0 null"],
  ["process.exit(3);", { code: 3, signal: null }, "3 null"],
  ['process.kill(process.pid, "SIGTERM"); await sleep(1e6);', { code: null, signal: "SIGTERM" }, "null SIGTERM"],
])("the hooks of signal-exit run once, whichever threads have them: %s", async (ending, how, heard) => {
  const body = `for (const p of [0, 1, 2]) await onP(p, () => void onExit((...how) => console.log(p, ...how))); ${ending}`;
  const files = {
    "app.ts": program(body, 'import { onExit } from "hooks";'),
    ...packageOf("hooks", {
      "index.js": `export { onExit } from "${pathToFileURL(createRequire(import.meta.url).resolve("signal-exit"))}";`,
    }),
  };
  const { stdout, ...rest } = await runSource(files, { ...MIGRATING, procs: 3 });
  expect(rest).toEqual({ ...how, stderr: "" });
  expect(stdout.trimEnd().split("\n").sort()).toEqual([0, 1, 2].map((p) => `${p} ${heard}`));
});

test("exit and signal listeners run once each, from the top level and from any thread", async () => {
  const listen = (who) => `for (const name of ["exit", "SIGUSR2"]) process.on(name, () => heard(name, ${who}));`;
  const top = `import { WaitGroup } from "gort";
    const group = new WaitGroup();
    function heard(name, who) { console.log(name, who); if (name !== "exit") group.done(); }
    ${listen('"top"')}`;
  const body = `
    for (const p of [1, 2]) await onP(p, () => { ${listen("p")} });
    group.add(3);
    setInterval(() => {}, 1000);
    process.kill(process.pid, "SIGUSR2");
    await group.wait();`;
  const { stdout, code } = await runSource(program(body, top), { ...MIGRATING, procs: 3 });
  expect([code, stdout.trimEnd().split("\n").sort().join()]).toEqual([
    0,
    "SIGUSR2 1,SIGUSR2 2,SIGUSR2 top,exit 1,exit 2,exit top",
  ]);
});

test("a change of listeners holds before the next signal, so one that is raised again kills at once", async () => {
  const body = `
    for (let i = 0; i < 50; i++) await new Promise((resolve) => {
      const keepOpen = setTimeout(() => {}, 1e6);
      process.once("SIGINT", (...args) => { clearTimeout(keepOpen); resolve(args); }).kill(process.pid, "SIGINT");
    });
    process.once("SIGINT", (...args) => { console.log(...args); process.kill(process.pid, "SIGINT"); });
    process.kill(process.pid, "SIGINT");
    await sleep(1e6);`;
  expect(await runSource(program(body))).toEqual({ stdout: "SIGINT 2\n", stderr: "", code: null, signal: "SIGINT" });
});

test.each([
  ["await onP(1, () => fail(3));", 3, ""],
  ["await onP(1, () => fail(3)); await onP(0, () => console.log(process.exitCode));", 3, "3\n"],
  ["await onP(1, () => fail(3)); await onP(0, () => { process.exitCode = 0; });", 0, ""],
  ["await onP(0, () => { process.exitCode = 4; }); await onP(1, () => console.log(read()));", 4, "4\n"],
  ["await onP(1, () => failToo(5)); await onP(0, () => process.exit());", 5, ""],
  ['process.on("exit", () => fail(6));', 6, ""],
])("packages share the exit code through node:process: %s", async (body, code, stdout) => {
  const files = {
    "app.ts": program(body, 'import { fail, read } from "modern"; import failToo from "common";'),
    ...packageOf("modern", {
      "index.js": `import process from "node:process";
        export function fail(code) { process.exitCode = code; }
        export const read = () => process.exitCode;`,
    }),
    ...packageOf(
      "common",
      { "index.js": 'module.exports = (n) => { require("process").exitCode = n; };' },
      { type: "commonjs" },
    ),
  };
  expect(await runSource(files, MIGRATING)).toMatchObject({ code, stdout, stderr: "" });
});

test("an exit code that a package has set on a stuck thread is missed aloud, once", async () => {
  const body = `
    const isStuck = new AtomicInt();
    lockThread();
    void onP(1 - procId(), () => { fail(3); isStuck.store(1); for (;;); });
    while (isStuck.load() === 0) await sleep(1);`;
  const files = {
    "app.ts": program(body, 'import { AtomicInt } from "gort"; import fail from "common";'),
    ...packageOf(
      "common",
      { "index.js": 'module.exports = (n) => { require("process").exitCode = n; };' },
      { type: "commonjs" },
    ),
  };
  expect((await runSource(files, MIGRATING)).stderr).toMatch(
    /^gort: warning: P\d has not answered for 1 s, so an exit code that a package set there may be missed\n$/,
  );
});

test("a thread that is stuck does not keep the program from ending, and its exit listeners are missed aloud", async () => {
  const body = `
    const isStuck = new AtomicInt();
    lockThread();
    void onP(1 - procId(), () => { process.on("exit", () => console.log("never")); isStuck.store(1); for (;;); });
    while (isStuck.load() === 0) await sleep(1);`;
  expect(await runSource(program(body, 'import { AtomicInt } from "gort";'), MIGRATING)).toMatchObject({
    code: 0,
    stdout: "",
    stderr: expect.stringMatching(/^gort: warning: the exit listeners of P\d have not run/),
  });
});

test.each([
  [["-C", "dev", "-r", "./first.cjs", "--import=./second.mjs", "--max-old-space-size=4096"], ""],
  [[], '--conditions="dev" --require ./first.cjs --import ./second.mjs'],
])("Node's conditions and preloads hold on every thread: %j %s", async (flags, NODE_OPTIONS) => {
  const body = `for (const p of [0, 1])
    await onP(p, () => console.log(kind, inner, globalThis.loaded, import.meta.resolve("dual").endsWith("dev.js") && stdout === process.stdout));`;
  const exports = { dev: "./dev.js", default: "./plain.js" };
  const file = writeFiles({
    "app.ts": program(
      body,
      'import kind from "dual"; import inner from "outer"; import { stdout } from "node:process";',
    ),
    "first.cjs": 'globalThis.loaded = "required"; void console._stdout;',
    "second.mjs": 'import "node:process"; globalThis.loaded += ",imported";',
    ...packageOf("dual", { "dev.js": 'export default "dev";', "plain.js": 'export default "plain";' }, { exports }),
    ...packageOf("outer", { "index.js": 'export { default } from "dual";' }),
  });
  const options = { cwd: dirname(file), env: { NODE_OPTIONS, GODEBUG: "forcemigrate=1" } };
  expect(await startProcess([...flags, cli, "run", "--procs", "2", file], options).done).toEqual(
    prints("dev dev required,imported true\n".repeat(2)),
  );
});

test.each([
  ["export async function main() { console.log(1); }\nawait main();", "Remove this call:"],
  ["export function main() { console.log(1); }\nPromise.resolve(main()).catch(() => {});", "Remove this call:"],
  [
    "const run = async () => console.log(1); export { run as main };\nconst start = () => run(); start();",
    "Remove this call:",
  ],
  [
    "const wrap = (f) => () => f(); export const main = wrap(() => console.log(1));\nif (process.argv[1]) main();",
    "Remove this call:",
  ],
  ["async function main() { console.log(1); }\nmain();", "Remove this call, and export main:"],
])("a top level that calls main is refused before main has run: %#", async (source, cure) => {
  const { code, stdout, stderr } = await runSource(source);
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(new RegExp(`^\\S+app\\.ts:2: main is called while the program loads.* ${cure}`));
});

test("a main that is not the program's, or is not called, is no fault", async () => {
  const files = {
    "app.ts": `import { n } from "./other.ts";
      export async function main(again = true) { console.log(n); if (again) await main(false); }
      if (process.env.NOT_SET) await main();`,
    "other.ts": "export function main() { return 1; } export const n = main();",
  };
  expect(await runSource(files)).toEqual(prints("1\n1\n"));
});

test.each([
  ['createServer().listen(0, "127.0.0.1");', true],
  ['createServer().listen(0, "localhost");', true],
  ['await onP(1, () => void createServer().listen(0, "127.0.0.1")); await onP(0, lockThread);', true],
  ['createServer().listen(0, "127.0.0.1").unref();', false],
  ['const server = createServer().listen(0, "127.0.0.1"); await once(server, "listening"); server.close();', false],
  ['await once(createServer().listen("/no/such/folder/socket"), "error");', false],
  ['createServer().listen(0, "127.0.0.1"); process.exit();', false],
])("a server that is listening when main returns is pointed out: %s", async (body, warns) => {
  const top = 'import { once } from "node:events"; import { createServer } from "node:http";';
  const { code, stderr } = await runSource(program(body, top), MIGRATING);
  expect(code).toBe(0);
  expect(stderr).toMatch(
    warns ? /^gort: main has returned.* at \S+app\.ts:10 is still listening.*await once\(server, "close"\).*\n$/ : /^$/,
  );
});

// `script` from util-linux gives the program a real terminal.
test.runIf(process.platform === "linux")("stdout is a whole terminal stream on every thread", () => {
  const body = `
    for (const p of [0, 1]) await onP(p, () => {
      const { stdout, stderr } = process;
      stdout.cursorTo(p);
      stdout.clearLine(0);
      console.log(stdout instanceof WriteStream, stdout.getWindowSize().join("x"), stderr.columns);
    });
    const resized = once(process.stdout, "resize");
    execSync("stty cols 50 </dev/tty");
    const keepOpen = setTimeout(() => {}, 1e6);
    await resized;
    for (const p of [0, 1]) await onP(p, () => console.log(process.stdout.columns));`;
  const top = `import { execSync } from "node:child_process"; import { once } from "node:events"; import { WriteStream } from "node:tty";`;
  const env = { ...process.env, GODEBUG: "forcemigrate=1", NO_COLOR: "1", FORCE_COLOR: undefined };
  const given = { NODE: process.execPath, CLI: cli, APP: writeFiles({ "app.ts": program(body, top) }) };
  const command = 'stty cols 93 rows 31; "$NODE" "$CLI" run --procs 2 "$APP"';
  const { stdout, status } = spawnSync("script", ["-qec", command, "/dev/null"], {
    env: { ...env, ...given },
    encoding: "utf8",
    timeout: 50_000,
  });
  expect([status, stdout]).toEqual([0, "\x1b[1G\x1b[2Ktrue 93x31 93\r\n\x1b[2G\x1b[2Ktrue 93x31 93\r\n50\r\n50\r\n"]);
});
