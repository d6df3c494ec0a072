import { readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { cgroupQuota } from "../../src/runtime/host/default-procs.ts";
import { gort, prints, runFile, runSource, writeFiles } from "../support/gort.ts";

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
  [{}, Infinity],
])("the cgroup quota is found: %#", (files, quota) => {
  expect(cgroupQuota(dirname(writeFiles({ root: "", ...files })))).toBe(quota);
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
  expect(readdirSync(env.GORT_CACHE)).toHaveLength(3); // The two modules, and the compiler's bytecode.
  for (const entry of readdirSync(env.GORT_CACHE)) writeFileSync(join(env.GORT_CACHE, entry), "{ damaged");
  writeFileSync(join(dirname(file), "n.ts"), "export const n = 2;");
  expect(await runFile(file, { env })).toEqual(prints("2\n"));
  expect(await runFile(file, { env: { GORT_CACHE: join(file, "cache") } })).toEqual(prints("2\n"));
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
