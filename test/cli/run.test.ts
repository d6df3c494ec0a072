import { readdirSync, rmSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { cgroupQuota, defaultProcs } from "../../src/runtime/host/default-procs.ts";
import { alteredCopy, gort, prints, runFile, runSource, startProcess, writeFiles } from "../support/gort.ts";
import { compileAhead } from "../support/warm-compiler.ts";

const PROCS =
  'import { maxProcs } from "gort"; export async function main(...args) { console.log(await maxProcs(), args.join()); }';

test("a flag wins over GOMAXPROCS, and what follows the file is the program's", async () => {
  const file = writeFiles({ "app.js": PROCS });
  expect(await gort(["run", file, "--procs", "9"], { GOMAXPROCS: " 3 " })).toEqual(prints("3 --procs,9\n"));
  expect(await gort(["run", "--procs=1", file], { GOMAXPROCS: "3" })).toEqual(prints("1 \n"));
});

test.each([
  [
    {
      "proc/self/cgroup": "0::/a/b\n",
      "sys/fs/cgroup/a/b/cpu.max": "max 100000\n",
      "sys/fs/cgroup/a/cpu.max": "150000 100000\n",
    },
    1.5,
  ],
  [
    {
      "proc/self/cgroup": "3:cpu,cpuacct:/gone\n",
      "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "300000",
      "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
    },
    3,
  ],
  [
    {
      "proc/self/cgroup": "1:cpu:/\n",
      "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1",
      "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
    },
    Infinity,
  ],
  [
    {
      "proc/self/cgroup": "3:cpuacct,cpu:/\n",
      "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "200000",
      "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
    },
    2,
  ],
  [
    {
      "proc/self/cgroup": "3:cpuacct,cpu:/pod/box\n0::/\n",
      "proc/self/mountinfo": "35 25 0:30 /pod /my\\040groups rw,nosuid shared:9 - cgroup cgroup rw,cpuacct,cpu\n",
      "my groups/box/cpu.cfs_quota_us": "50000",
      "my groups/box/cpu.cfs_period_us": "100000",
    },
    0.5,
  ],
  [{}, Infinity],
])("the cgroup quota is found: %#", (files, quota) => {
  expect(cgroupQuota(dirname(writeFiles({ root: "", ...files })))).toBe(quota);
});

test.each([
  ["150000 100000", "0-7", 2],
  ["650000 100000", "0,2-3,8-63", 3],
  ["max 100000", "0-7", 1],
])("a quota of %s with the CPUs %s is rounded up, whatever Node counts", (quota, cpus, procs) => {
  const files = {
    root: "",
    "proc/self/cgroup": "0::/\n",
    "proc/self/status": `Name:\tnode\nCpus_allowed_list:\t${cpus}\n`,
    "sys/devices/system/cpu/online": "0-7\n",
    "sys/fs/cgroup/cpu.max": quota,
  };
  expect(defaultProcs(dirname(writeFiles(files)), 1)).toBe(procs);
});

test("the letter case of an extension does not matter", async () => {
  const files = {
    "APP.TS":
      'import { n } from "./N.JS"; import { m } from "./M"; export function main(): void { console.log(n + m); }',
    "N.TS": "export const n: number = 1;",
    "M.TS": "export const m: number = 2;",
  };
  expect(await runSource(files)).toEqual(prints("3\n"));
});

describe("a usage error is one short message and exit 1", () => {
  test.each([
    [["run", "nowhere.ts"], {}, /no such file: nowhere\.ts/],
    [["run"], {}, /needs a file/],
    [["run", "--prox", "2", "a.ts"], {}, /unknown flag --prox/],
    [["run", "--procs"], {}, /--procs needs a value/],
    [["run", "--procs", "257", "a.ts"], {}, /--procs must be a whole number from 1 to 256/],
    [["run", "--yield-policy", "best", "a.ts"], {}, /no yield policy or file is named best.*nonempty-count/],
    [["run", "--reserve", "1GB", "a.ts"], {}, /reserve .* such as 512MiB/],
    [["run", "a.ts"], { GOMAXPROCS: "0" }, /GOMAXPROCS must be/],
    [["run", "a.ts"], { GOGC: "abc" }, /GOGC must be .* or off/],
    [["run", "a.ts"], { GODEBUG: "http2debug=x,gctrace=yes" }, /GODEBUG: gctrace must be/],
    [["run", "a.ts"], { GOMEMLIMIT: "512MB" }, /GOMEMLIMIT must be .* such as 512MiB/],
    [["run", "--memory-limit", "1,5GiB", "a.ts"], {}, /--memory-limit must be .* such as 512MiB/],
    [["lab", "yield", "--scenario", "calm"], {}, /no scenario calm/],
    [["walk"], {}, /unknown command walk/],
  ])("%j %j", async (args, env, message) => {
    const { code, stdout, stderr } = await gort(args, env);
    expect([code, stdout, stderr.trimEnd().split("\n")]).toEqual([1, "", [expect.stringMatching(message)]]);
  });

  test.each([
    ["export const answer = 42;", /app\.ts exports no main function/],
    ["\nexport function main( {", /app\.ts:2:\d+: Unexpected token/],
    ['\nimport "./gone.js";', /app\.ts:2: Cannot find module '\.\/gone\.js'/],
    ['import x from "no-such-package"; x();', /app\.ts:1: Cannot find package 'no-such-package'/],
    ['import { goo } from "gort"; export function main() { goo(); }', /app\.ts:1: 'gort' has no export named goo/],
  ])("%s", async (source, message) => {
    const { code, stderr } = await runSource(source);
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
    expect(stderr).not.toMatch(/\n\s+at /);
  });
});

describe("source files", () => {
  const source = 'export async function main() {\n  console.log(`é\n✓`);\n  throw new Error("line 4");\n}\n';
  const utf16 = Buffer.from(`\ufeff${source}`, "utf16le");

  test.each([
    ["app.ts", `\ufeff${source}`],
    ["app.ts", source.replaceAll("\n", "\r\n")],
    ["app.ts", `\ufeff#!/usr/bin/env gort\n${source.replace("{\n", "{")}`],
    ["a folder #1/ré sumé%20.ts", source],
    ["app.ts", utf16],
    ["app.ts", Buffer.from(utf16).swap16()],
  ])("run the same however they are saved: %#", async (name, content) => {
    const file = writeFiles({ [name]: content });
    expect(await runFile(file, { procs: 1 })).toMatchObject({
      stdout: "é\n✓\n",
      stderr: expect.stringContaining(`${file}:4\n`),
    });
  });

  test.each([
    [Buffer.from(source, "utf16le"), /UTF-16 without a byte-order mark/],
    [Buffer.from(source, "latin1"), /line 2 is not valid UTF-8/],
  ])("are refused by name where they are ambiguous: %#", async (content, message) => {
    expect(await runSource({ "app.ts": content })).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });
});

test("the compile cache follows edits, and survives damage and an unusable folder", async () => {
  const file = writeFiles({
    "app.ts": 'import { n } from "./n.js"; export function main() { console.log(n); }',
    "n.ts": "export const n = 1;",
  });
  const env = { GORT_CACHE: join(dirname(file), "cache") };
  expect(await runFile(file, { env })).toEqual(prints("1\n"));
  expect(readdirSync(env.GORT_CACHE)).toHaveLength(4); // The two modules, and the bytecode of the compiler and the Ps.
  for (const entry of readdirSync(env.GORT_CACHE)) writeFileSync(join(env.GORT_CACHE, entry), "{ damaged");
  writeFileSync(join(dirname(file), "n.ts"), "export const n = 2;");
  expect(await runFile(file, { env })).toEqual(prints("2\n"));
  expect(await runFile(file, { env: { GORT_CACHE: join(file, "cache") } })).toEqual(prints("2\n"));
});

test("a program that the cache has needs no compiler, also with several modules that share", async () => {
  const file = writeFiles({
    "app.ts":
      'import { share } from "gort"; import { sum } from "./sum.ts"; export const main = () => console.log(sum(share([1, 2])));',
    "sum.ts": "export function sum(list) { let total = 0; while (list.length > 0) total += list.pop(); return total; }",
  });
  const command = alteredCopy({});
  rmSync(join(dirname(command), "workers/compiler.cjs"));
  compileAhead(file);
  expect(await startProcess([command, "run", "--procs", "1", file]).done).toEqual(prints("3\n"));
});

test("the compile cache keeps one file for a module, and drops what is old or too much", async () => {
  const file = writeFiles({ "app.ts": "export function main() {}", "cache/notes.txt": "" });
  const env = { GORT_CACHE: join(dirname(file), "cache") };
  const age = (name, days) => utimesSync(join(env.GORT_CACHE, name), 0, new Date(Date.now() - days * 86_400_000));
  await runFile(file, { env });
  const used = readdirSync(env.GORT_CACHE);
  for (const name of used) age(name, 30);
  const [old, recent, large] = ["a", "b", "c"].map((digit) => digit.repeat(64));
  for (const [name, days, bytes] of [
    [old, 6, 1],
    [`${old}.12.3`, 6, 1],
    [recent, 1, 1],
    [large, 2, 2 ** 27],
  ]) {
    writeFileSync(join(env.GORT_CACHE, name), "");
    truncateSync(join(env.GORT_CACHE, name), bytes);
    age(name, days);
  }
  writeFileSync(file, "export function main() { console.log(2); }");
  expect(await runFile(file, { env })).toEqual(prints("2\n"));
  expect(readdirSync(env.GORT_CACHE).sort()).toEqual([...used, recent].sort());
});

test.each([
  [["strss"], "Did you mean stress?"],
  [["app.ts"], "Did you mean gort run app.ts?"],
  [["run", "--proc", "2", "app.ts"], "Did you mean --procs?"],
  [["run", "--yield-policy", "nonempty", "app.ts"], "Did you mean nonempty-count?"],
  [["lab", "yeild"], "Did you mean yield?"],
  [["lab", "yield", "--scenario", "fanot"], "Did you mean fanout?"],
])("%j gets a suggestion", async (args, suggestion) => {
  expect(await gort(args)).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining(suggestion) });
});
