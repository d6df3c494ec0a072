import { expect, test } from "vitest";
import { compile } from "../../src/compiler/compile.ts";
import { COLLECTING, MIGRATING, MORE_PS_THAN_CORES, ONE_P, runCases } from "../support/cases.ts";

runCases(new URL("./language.cases.ts", import.meta.url), [ONE_P, MORE_PS_THAN_CORES, COLLECTING, MIGRATING]);

test.each([
  ['await out.send({ id: n, kind: "a" });', '$unnamed($literal("fixed", [void 0, $CONSTANT]))'],
  ["await out.send({ part: n ? [n] : null });", '$literal("fixed", [$optional($literal("fixed", [void 0]))])'],
  ["const v = {}; if (n) v.part = {}; await out.send(v);", '$literal("open", [$literal("fixed", [])], ["part"])'],
  [
    "let v = []; for (;;) { v.push({}); if (n) { await out.send(v); v = []; } }",
    '$literal("list", [$literal("fixed", [])])',
  ],
])("the runtime is told how a sent value was made: %s", (body, hint) => {
  expect(compile("/app.ts", `export async function f(out, n) { ${body} }`).code).toContain(hint);
});

test.each([
  ["const v = { part: {} }; g(v.part);", '$literal("fixed", [void 0])'],
  ["const v = { part: {} }; g(v[n]);", '$literal("fixed", [void 0])'],
  ['const v = { kind: "a" }; [v.kind] = n;', '$literal("open", [void 0], ["kind"])'],
  ["const v = {}; g((v.part = {}));", '$literal("open", [void 0], ["part"])'],
  ["const v = {}; for (let i = 0; i < n; i++) { g(v.part); v.part = {}; }", '$literal("open", [void 0], ["part"])'],
  ["const v = n ? { part: n } : {}; if (g) v.part = {};", '$literal("open", [void 0], ["part"])'],
  ["const v = []; for (let i = 0; i < n; i++) { g(v[0]); v.push({}); }", '$literal("list", [void 0])'],
  ["const v = [{}]; for (const item of v) g(item);", '$literal("fixed", [void 0])'],
  ["const v = [], item = {}; while (n--) v.push(item);", '$literal("list", [void 0])'],
  ["const item = {}, v = [item, item];", '$literal("fixed", [void 0, void 0])'],
  ["const v = {}; g(v);", undefined],
  ["const v = {}; v[n] = 1;", undefined],
  ["const v = { g }; v.g();", undefined],
  ["const v = {}; g(() => v.part);", undefined],
  ["const v = []; v.length = n;", undefined],
  ['const v = { kind: "a" }; for (v.kind in n);', '$literal("open", [void 0], ["kind"])'],
  ["let v = []; while (n--) { v.push({}); await out.send(v); g = 1; }", undefined],
  ["let v = []; while (n--) try { await out.send(v); v = []; } catch {}", undefined],
])("nothing is claimed of what other code may have changed: %s", (body, hint) => {
  const { code } = compile("/app.ts", `export async function f(out, n, g) { ${body} await out.send(v); }`);
  expect(/= (\$literal\(.*\));/.exec(code)?.[1]).toBe(hint);
});

const saved = (body: string) =>
  compile("/app.ts", `export async function f(a, b) { ${body} }`).sites.map(({ names }) => names.toSorted().join());

test.each([
  ["await g(); return a;", ["a"]],
  ["const list = [a]; await g(); g(list); await g(); return b;", ["b,list", "b"]],
  ["let x = []; await g(); x = 1; await g(); g(x);", ["", "x"]],
  ["for (let i = 0; i < a; i++) await g();", ["a,i", "a,i"]],
  ["try { await g(); } catch { g(a); } await g();", ["a", "a", ""]],
  ["console.log(await g(a));", [""]],
])("only live variables are saved: %s", (body, names) => {
  expect(saved(body)).toEqual(names);
});

test("an innermost loop stays a native loop with one safepoint", () => {
  const { code } = compile(
    "/app.ts",
    "export async function f(n) { let s = 0; for (let i = 0; i < n; i++) s += i; return s; }",
  );
  expect(code).toMatch(/while \(i < n\) \{\s+s \+= i;\s+i\+\+;\s+if \(\$requests\[0\] !== 0[^\n]+\s+\}/);
});

test("a select with visible cases makes no object of them", () => {
  const { code } = compile(
    "/app.ts",
    'import { select } from "gort"; export async function f(a, b) { return (await select({ a, b })).case; }',
  );
  expect(code).toMatch(/\$select\(\$cases_\d+, \[a, b\]\)/);
});

test.each([
  ["\nlet x = ;", /^\/app\.ts:2:9: Unexpected token/],
  ['\n\nfunction f() { eval("1"); }', /^\/app\.ts:3:16: direct eval/],
  ['import { go } from "gort";\ngo(() => {});', /^\/app\.ts:2:1: go cannot be called at the top level.*main/],
  ["\nusing x = null;", /^\/app\.ts:2:1: `using` needs a block/],
  ['\nimport fs = require("fs"); fs.x;', /^\/app\.ts:2:/],
  ["class A { constructor(public n) {} m = this.n;\n[k] = 1; }", /^\/app\.ts:2:1: .* parameter property/],
  [`x = ${"[".repeat(20_000)}${"]".repeat(20_000)}`, /nested too deeply/],
])("what cannot work is an error at its line: %#", (source, message) => {
  expect(() => compile("/app.ts", source)).toThrow(message);
});
