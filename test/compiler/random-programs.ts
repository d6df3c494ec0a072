// Makes a random async program from a tape of numbers. It always ends, and it logs every side effect.

export const PRELUDE = `
export function show(v, depth = 0) {
  if (v instanceof Error) return v.constructor.name + (v.name === "Error" ? ":" + v.message : "");
  if (typeof v === "function") return "fn";
  if (typeof v !== "object" || v === null) return typeof v + ":" + (Object.is(v, -0) ? "-0" : String(v).slice(0, 40));
  return depth > 2 ? "..." : "{" + Object.keys(v).map((key) => key + "=" + show(v[key], depth + 1)) + "}";
}
function note(log, tag, v) { log.push(tag + " " + show(v)); return v; }
function small(v) { return typeof v === "string" ? v.slice(0, 20) : typeof v === "function" ? "fn" : v; }
async function echo(log, tag, v) { return note(log, tag, v); }
async function deep(log, n, v) { return n === 0 ? v : await deep(log, n - 1, v); }
async function fail(log, tag) { await echo(log, tag, 0); throw new Error("e" + tag); }
function pair(a, b) { return [a, b, this === undefined]; }
function tag(strings, ...values) { return strings.raw.join("|") + values.map(show); }
function watched(log, id) {
  return { get x() { return note(log, id + " get", 3); }, set x(v) { note(log, id + " set", v); },
    m(...args) { return note(log, id + " m", args); }, async am(v) { return await echo(log, id + " am", this.x + show(v)); },
    valueOf() { return note(log, id + " valueOf", 5); }, toString() { return note(log, id + " toString", "x"); } };
}
function* counted(log, id, n) { try { for (let i = 0; i < n; i++) yield note(log, id + " yield", i); } finally { note(log, id + " closed", 0); } }
async function* streamed(log, id, n) { try { for (let i = 0; i < n; i++) yield await echo(log, id + " yield", i); } finally { note(log, id + " closed", 0); } }
function describe(f) { return [f.name, f.length, f.constructor.name]; }
function lazily(get) { return class { static made() { return get(); } }; }
function ticking(log, id) { let chain = Promise.resolve(); for (let i = 0; i < 6; i++) chain = chain.then(() => { note(log, id + " tick", i); }); return chain; }
/** Lets a stretch of code find an array iterator and a Promise.resolve that log their use, and an index setter that spoils its value. */
function tamper(log, id) {
  const values = Array.prototype[Symbol.iterator], { resolve } = Promise;
  let uses = "";
  Array.prototype[Symbol.iterator] = function () { uses += "i"; return values.call(this); };
  Promise.resolve = function (v) { uses += "r"; return resolve.call(this, v); };
  Object.defineProperty(Array.prototype, 2, { configurable: true, set() { Object.defineProperty(this, 2, { value: "spoilt", writable: true, enumerable: true, configurable: true }); } });
  return () => { Array.prototype[Symbol.iterator] = values; Promise.resolve = resolve; Array.prototype.length = 0; note(log, id + " uses", uses); };
}
class Base { constructor(v) { this.v = v; } async get(log, v) { return await echo(log, "base", [this.v, v]); } }
class Derived extends Base {
  #hidden = 7;
  async get(log, v) { return [await super.get(log, await v), await (async () => this.#hidden++)(), await this.#own(v)]; }
  async #own(v = 1) { return this.#hidden + show(v); }
  static async make(v) { return new this(await v); }
}
`;

interface Scope {
  variables: string[];
  constants: string[];
  functions: string[];
  labels: string[];
  inLoop: boolean;
  mayBreak: boolean;
  isAsync: boolean;
}

