import { symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { BUSY } from "../support/busy.ts";
import { gort, prints, root, runFile, runSource, startProcess, writeFiles } from "../support/gort.ts";

/** A module whose variable is one for all threads only if it is a program module, and however it is named. */
const COUNTER = "export let count = 0; export function bump() { count++; }";
const using = (...specifiers: string[]) => `
  import { spawn } from "gort";
  ${specifiers.map((specifier, i) => `import * as m${i} from "${specifier}";`).join(" ")}
  import { count } from "${specifiers[0]}";
  export async function main() {
    for (const bump of [${specifiers.map((_, i) => `m${i}.bump`)}]) await spawn(bump).join();
    const dynamic = await import("${specifiers[0]}");
    console.log(count, dynamic === m0, import.meta.resolve("${specifiers[0]}").split("/").pop());
  }`;
const MIGRATING = { procs: 3, debug: "forcemigrate=1" };
const json = JSON.stringify;

test("the paths of a tsconfig.json apply, with extends, comments and a byte-order mark", async () => {
  const files = {
    "src/app.ts": using("@lib/counter", "@lib/counter.js", "./lib/counter.ts", "exact", "lib/counter"),
    "src/lib/counter.ts": COUNTER,
    "tsconfig.json": '\ufeff{ /* a comment */ "extends": "./config/base", // another\n }',
    "config/base.json": `\ufeff{ "compilerOptions": { "baseUrl": "../src", "paths": {
      "@lib/*": ["missing/*", "lib/*"], "exact": ["lib/counter.ts"], "gort": ["lib/counter.ts"], } } }`,
  };
  expect(await runSource(files, MIGRATING)).toEqual(prints("5 true counter.ts\n"));
  const { stdout, code } = await gort(["stress", writeFiles(files), "--seeds", "5"]);
  expect([code, stdout]).toEqual([0, expect.stringContaining("ok  5 seeds")]);
});

test("a tsconfig.json that only lists others leads to the one that has the file", async () => {
  const part = (folder) => json({ include: [folder], compilerOptions: { paths: { "~/*": [`./${folder}/*`] } } });
  const files = {
    "server/app.ts": using("~/counter"),
    "server/counter.ts": COUNTER,
    "tsconfig.json": json({
      files: [],
      references: [{ path: "./tsconfig.web.json" }, { path: "./tsconfig.server.json" }],
    }),
    "tsconfig.web.json": part("web"),
    "tsconfig.server.json": part("server"),
  };
  expect(await runSource(files)).toEqual(prints("1 true counter.ts\n"));
});

test("an alias to types or to a built file leaves a package to Node, and so does a broken tsconfig.json", async () => {
  const files = {
    "app.ts": 'import a from "a"; import b from "b"; export function main() { console.log(a, b); }',
    "node_modules/a/index.js": "module.exports = 1;",
    "node_modules/b/index.js": "module.exports = 2;",
    "types/a.d.ts": "export default 0;",
  };
  const paths = { a: ["./types/a.d.ts"], b: ["./node_modules/b/index.js"] };
  expect(await runSource({ ...files, "tsconfig.json": json({ compilerOptions: { paths } }) })).toEqual(prints("1 2\n"));
  const broken = { ...files, "tsconfig.json": json({ extends: "@gone/base" }) };
  expect(await runSource(broken)).toEqual(prints("1 2\n"));
  expect(await runSource({ ...broken, "app.ts": 'import "@lib/x";' })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      /app\.ts:1: Cannot find package '@lib\/x', and no alias .*tsconfig\.json: .*@gone\/base/,
    ),
  });
});

test("#imports name the program's own modules, and leave CommonJS and packages to Node", async () => {
  const imports = { "#*": "./src/*.js", "#old": "./old.cjs", "#path": "path-like" };
  const files = {
    "app.ts": `${using("#counter", "./src/counter.ts")} import old from "#old"; import other from "#path"; import { n } from "#plain";
      import * as plain from "./src/plain.js"; if (old + other !== 3 || n !== plain.n) throw new Error("wrong");`,
    "package.json": json({ type: "module", imports }),
    "src/counter.ts": COUNTER,
    "src/plain.js": "export const n = Math.random();",
    "old.cjs": "module.exports = 1;",
    "node_modules/path-like/index.js": "module.exports = 2;",
  };
  expect(await runSource(files, MIGRATING)).toEqual(prints("2 true counter.ts\n"));
});

test("a workspace package may export TypeScript, with aliases of its own", async () => {
  const app = writeFiles({
    "app/app.ts": using("@acme/counter", "@acme/counter/deep", "../counter/src/deep.ts"),
    "counter/package.json": json({ name: "@acme/counter", exports: { ".": "./src/index.ts", "./*": "./src/*.js" } }),
    "counter/tsconfig.json": json({ compilerOptions: { paths: { "~/*": ["./src/*"] } } }),
    "counter/src/index.ts": 'export * from "~/deep";',
    "counter/src/deep.ts": COUNTER,
    "node_modules/@acme/.keep": "",
  });
  symlinkSync(join(app, "../../counter"), join(app, "../../node_modules/@acme/counter"));
  expect(await runFile(app, MIGRATING)).toEqual(prints("3 true index.ts\n"));
});

