// Makes a random program from a tape of numbers. It keeps objects of the heap in every sort of place, while loops of
// plain functions under it let cycles run. An object that the collector was not told about throws at its next use.

export const COLLECTORS = {
  gort: `import { Shared, Slice } from "gort"; import { readGCStats } from "gort/debug";
    function churn() {
      const until = readGCStats().numGC + 2;
      for (let turns = 0; readGCStats().numGC < until; turns++) if (turns < 100_000) Slice.bytes(9000); else return -1000;
      return 0;
    }`,
  native: "class Shared {} function churn() { return 0; }",
};

export const HOLDING_PRELUDE = `
export const show = (v) => (v instanceof Error ? v.message : String(v));
class Box extends Shared {
  n;
  constructor(n) { super(); this.n = n % 1000; }
  first(n, other) { return this.n + n + other.n; }
  last(other, n) { return churn() + this.n + other.n + n; }
}
class Pair {
  #box;
  constructor(box, n) { this.#box = box; this.n = n + churn(); }
  #read() { return churn() + this.#box.n; }
  read(n) { return this.#read() + this.n + n; }
}
const use = (box, n) => box.n + n;
const same = (box) => (churn(), box);
`;

export function holdingProgram(name: string, tape: number[]) {
  let position = 0;
  let counter = 0;
  const below = (n: number) => (tape[position++] ?? 0) % n;
  const pick = <T>(items: readonly T[]) => items[below(items.length)];
  const choose = (makers: (() => string)[]) => pick(makers)();
  type Scope = { boxes: string[]; isAsync: boolean };
  const inner = (scope: Scope, ...more: string[]) => ({ ...scope, boxes: [...scope.boxes, ...more] });

  function box(scope: Scope, depth: number): string {
    const b = () => box(scope, depth - 1);
    const n = () => number(scope, depth - 1);
    const leaves = [() => `new Box(${++counter})`, () => pick(scope.boxes)];
    if (depth <= 0) return choose(leaves);
    return choose([
      ...leaves,
      () => `new Box(${n()})`,
      () => `same(${b()})`,
      () => `[${b()}, ${n()}][0]`,
      () => `({ a: ${b()}, b: ${n()} }).a`,
      () => `(${pick(scope.boxes)} = ${b()})`,
      () => `(${n()} % 2 ? ${b()} : ${b()})`,
      () => `(${b()} ?? ${b()})`,
      () => (scope.isAsync ? `(await ${b()})` : `[${b()}][0 * ${n()}]`),
    ]);
  }

  function number(scope: Scope, depth: number): string {
    if (depth <= 0) return choose([() => "churn()", () => `${box(scope, 0)}.n`]);
    const b = () => box(scope, depth - 1);
    const n = () => number(scope, depth - 1);
    return choose([
      () => "churn()",
      () => `${b()}.n`,
      () => `(${n()} + ${n()})`,
      () => `use(${b()}, ${n()})`,
      () => `${b()}.first(${n()}, ${b()})`,
      () => `${b()}.last(${b()}, ${n()})`,
      () => `new Pair(${b()}, ${n()}).read(${n()})`,
      () => `(${b()}.n += ${n()} % 7)`,
      () => `(${n()}, ${n()})`,
      () => `\`\${${n()}}\${${n()}}\`.length`,
    ]);
  }

  function fn(scope: Scope, depth: number) {
    const [f, p] = [`f${++counter}`, `p${counter}`];
    const own = { boxes: [...scope.boxes, p], isAsync: scope.isAsync && below(2) === 0 };
    const prefix = own.isAsync ? "async " : "";
    const body = `{ { ${statements(own, depth - 1)} } return ${number(own, 2)}; }`;
    const call = (callee: string) => `log.push("" + ${scope.isAsync ? "await " : ""}${callee}(${box(scope, 1)}));`;
    return choose([
      () => `const ${f} = ${prefix}(${p}) => ${body}; ${call(f)}`,
      () => `${prefix}function ${f}(${p}, unused = 1) ${body} ${call(f)}`,
      () => `const ${f} = { ${prefix}run${f}(${p}) ${body} }; ${call(`${f}.run${f}`)}`,
      () => `class ${f} { ${prefix}run${f}(${p}) ${body} } ${call(`new ${f}().run${f}`)}`,
    ]);
  }

  function statements(outer: Scope, depth: number): string {
    const scope = inner(outer);
    return Array.from({ length: 1 + below(3) }, () => statement(scope, depth)).join("\n");
  }

  function statement(scope: Scope, depth: number): string {
    const [b, n] = [() => box(scope, 2), () => number(scope, 2)];
    const v = `v${++counter}`;
    const declaring = (text: string) => scope.boxes.push(v) && text;
    const block = (...more: string[]) => `{ ${statements(inner(scope, ...more), depth - 1)} }`;
    const simple = [
      () => `log.push("" + ${n()});`,
      () => declaring(`${pick(["let", "var"])} ${v} = ${b()};`),
      () => declaring(`let [${v}] = [${b()}, ${n()}];`),
      () => `${pick(scope.boxes)} = ${b()};`,
    ];
    if (depth <= 0) return choose(simple);
    return choose([
      ...simple,
      () => `{ let ${pick(scope.boxes)} = new Box(${counter}); ${block()} }`,
      () => `for (let i${v} = 0, ${v} = ${b()}; i${v} < 2; i${v}++) ${block(v)}`,
      () => `for (let ${v} of ${pick(["", "new Set"])}([${b()}, new Box(1)])${pick(["", ".values()"])}) ${block(v)}`,
      () => `let i${v} = 0; do ${block()} while (i${v}++ + 0 * ${n()} < 1);`,
      () => `if (${n()} % 2) ${block()} else ${block()}`,
      () => `switch (${n()} % 2) { case 0: ${block()} default: ${block()} }`,
      () => `try { ${block()} throw ${b()}; } catch (${v}) ${block(v)}`,
      () => fn(scope, depth),
      () => fn(scope, depth),
    ]);
  }

  const scope = { boxes: ["a"], isAsync: below(3) === 0 };
  return `export ${scope.isAsync ? "async " : ""}function ${name}(log) { let a = new Box(0); { ${statements(scope, 3)} } return a.n; }`;
}