export function randomProgram(name: string, tape: number[]) {
  let position = 0;
  let counter = 0;
  // At the end of the tape every choice is the first, which is always a leaf.
  const below = (n: number) => (tape[position++] ?? 0) % n;
  const pick = <T>(items: readonly T[]) => items[below(items.length)];
  const choose = (makers: (() => string)[]) => pick(makers)();
  const id = () => ++counter;
  const inner = (scope: Scope, changes: Partial<Scope> = {}) => ({ ...structuredClone(scope), ...changes });

  function leaf(scope: Scope) {
    const literals = ["1", "0", "2.5", "-0", '"a"', '"ü✓"', "true", "null", "undefined", "1e10"];
    return choose([
      () => pick(literals),
      () => pick([...scope.variables, ...scope.constants]),
      () => pick(scope.variables),
    ]);
  }

  function fn(scope: Scope, depth: number, isAsync: boolean) {
    const param = `p${id()}`;
    const body = inner(scope, { labels: [], inLoop: false, mayBreak: false, isAsync });
    const shadowed = pick(scope.variables);
    const signature = choose([
      () => param,
      () => `${param} = ${expression({ ...scope, isAsync: false }, depth - 1)}`,
      () => `...${param}`,
      // A default may see a later parameter, or a variable that the body declares again.
      () => `${param} = ${pick([`later${param}`, `(() => later${param})`, "0"])}, later${param}`,
      () => `${param}, get${param} = ${pick([`() => ${shadowed}`, `((v) => () => v)(${shadowed})`, `() => ${param}`])}`,
    ]);
    const redeclaration = signature.includes(`get${param}`)
      ? `var ${pick([`${shadowed} = ${id()}`, param, `${param} = ${id()}`])}; note(log, ${id()}, [get${param}(), ${param}]);`
      : "";
    body.variables.push(param);
    return {
      prefix: isAsync ? "async " : "",
      signature,
      body: `{ ${redeclaration} { ${statements(body, depth - 1)} return ${expression(body, depth - 1)}; } }`,
    };
  }

  function arrow(scope: Scope, depth: number, isAsync: boolean) {
    const { prefix, signature, body } = fn(scope, depth, isAsync);
    return `(${prefix}(${signature}) => ${body})`;
  }

  function pattern(scope: Scope, depth: number, [a, b]: string[]) {
    const e = () => expression(scope, depth - 1);
    return choose([
      () => `[${a}, ${b} = ${e()}] = [${e()}]`,
      () => `[${a} = ${e()}, , ...${b}] = counted(log, ${id()}, ${below(4)})`,
      () => `[${a}, ${b} = ${e()}] = counted(log, ${id()}, ${below(4)})`,
      () => `{ x: ${a}, [${e()}]: ${b} = ${e()} } = watched(log, ${id()})`,
      () => `{ k: [${a} = ${e()}] = [], ...${b} } = { j: ${e()} }`,
      () => `[{ k: { x: ${a}, ...${b} } = { y: ${e()} } }] = [{ k: ${pick([`watched(log, ${id()})`, "undefined"])} }]`,
    ]);
  }

  function expression(scope: Scope, depth: number): string {
    if (depth <= 0) return leaf(scope);
    const e = () => expression(scope, depth - 1);
    const v = () => pick(scope.variables);
    const object = () => `watched(log, ${id()})`;
    const plain = [
      () => leaf(scope),
      () => `note(log, ${id()}, ${e()})`,
      () => `small(${e()} ${pick(["+", "-", "*", "<", "===", "!==", "==", "|"])} ${e()})`,
      () => `(${e()} ${pick(["&&", "||", "??"])} ${e()})`,
      () => `(${e()} ? ${e()} : ${e()})`,
      () => `(${e()}, ${e()})`,
      () => `(${pick(["!", "-", "typeof ", "void "])}(${e()}))`,
      () => `(${v()} ${pick(["=", "=", "-=", "*=", "&&=", "||=", "??="])} ${e()})`,
      () => pick([`(${v()}++)`, `(--${v()})`]),
      () => `(${object()}${pick([".x", `[${e()}]`])} ${pick(["=", "+=", "??=", "&&="])} ${e()})`,
      () => `[${e()}, ...${pick([`[${e()}]`, `counted(log, ${id()}, 2)`])}, ${e()}]`,
      () => `({ a: ${e()}, [${e()}]: ${e()}, ...{ b: ${e()} }, c: ${e()} })`,
      () => `small(\`\${${pick([e, object])()}}-\${${e()}}\`)`,
      () => `small(tag\`a\${${e()}}b\${${e()}}\`)`,
      () => `pair(${e()}, ${e()})`,
      () => `${object()}.m(${e()}, ...[${e()}], ${e()})`,
      () => `(${e()})?.${pick([`[${e()}]`, "a", `m?.(${e()})`, `a?.[${e()}]`])}`,
      () => `${object()}?.m(${e()})[${e()}]`,
      () => `new Base(${e()}).v`,
      () => `(delete ({ a: 1 })${pick(["", "?."])}[${e()}])`,
      () => `(${pattern(scope, depth, [v(), v()])}, 0)`,
      () => `${arrow(scope, depth, false)}(${e()})`,
      () => `({ get g() { return ${v()}; }, h: ${e()} }).g`,
      () => `new (class { f = ${leaf(scope)}; g() { return [this.f, ${v()}++]; } })().g()`,
      () => `describe(${pick([() => arrow(scope, 1, below(2) === 0), () => `class { f = ${v()}; }`])()})`,
      () => `describe((() => { const Named = class { f = ${v()}; }; return Named; })())`,
      () => {
        const member = pick(["() {}", `: () => ${v()}`, `: async () => ${v()}`, `: class { f = ${v()}; }`]);
        return `describe(Object.values({ ["k" + small(${e()})]${member}, z: ${e()} })[0])`;
      },
      () => `(class Own extends lazily(() => [Own.name, ${v()}]) {}).made()`,
      () => {
        const [param, made] = [`p${id()}`, `g${id()}`];
        const generator = `function* (${param} = note(log, ${id()}, ${v()}), { k } = ${pick(["{}", "null"])}) { yield (() => ${param}++)(); yield ${param}; }`;
        return `((${made}) => [note(log, ${id()}, ${v()}++), ...${made}])((${generator})(${e()}))`;
      },
    ];
    const call = () => (scope.functions.length > 0 ? pick(scope.functions) : "pair");
    const awaiting = [
      () => `(await ${e()})`,
      () => `(await echo(log, ${id()}, ${e()}))`,
      () => `(await deep(log, 2, ${e()}))`,
      () => `(await Promise.resolve(${e()}))`,
      () => `(await ${object()}.am(${e()}))`,
      () => `(await ${arrow(scope, depth, true)}(${e()}))`,
      () => `(await ${call()}(${e()}))`,
      () => `(await ${call()}(${e()}))`,
      () => `(await (await Derived.make(${e()})).get(log, ${e()}))`,
      () => `(await (${e()} ? ${below(4) === 0 ? `fail(log, ${id()})` : "0"} : echo(log, ${id()}, 1)))`,
      () => `(await [echo(log, ${id()}, ${e()}), note(log, ${id()}, 0)][0])`,
      () =>
        `(await Promise.all([${[0, 1].map(() => `(async () => { await 0; for (let i = 0; i < 2; i++) note(log, ${id()}, await ${v()}++); })()`)}, ticking(log, ${id()})]), 0)`,
    ];
    return choose(scope.isAsync && below(5) > 2 ? awaiting : plain);
  }

  function loop(scope: Scope, depth: number) {
    const [label, i] = [`l${id()}`, `i${id()}`];
    const e = () => expression(scope, depth - 1);
    const body = (declared: string[] = []) =>
      block(
        inner(scope, {
          inLoop: true,
          mayBreak: true,
          labels: [...scope.labels, label],
          constants: [...scope.constants, ...declared],
        }),
        depth,
      );
    const loops = [
      () => `${label}: for (let ${i} = 0; ${i} < 2; ${i}++) ${body([i])}`,
      () =>
        `${label}: for (let ${i} = 0; (${e()}, ${i} < 3); ${i}++, ${e()}) { kept = () => ${i}; ${i}++; ${body([i])} } note(log, 0, kept());`,
      () => `{ let ${i} = 0; ${label}: while (${i}++ < 2 && (${e()}, true)) ${body([i])} }`,
      () => `{ let ${i} = 0; ${label}: do ${body([i])} while (++${i} < 2 && ${e()}); }`,
      () => `${label}: for (const ${i} of ${pick([`[${e()}, 2]`, `counted(log, ${id()}, 2)`, '"ab"'])}) ${body([i])}`,
      () => `${label}: for (let { a: ${i} = ${e()} } of [{}, { a: 1 }]) ${body([i])}`,
      () => `${label}: for (const ${i} in { a: 1, b: ${e()} }) ${body([i])}`,
      () =>
        `${label}: for (let ${i} = 0, first = () => ${i}; ${i} < 2; ${i}++) { note(log, ${id()}, [++${i}, first()]); ${body([i])} }`,
      () => {
        const name = pick(scope.variables);
        return `${label}: for (let ${name} of [${pick([name, "1", "1", `(kept = () => ${name}, 1)`])}]) ${body()}`;
      },
      () =>
        `${label}: for await (const ${i} of ${pick([`streamed(log, ${id()}, 2)`, `[Promise.resolve(1), 2]`])}) ${body([i])}`,
    ];
    return choose(scope.isAsync ? loops : loops.slice(0, -1));
  }

  function jump(scope: Scope, depth: number) {
    const jumps = [
      () => `return ${expression(scope, depth - 1)};`,
      () => `throw ${pick([`new Error("t${id()}")`, leaf(scope)])};`,
    ];
    if (scope.isAsync)
      jumps.push(
        () => `return echo(log, ${id()}, 1);`,
        () => `return Promise.reject(${id()});`,
      );
    if (scope.mayBreak)
      jumps.push(
        () => "break;",
        () => "break;",
      );
    if (scope.inLoop)
      jumps.push(
        () => "continue;",
        () => `${pick(["break", "continue"])} ${pick(scope.labels)};`,
      );
    // A call without await that is left running would interleave, so it is returned only outside try blocks.
    return `if (${expression(scope, depth - 1)}) ${choose(jumps).replace(/^return echo(.*);/, guarded > 0 ? "return await echo$1;" : "$&")}`;
  }

  let guarded = 0;
  function attempt(scope: Scope, depth: number) {
    guarded++;
    const error = `e${id()}`;
    const parts = [`try ${block(inner(scope), depth)}`];
    const shape = below(3);
    if (shape !== 0) parts.push(`catch (${error}) { note(log, ${id()}, ${error}); ${block(inner(scope), depth)} }`);
    if (shape !== 1) parts.push(`finally ${block(inner(scope), depth)}`);
    guarded--;
    return parts.join(" ");
  }

  function statement(scope: Scope, depth: number): string {
    const e = () => expression(scope, depth);
    const declare = (list: string[], text: (name: string) => string) => {
      const variable = `v${id()}`;
      const declaration = text(variable);
      list.push(variable);
      return declaration;
    };
    const simple = [
      () => `note(log, ${id()}, ${e()});`,
      () => declare(scope.variables, (v) => `${pick(["let", "let", "var"])} ${v} = ${e()};`),
    ];
    if (depth <= 0) return choose(simple);
    const clause = () => statements(inner(scope, { mayBreak: true }), depth - 1);
    return choose([
      ...simple,
      () => declare(scope.constants, (v) => `const ${v} = ${e()};`),
      () => declare(scope.variables, (v) => `let ${pattern(scope, depth, [v, `w${id()}`])};`),
      () => declare(scope.functions, (f) => `const ${f} = ${arrow(scope, depth, below(2) === 0)};`),
      () =>
        declare(scope.functions, (f) => {
          const { prefix, signature, body } = fn(scope, depth, below(2) === 0);
          return `${prefix}function ${f}(${signature}) ${body}`;
        }),
      () => `{ let ${pick(scope.variables)} = ${id()}; ${statements(inner(scope), depth - 1)} }`,
      () => `if (${e()}) ${block(inner(scope), depth)} else ${block(inner(scope), depth)}`,
      () => `switch (${e()}) { case 1: { ${clause()} } default: { ${clause()} } case ${e()}: { ${clause()} } }`,
      () => loop(scope, depth),
      () => loop(scope, depth),
      () => attempt(scope, depth),
      () => attempt(scope, depth),
      () => jump(scope, depth),
      () => {
        const [name, f] = [`v${id()}`, `f${id()}`];
        return `switch (${below(2)}) { case 0: let ${name} = ${id()}; function ${f}() { return ${name}; } case 1: note(log, ${id()}, ${pick([name, `${f}()`, `${f}.name`])}); }`;
      },
      ...(scope.isAsync ? [() => countingTurns(), () => withReplacedBuiltIns(scope)] : []),
    ]);
  }

  /** It is a call without await, which keeps its turns under forcemigrate too. */
  function countingTurns() {
    const source = pick(["[1, Promise.resolve(2)]", `counted(log, ${id()}, 2)`, `new Set([1])`]);
    const loop = `for await (const x of ${source}) { note(log, ${id()}, x); ${pick(["", "break;"])} }`;
    return `await Promise.all([(async () => { ${loop} note(log, ${id()}, 0); })(), ticking(log, ${id()})]);`;
  }

  function withReplacedBuiltIns(scope: Scope) {
    const [restore, v] = [`r${id()}`, pick(scope.variables)];
    const use = pick([
      `${v} = await deep(log, 3, ${v});`,
      `for (const x of [1, 2]) await x;`,
      `${v} = await (async (x, ...rest) => { await x; return rest.length; })(...[1, 2], await 3, 4);`,
      `for await (const [x] of [[1]]) ${v} = x;`,
    ]);
    return `{ const ${restore} = tamper(log, ${id()}); try { ${use} } finally { ${restore}(); } }`;
  }

  function statements(scope: Scope, depth: number) {
    return Array.from({ length: 1 + below(3) }, () => statement(scope, depth)).join("\n");
  }

  function block(scope: Scope, depth: number) {
    return `{\n${statements(scope, depth - 1)}\n}`;
  }

  const top = {
    variables: ["a", "b"],
    constants: [],
    functions: [],
    labels: [],
    inLoop: false,
    mayBreak: false,
    isAsync: true,
  };
  const body = `${statements(top, 3)}\n${statements(top, 3)}`;
  return `export async function ${name}(log) {\nlet a = 1, b = "b", kept = () => 0;\n${body}\nreturn [a, b];\n}`;
}
