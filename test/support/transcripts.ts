// Follows a page of the manual as a reader would: saves its files, applies its diffs, and runs its commands.

import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { cli, root, startProcess, writeFiles } from "./gort.ts";
import { top } from "./pprof.ts";

export const blocksOf = (text: string) =>
  [...text.matchAll(/```(\w+)\n(.*?)```/gs)].map(([, language, source]) => ({ language, source }));

/** A file of a small project starts with its name. */
export const fileNameOf = ({ source }) => /^\/\/ ([\w.]+\.(ts|mjs))\n/.exec(source)?.[1];

export function newProject(files = {}) {
  const folder = dirname(writeFiles({ "package.json": '{ "type": "module" }', "node_modules/.keep": "", ...files }));
  symlinkSync(root, join(folder, "node_modules/gort"));
  symlinkSync(join(root, "node_modules/vitest"), join(folder, "node_modules/vitest"));
  return folder;
}

function patched(source: string, diff: string) {
  const without = (sign: string) => diff.replace(new RegExp(`^\\${sign}.*\n`, "gm"), "").replace(/^./gm, "");
  expect(source.split(without("+")), diff).toHaveLength(2);
  return source.replace(without("+"), () => without("-"));
}

/** Without what differs from run to run. */
const steady = (text: string) =>
  text
    .replace(/[\d.,]+( ?ms| steps| seeds a second| s\b)/g, "N$1")
    .replace(/(?<=oroutine )\d+/g, "N")
    .replace(/(read|write) of key \d+/gi, "an access")
    .replace(/^primes\.ts:\d+: warning/m, "warning");

/** `...` stands for any lines. */
function expectShown(output: string, shown: string) {
  const pieces = steady(shown).split(/^\.\.\.\n/m);
  if (pieces.length === 1) return expect(steady(output)).toBe(pieces[0]);
  const literal = (piece: string) => piece.replace(/[^\w\s]/g, "\\$&");
  expect(steady(output)).toMatch(new RegExp(`^${pieces.map(literal).join("(.*\n)*")}$`));
}

/** A short measurement has other figures and another verdict, but the same rows. */
function expectSameRows(output: string, shown: string) {
  const labelsOf = (text: string) => text.match(/^(bench[A-Z]\w+ +\d+|Verdict)/gm) ?? [];
  const [actual, expected] = [output, shown].map((text) => labelsOf(text).map((label) => label.replace(/ +/, " ")));
  expect(expected).not.toEqual([]);
  expect(actual).toEqual(expect.arrayContaining(expected));
  for (const policy of shown.match(/(?<=under )[\w-]+/g) ?? [])
    expect(output).toMatch(new RegExp(`^fanout +${policy} `, "m"));
}

export async function follow(text: string, folder: string) {
  let file: string;
  let port: string;
  const servers = [];

  async function run(command: string, shown: string) {
    const [program, ...words] = command.split(" ").map((word) => word.replace(/^'(.*)'$/, "$1"));
    const args = program === "npx" ? [cli, ...words.slice(1)] : words;
    const start = (all: string[]) => startProcess(all, { cwd: folder, env: { GOMAXPROCS: "2", NO_COLOR: "1" } });
    if (program === "curl") return expectShown(await (await fetch(args[0].replace("8080", port))).text(), shown);
    if (program === "go") {
      const [, name, line] = /% +(\w+) \S+:(\d+)/.exec(shown);
      return expect(top(join(folder, args.at(-1)), "cpu")[0][0]).toBe(`${name}:${line}`);
    }
    if (args.at(-1) === "&") {
      servers.push(start([...args.slice(0, -2), "0"]));
      const greeting = await servers.at(-1).printed("\n");
      [port] = /\d+/.exec(greeting);
      return expectShown(greeting.replace(port, "8080"), shown);
    }
    const isMeasuring = /^npx gort (bench|lab)/.test(command);
    const { stdout, stderr, code } = await start([
      ...args,
      ...(isMeasuring ? ["--duration", "20", "--repeat", "1"] : []),
    ]).done;
    const output = (stderr.replace(/^seed \d+ of \d+\n/gm, "") + stdout).replaceAll(join(folder, "/"), "");
    if (isMeasuring) expectSameRows(stdout, shown);
    else expectShown(output, shown);
    expect(code).toBe(/DATA RACE/.test(shown) ? 66 : /^panic/m.test(shown) ? 2 : 0);
  }

  try {
    for (const block of blocksOf(text)) {
      const { language, source } = block;
      if (fileNameOf(block) !== undefined) {
        file = join(folder, fileNameOf(block));
        writeFileSync(file, source);
      } else if (language === "diff") writeFileSync(file, patched(readFileSync(file, "utf8"), source));
      else if (language === "console")
        for (const [, command, shown] of source.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)) await run(command, shown);
    }
  } finally {
    for (const { child } of servers) child.kill();
    await Promise.all(servers.map(({ done }) => done));
  }
}
