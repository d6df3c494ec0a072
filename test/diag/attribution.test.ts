// What V8 inlines, and when, differs from run to run. So these tests make its samples themselves.

import { expect, test } from "vitest";
import { compile } from "../../src/compiler/compile.ts";
import { mergeCPUProfiles } from "../../src/diag/service/cpu-profile.ts";
import { addToCatalog } from "../../src/diag/stacks/catalog.ts";
import { FIRST_LINE_OFFSET } from "../../src/diag/stacks/source-maps.ts";

const APP = `import { plain } from "./lib.ts";
export async function main() {
  for (;;) plain(Math.abs("main:3"), (x) => x + "main.func:3");
}`;

const LIB = `import { Shared } from "gort";
export function plain(n, fn) {
  for (let i = 0; i < n; i++) fn("plain:3");
}
export const arrow = (n) => n + "arrow:5";
export async function later(n) {
  await n;
  return n + "later:8";
}
export function outer(items, n) {
  const inner = (x) => x + n + "inner:11";
  return items.map((x) => x + "outer.func:12").map(inner);
}
export class Local {
  field = String("Local.<fields>:15");
  constructor() { String("new Local:16"); }
  method() { String("Local.method:17"); } #hidden() { String("Local.#hidden:17"); }
  get size() { return String("Local.size:18"); }
  static make() { String("Local.make:19"); }
  async wait() { await String("Local.wait:20"); }
}
export class Item extends Shared {
  field = String("Item.<fields>:23");
  #own() { String("Item.#own:24"); }
}
export const object = { member() { String("member:26"); } };
export function* each() { yield "each:27"; }`;

const modules = [
  ["/attribution/app.ts", APP],
  ["/attribution/lib.ts", LIB],
].map(([file, source], i) => {
  const { code, map, outline } = compile(file, source);
  const lineOffset = FIRST_LINE_OFFSET + 1000 * i;
  addToCatalog({ file, map, outline, lineOffset, firstCode: 0, firstSite: 0, codes: [], sites: [] });
  return { file, source, lines: code.split("\n").map((text, n) => ({ text, line: lineOffset + n + 1 })) };
});
const [app, lib] = modules;
const head = app.lines.find(({ text }) => /function \$body\d+\(/.test(text));
const MAIN = {
  functionName: "$body1",
  url: app.file,
  lineNumber: head.line - 1,
  columnNumber: head.text.indexOf("($depth"),
};

/** The stack of a sample that V8 has at that line, and in that function. */
function stackAt(line: number, callFrame = MAIN) {
  const nodes = [
    { id: 1, children: [2], callFrame: { functionName: "(root)", url: "", lineNumber: -1, columnNumber: -1 } },
    { id: 2, callFrame, positionTicks: [{ line, ticks: 1 }] },
  ];
  const profile = { nodes, samples: [2], timeDeltas: [1000], startTime: 0, endTime: 1000 };
  return mergeCPUProfiles([profile], 1000).samples[0].frames.map((each) => `${each.name}:${each.line} ${each.file}`);
}

const linesWith = ({ lines }, place: string) => lines.filter(({ text }) => text.includes(`"${place}"`));
const places = modules.flatMap((module) =>
  [...module.source.matchAll(/"([^"]+:\d+)"/g)].map(([, place]) => [place, module] as const),
);

test.each(places)("a sample at %s has that name and line, though V8 has it in main", (place, module) => {
  const callers = place.startsWith("main:") ? [] : [`main:2 ${app.file}`];
  const stacks = linesWith(module, place).map(({ line }) => stackAt(line).join(" < "));
  expect([...new Set(stacks)]).toEqual([[`${place} ${module.file}`, ...callers].join(" < ")]);
});

test("a callback that is inlined into a package's function is the program's time", () => {
  const callFrame = { functionName: "forEach", url: "/node_modules/x/index.js", lineNumber: 6, columnNumber: 0 };
  expect(stackAt(linesWith(lib, "arrow:5")[0].line, callFrame)).toEqual([
    `arrow:5 ${lib.file}`,
    "forEach:7 /node_modules/x/index.js",
  ]);
});

test("a line of the runtime or of a package is never taken for one of the program", () => {
  const stacks = app.lines.flatMap((_, i) => stackAt(i + 1));
  expect([...new Set(stacks)]).toEqual([`main:2 ${app.file}`]);
});
