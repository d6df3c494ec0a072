// Programs as a newcomer would write them. Each is right and parallel as it first stood, or else
// it had a warning, and here has only what that said to do.

import { readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { prints, root, runFile, writeFiles } from "../support/gort.ts";

const read = (name) => readFileSync(join(root, "test/newcomers", name), "utf8");
const withoutShare = (source) => source.replaceAll(/\bshare\(/g, "(");
const withoutSpawn = (source) => source.replace(/await spawn\(digest, (.*)\)\.join\(\)/, "digest($1)");

// biome-ignore format: a table
const PROGRAMS = [
  { name: "words", result: "190" },
  { name: "matrix", result: "957" },
  { name: "pipeline", result: "100 100" },
  { name: "search", result: "301" },
  { name: "pool", result: "200 { id: 7, hash: 4125208576 }", warning: /pinned by `results` \(an Array, line \d+\)\. Make such a value with share/ },
  { name: "crawler", result: "120 120 4293503539", warning: /pinned by `titles` \(a Map, line \d+\) and `visited` / },
  { name: "broker", result: "100,100,100,100", warning: /pinned by `this` \(a Subscriber\)/ },
  { name: "bank", result: "99,100,101", warning: /pinned by `accounts` / },
  { name: "files", result: "1732713364", warning: /is called without await.* with spawn/, undo: withoutSpawn },
  { name: "image", result: "246,246,246,5", warning: /this write is lost: `image` is a copy.* Pass share/ },
  { name: "cache", result: "20 20", warning: /every thread makes its own `cache`.* Make the whole with share/ },
  { name: "service", result: '["too_small"] {"hash":967023776} 90', warning: /every thread has its own `stats`.* Make it with share/ },
];

test.each(PROGRAMS)("$name is right and parallel, with no warning", async ({ name, result }) => {
  for (const procs of [2, 8])
    expect(await runFile(`test/newcomers/${name}.ts`, { procs })).toEqual(prints(`${result}\nparallel\n`));
});

test.each(PROGRAMS.filter(({ warning }) => warning))(
  "$name as it first stood is warned of",
  async ({ name, warning, undo = withoutShare }) => {
    const entry = writeFiles({ "app.ts": undo(read(`${name}.ts`)), "work.ts": read("work.ts") });
    symlinkSync(join(root, "node_modules"), join(dirname(entry), "node_modules"));
    expect((await runFile(entry)).stderr).toMatch(warning);
  },
);