test.each([
  ["app.cjs", 'const { go } = require("gort");', /app\.cjs:1: `require` is CommonJS.*write `import/],
  ["app.js", "\nmodule.exports = { main() {} };", /app\.js:2: `module` is CommonJS.*export async function main/],
  ["app.js", 'Object.defineProperty(exports, "__esModule", { value: true });', /`exports` is CommonJS.*run its source/],
  ["app.cts", "export const here: string = __dirname;", /`__dirname` is CommonJS.*import\.meta\.dirname/],
])("a CommonJS entry is told what to change: %s, %s", async (name, source, message) => {
  expect(await runSource({ [name]: source })).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

// A plain function starts the goroutines. An async one, pinned by its array, could be preempted between two of them, and
// would then wait for ever behind the first, which spins until the second comes.
const LIBRARY = `
  import { Chan, spawn } from "gort";
  function startEach(count, fn) {
    const tasks = [];
    for (let i = 0; i < count; i++) tasks.push(spawn(() => fn(i)));
    return tasks;
  }
  export async function eachAtOnce(count, fn) {
    for (const task of startEach(count, fn)) await task.join();
  }
  export async function byWorkers(count, fn, pause) {
    const queue = new Chan(count);
    for (let i = 0; i < count; i++) await queue.send(i);
    queue.close();
    const work = async () => { for await (const i of queue) await fn(i, await pause?.()); };
    for (const task of [spawn(work), spawn(work), spawn(work)]) await task.join();
  }`;

function withLibrary(main: string, manifest = {}) {
  const app = writeFiles({
    "app.ts": `import { AtomicInt, procId, share, sleep } from "gort"; import { eachAtOnce, byWorkers } from "helper"; import { setTimeout as delay } from "node:timers/promises";
      export async function main() { ${main} }
      ${BUSY}`,
    "node_modules/helper/package.json": json({ name: "helper", main: "esm/index.js", ...manifest }),
    "node_modules/helper/esm/package.json": json({ type: "module" }),
    "node_modules/helper/esm/index.js": LIBRARY,
  });
  symlinkSync(root, join(dirname(app), "node_modules/gort"));
  return app;
}

test("a package that asks to be compiled uses every P, and the detector sees into it", async () => {
  const meet =
    "const inside = new AtomicInt(); await eachAtOnce(2, () => { for (inside.add(1); inside.load() < 2; ); });";
  const app = withLibrary(`${meet} let n = 0; await eachAtOnce(2, () => n++); console.log("met");`, {
    gort: { compile: true },
  });
  expect(await runFile(app)).toEqual(prints("met\n"));
  expect(await runFile(app, { flags: ["--race"] })).toMatchObject({
    code: 66,
    stderr: expect.stringMatching(/variable n.*created at:\s+startEach.*helper\/esm\/index\.js:5/s),
  });
});

test.each([
  "await eachAtOnce(40, () => busy(10));",
  "await eachAtOnce(40, async () => busy(10));",
  "await byWorkers(40, () => busy(10));",
  "await byWorkers(40, async () => { await sleep(0.1); busy(10); });",
  "await byWorkers(40, () => busy(10), () => delay(12));",
])("another package's closures are warned of when they pile up: %s", async (main) => {
  const { code, stderr } = await runFile(withLibrary(main));
  expect([code, ...stderr.trim().split("\n")]).toEqual([
    0,
    expect.stringMatching(
      /warning: goroutines have waited.* the package helper \(.*index\.js:\d+\).*"gort": { "compile": true }/,
    ),
  ]);
});

test("pintrace names such a package, and those that only wait are no warning", async () => {
  const app = withLibrary(
    "await eachAtOnce(8, () => delay(30)); const idle = eachAtOnce(2, () => delay(600)); await delay(50); busy(300); await idle;",
  );
  expect(await runFile(app)).toEqual(prints(""));
  expect((await runFile(app, { debug: "pintrace=1" })).stderr).toMatch(
    /pinned to P\d in main at .*app\.ts:2: it starts with a function of the package helper \(.*index\.js:5\)/,
  );
});

test.each([
  [{ gort: { compile: "yes" } }, /package\.json: "gort": { "compile" } must be true or false, not "yes"/],
  [{ gort: { compile: true }, main: "old.js" }, /'old' asks to be compiled, but .*old\.js is CommonJS/],
])("a package that cannot be compiled says why: %j", async (manifest, message) => {
  const files = {
    "app.ts": 'import "old";',
    "node_modules/old/package.json": json({ name: "old", main: "old.js", ...manifest }),
    "node_modules/old/old.js": "module.exports = 1;",
  };
  expect(await runSource(files)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

test.each(["esm", "cjs"] as const)(
  "a host that is bundled as %s runs, or is told to keep gort external",
  async (format) => {
    const host = writeFiles({
      "host.ts": `import { start } from "gort/host"; import { Chan } from "gort";
      start("app.ts", { procs: 2 }).then((runtime) => runtime.call("size", new Chan(3))).then(console.log, (error) => console.log(error.message));`,
      "app.ts": "export const size = (chan) => chan.capacity;",
      "node_modules/.keep": "",
    });
    const cwd = dirname(host);
    symlinkSync(root, join(cwd, "node_modules/gort"));
    const run = (external: string[]) => {
      const outfile = join(cwd, `out/${external.length}.${format === "esm" ? "mjs" : "cjs"}`);
      buildSync({ entryPoints: [host], bundle: true, platform: "node", format, external, outfile, logLevel: "error" });
      return startProcess([outfile], { cwd }).done;
    };
    expect(await run([])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/has been bundled.*--external:gort/),
    });
    expect(await run(["gort"])).toMatchObject({ code: 0, stdout: "3\n" });
  },
);
