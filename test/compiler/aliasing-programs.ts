// Makes a random program in which goroutines capture plain data, and which reaches that data's parts in
// many ways. Now and then it changes one. One goroutine runs at a time, so a stale copy shows in the log.

export const ALIASING_PRELUDE = `
export const show = (v) => (v instanceof Error ? v.name : String(v));
function peek(record) { return record.n; }
function poke(record) { record.n++; }
function same(value) { return value; }
function first([record]) { return record; }
function viaArguments() { arguments[0].n++; }
function viaRest(...records) { records[0].n++; }
function deepest(record, depth) { return depth === 0 ? record.n : deepest(record.inner ?? record, depth - 1); }
function pokeDeep(record) { if (record.inner) pokeDeep(record.inner); else record.n++; }
function deepFreeze(value) { Object.values(value).forEach((part) => typeof part === "object" && deepFreeze(part)); return Object.freeze(value); }
function tagged(_, record) { record.n++; }
function* each(rows) { yield* rows; }
class Keeper { constructor(record) { this.record = record; } bump() { this.record.n++; } }
const FIXED = deepFreeze({ n: 8, inner: { n: 9 } });
const TABLE = { fixed: Object.freeze({ n: 6 }) }, ENTRY = TABLE.fixed, HIDDEN = [Object.freeze({ n: 7 })];
`;

