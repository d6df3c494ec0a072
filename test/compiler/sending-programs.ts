// Makes a random program that builds values from literals, changes and aliases them in many ways, and sends them.
// It does so often enough for each place to get its own writer. What arrives must be what was there.

export const SENDING_PRELUDE = `
const KEY = Symbol();
function describe(value, seen) {
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : typeof value + String(value);
  if (seen.includes(value)) return "#" + seen.indexOf(value);
  if (KEY in value) throw new TypeError("it has a symbol");
  seen.push(value);
  const kind = Array.isArray(value) ? value.length : Object.getPrototypeOf(value) === null ? "bare" : "";
  return kind + "{" + Object.keys(value).map((key) => key + ":" + describe(value[key], seen)).join() + "}";
}
export const show = (value) => (value instanceof Error ? value.name : describe(value, []));
const isObject = (value) => typeof value === "object" && value !== null;
function extend(value) { if (isObject(value)) value.extra = 1; return value; }
function shorten(value) { if (isObject(value)) delete value[Object.keys(value)[0]]; return value; }
function mark(value) { if (isObject(value) && !Array.isArray(value)) value[KEY] = 1; }
function strip(value) { if (isObject(value) && !Array.isArray(value)) Object.setPrototypeOf(value, null); }
`;

export const OUTBOXES = {
  gort: `import { Chan } from "gort";
    const newOutbox = () => new Chan(100);
    const drain = async (out) => { let text = ""; while (out.length > 0) text += show(await out.recv()) + " "; return text; };`,
  native: `const newOutbox = () => ({ text: "", send(value) { this.text += show(value) + " "; } });
    const drain = (out) => out.text;`,
};

// biome-ignore format: its lists are tables
export function sendingProgram(name: string, tape: number[]) {
  let position = 0;
  let counter = 0;
  const below = (n: number) => (tape[position++] ?? 0) % n;
  const pick = <T>(items: readonly T[]) => items[below(items.length)];
  const choose = (makers: (() => string)[]) => pick(makers)();
  const some = (most: number, make: () => string) => Array.from({ length: below(most + 1) }, make);
  const key = () => pick(["a", "b", "c"]);
  const condition = () => pick(["i % 2 === 0", "i % 3 === 0", "i > 50", "i < 50"]);
  const primitive = () => pick(["i", "i / 4", "-0", '"text"', "`t` + i", "true", "null", "undefined"]);
  const functions: string[] = [];
  let variables: { name: string; isArray: boolean }[] = [];
  const variable = () => pick(variables)?.name ?? "common";

  const object = (depth: number) => `{ ${[...new Set(some(3, key))].map((field) => `${field}: ${value(depth - 1)}`).join()} }`;
  const array = (depth: number) => `[${some(2, () => value(depth - 1)).join()}]`;
  function value(depth: number): string {
    if (depth <= 0) return primitive();
    return choose([
      primitive, () => object(depth), () => object(depth), () => array(depth), () => called(depth),
      () => `(${condition()} ? ${value(depth - 1)} : ${value(depth)})`, () => `(${condition()} && ${value(depth - 1)})`,
      () => choose([variable, variable, () => "common", () => `${variable()}[0]`, () => `${variable()}.${key()}`, () => `{ ...${variable()}, d: i }`]),
    ]);
  }

  function called(depth: number) {
    const [outer, fn] = [variables, `${name}_${++counter}`];
    variables = [];
    const body = [declaration(depth - 1), ...some(2, () => change(depth - 1))];
    const early = below(3) === 0 ? `if (${condition()}) return ${value(depth - 1)};` : "";
    functions.push(`function ${fn}(i, common) { ${body.join(" ")} ${early} return ${variable()}; }`);
    variables = outer;
    return `${fn}(i, common)`;
  }

  function declaration(depth: number) {
    const made = { name: `v${++counter}`, isArray: below(2) === 0 };
    const aliased = below(8) === 0 ? variables.find(({ isArray }) => isArray === made.isArray)?.name : undefined;
    const text = `const ${made.name} = ${aliased ?? (made.isArray ? array(depth) : object(depth))};`;
    variables.push(made);
    return text;
  }

  function change(depth: number) {
    const { name: target, isArray } = pick(variables);
    const part = isArray ? `${target}[${below(2)}]` : `${target}.${key()}`;
    const usual = () => (isArray ? `${target}.push(${value(depth)});` : `${part} = ${value(depth)};`);
    const spoil = () => pick(["extend", "shorten", "mark", "strip"]);
    return pick(["", "", `if (${condition()}) `, "for (let k = 0; k < 2; k++) "]) + choose([
      usual, usual, usual, usual, usual, () => `${spoil()}(${part});`,
      () => pick([`${spoil()}(${target});`, `delete ${part};`, `${part} = i;`, `for (${part} of [i]);`, `[${part}] = [i];`, `${spoil()}(${part} = { a: i });`]),
      () => (isArray ? pick([`for (const item of ${target}) ${spoil()}(item);`, `${target}.length++;`, `${target}.reverse();`]) : `${spoil()}(${target}["a" + ""]);`),
    ]);
  }

  const batching = () => `let batch = []; for (let k = 0; k < 5; k++) { batch.push(${value(2)});
    if (k % 2) { await out.send(batch); ${pick(["batch = [];", "batch = [];", "batch = [{ b: 1 }];", "batch = extend([]);", "extend(batch[0]);"])} } } await out.send(batch);`;
  const statements = [declaration(3), ...some(3, () => (below(3) === 0 ? declaration(2) : change(2)))];
  const sending = choose([batching, () => `await out.send(${variable()});`, () => `await out.send(${variable()});`, () => `await out.send(${object(3)});`]);
  return `${functions.join("\n")}
export async function ${name}(log) {
  for (let i = 0; i < 100; i++) {
    const out = newOutbox(), common = { a: { b: i } };
    try { ${statements.join("\n")}\n${sending} } catch (error) { log.push(show(error)); }
    log.push(await drain(out));
  }
}`;
}