// biome-ignore format: its lists are tables
export function aliasingProgram(name: string, tape: number[]) {
  let position = 0;
  let counter = 0;
  const below = (n: number) => (tape[position++] ?? 0) % n;
  const pick = <T>(items: readonly T[]) => items[below(items.length)];
  const choose = (makers: (() => string)[]) => pick(makers)();
  const fresh = () => `v${++counter}`;
  const known = { records: ["data", "data.inner"], rows: ["data.rows"] };
  const rarely = (usual: string, others: string[]) => (below(5) === 0 ? pick(others) : usual);

  function source() {
    const inner = rarely("{ n: 2, inner: { n: 3 } }", ["outer", "same(outer)", "{ n: 2, inner: outer }", "FIXED", "ENTRY", "HIDDEN[0]", "Object.freeze({ n: 2, inner: outer })"]);
    const rows = rarely(pick(["[{ n: 4 }, { n: 5 }]", "Array.from([4, 5], (n) => ({ n }))", '"4 5".split(" ").map((n) => ({ n: +n }))']), [
      "outers", "[...outers]", "outers.slice()", "outers.map((row) => row)", "fake.map((n) => ({ n }))", "[outer, outer]", "Array(2).fill(outer)",
      "[{ n: 4 }, { n: 5 }].filter((row) => (box.kept = row))", "[{ n: 4 }, { n: 5 }].sort((row) => ((box.kept = row), 0))",
      "Array.from([4, 5], (n) => (box.kept = { n }))", "Array.from([4, 5], (n) => { if (n === 4) return outer; return { n }; })", "[...[outer], { n: 5 }]",
    ]);
    const last = rarely("", [", ...{ inner: outer }", ', ["inn" + "er"]: outer', ", inner: outer", ", toJSON() { return this.n++; }", ", get n() { return outer.n; }"]);
    const literal = `{ n: 1, inner: ${inner}, rows: ${rows}, byKey: new Map([["k", ${rarely("{ n: 6 }", ["outer"])}]])${last} }`;
    const json = '{ "n": 1, "inner": { "n": 2 }, "rows": [{ "n": 4 }, { "n": 5 }] }';
    return pick([literal, literal, literal, `JSON.parse('${json}')`, `deepFreeze(${json})`, `Object.freeze(${literal})`, `structuredClone(${json})`]);
  }

  function rows(depth: number): string {
    if (depth === 0) return pick(known.rows);
    const of = () => rows(depth - 1);
    return choose([
      () => pick(known.rows), () => pick(known.rows), () => `${of()}.slice(0)`, () => `[...${of()}]`, () => `Array.from(${of()})`, () => `${of()}.filter((row) => row.n > 0)`,
      () => `${of()}.toSorted((a, b) => b.n - a.n)`, () => `Object.values(${of()})`, () => `(data.byKey ? [...data.byKey.values()] : ${of()})`,
      () => rarely(of(), [`${of()}.map((row) => row)`, `[${record(depth - 1)}]`, `${of()}.concat(${of()})`, `[...each(${of()})]`, `[${of()}].flat()`]),
    ]);
  }

  function record(depth: number): string {
    if (depth === 0) return pick(known.records);
    const [r, all] = [() => record(depth - 1), () => rows(depth - 1)];
    return choose([
      () => pick(known.records), () => `${all()}[0]`, () => `${all()}.at(-1)`, () => `${all()}.find((row) => row.n > 0)`, () => `(${r()}.inner ?? ${r()})`,
      () => `(data.byKey?.get("k") ?? ${r()})`, () => `data[key]`, () => `(flag ? ${r()} : ${r()})`, () => `(0, ${r()})`, () => `Object.entries(${all()})[0][1]`,
      () => `[...${all()}.entries()][0][1]`,
      () => rarely(r(), [`same(${r()})`, `first(${all()})`, `({ ...data }).inner`, `${all()}.reduce((a) => a)`, `${all()}.reduce((_, b) => b, 0)`, `${r()}.valueOf()`, `[...${all()}].pop()`]),
    ]);
  }

  const reading = () =>
    choose([
      () => "JSON.stringify(data)", () => `${record(2)}.n`, () => `peek(${record(2)})`, () => `${rows(1)}.map((row) => row.n).join()`, () => `deepest(${record(1)}, 2)`,
      () => `${rows(1)}.reduce((sum, { n }) => sum + n, 0)`, () => `${record(1)} === ${record(1)}`, () => `${record(1)} === ${pick(["outer", "FIXED", "TABLE.fixed", "HIDDEN[0]"])}`,
    ]);

  const writing = () =>
    choose([
      () => `(${record(2)}).n${pick(["++", " = 20", " += 3"])}`, () => `${pick(["poke", "viaArguments", "viaRest", "pokeDeep"])}(${record(2)})`, () => `delete (${record(1)}).n`,
      () => `(${rows(1)}).${pick(["push({ n: 30 })", "reverse()", "length = 1", "forEach(poke)", "forEach((row) => row.n++)", "forEach((_, i, all) => all[i].n++)", "forEach((_, i, all) => all.push(all[i]))", "map(({ n }, _, { 0: row }) => (row.n = n + 1))"])}`,
      () => `[${record(1)}.n] = [21]`, () => `({ n: ${record(1)}.n } = { n: 22 })`, () => `Object.assign(${record(1)}, { n: 23 })`, () => `new Keeper(${record(1)}).bump()`,
      () => `tagged\`\${${record(1)}}\``, () => `for (const row of ${rows(1)}) row.n++`, () => `for (const [, row] of data.byKey) row.n++`, () => `data.byKey.forEach((row) => row.n++)`,
      () => `data.byKey.set("k", { n: 24 })`, () => `for (${record(1)}.n of [25]);`, () => `try { throw ${record(1)}; } catch (thrown) { thrown.n++; }`, () => `(await ${record(1)}).n++`,
      () => `(({ inner: { ...rest }, rows: [, ...others] }) => others[0].n++)(data)`, () => `((record = ${record(1)}) => record.n++)()`, () => `JSON.stringify(data, (_, v) => (v?.n && v.n++, v))`,
      () => "outer.n++", () => "outers.reverse()", () => "box.kept.n++", () => "box.kept.n++", () => "moving.n++", () => `data.rows["pu" + "sh"]({ n: 26 })`,
    ]);

  function declaration() {
    const [kind, variable] = [pick(["records", "records", "rows"] as const), fresh()];
    const text = kind === "rows"
      ? pick([`const ${variable} = ${rows(2)};`, `const { rows: ${variable} } = data;`])
      : pick([`const ${variable} = ${record(2)};`, `const [${variable}] = ${rows(1)};`, `let ${variable}; ${variable} = ${record(1)};`, `const { missing: ${variable} = ${record(1)} } = data;`]);
    known[kind].push(variable);
    return text;
  }

  const attempt = (text: string) => `try { ${text}; } catch (error) { log.push(show(error)); }`;
  const elsewhere = (body: string) => `await spawn(async () => { await hop(0); ${body} }).join();`;
  const report = () => attempt(`log.push(show(${reading()}))`);
  function statement() {
    if (below(7) === 0) return pick([(body: string) => body, elsewhere])(attempt(writing()));
    return choose([
      declaration, report, () => elsewhere(`${report()} await hop(0); ${report()}`), () => `await hop(0); ${elsewhere(report())}`,
      () => rarely(`moving = ${record(1)};`, [`box.kept = ${record(1)};`, `moving ||= ${record(1)}; box.kept = moving;`, `outers[0] = ${record(1)};`]),
    ]);
  }

  const start = `const outer = { n: 10 }, outers = [outer, { n: 11 }], box = { kept: { n: 0 } }, fake = { map: () => outers }, key = "inner", flag = ${below(2)};`;
  const check = "await spawn(async () => { const home = where(); await hop(0); log.push(JSON.stringify(data) + JSON.stringify([...(data.byKey ?? [])])); moves(where() !== home); }).join();";
  const [data, body] = [source(), Array.from({ length: 2 + below(5) }, statement)];
  return `export async function ${name}(log) {\n${start} let moving = { n: 0 };\nconst data = ${data};\n${check}\n${body.join("\n")}\n${check}\nlog.push(JSON.stringify(data) + outer.n);\n}`;
}
