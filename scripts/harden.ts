// Keeps a program's changes to JavaScript's built-ins from reaching the runtime that shares them.
//
// The source says `list.push(x)`. V8 gets that call behind a test that the method is still the original, which it
// folds away, and a call of the original otherwise. Globals and static methods become constants, and nothing is
// spread, looped over or destructured through an array iterator of the program's. Stores and gaps in arrays
// pass by whatever the prototypes have at their indexes.

import { type NodePath, parseSync, types as t, template, traverse } from "@babel/core";
import { generate } from "@babel/generator";

const WITH_METHODS = [
  "Array",
  "Map",
  "Set",
  "WeakMap",
  "WeakSet",
  "WeakRef",
  "String",
  "Function",
  "Promise",
  "RegExp",
];
const WITH_STATICS = [
  "Array",
  "ArrayBuffer",
  "Atomics",
  "JSON",
  "Math",
  "Number",
  "Object",
  "Promise",
  "Reflect",
  "String",
];
/** A program is meant to see the runtime's own `process` and `console`. */
const isBuiltIn = (name: string): boolean =>
  /^[A-Z]/.test(name) && typeof Reflect.get(globalThis, name) !== "number" && name in globalThis;
const GROWING = ["push", "unshift"];
const TAKES_ITEMS = ["Array.from", "Object.fromEntries"];

/** What stands in for the built-ins that call other built-ins. It is hardened like the rest. */
const REPLACEMENTS = `
  async function _Promise$allSettled(promises) {
    const settle = async (promise) => {
      try { return { status: "fulfilled", value: await promise }; } catch (reason) { return { status: "rejected", reason }; }
    };
    const results = [];
    for (const result of promises.map(settle)) results.push(await result);
    return results;
  }
  function _Promise$all(promises) {
    return new Promise((resolve, reject) => {
      const results = promises.map(() => undefined);
      let left = results.length;
      if (left === 0) resolve(results);
      promises.forEach(async (promise, i) => {
        try { results[i] = await promise; } catch (error) { return reject(error); }
        if (--left === 0) resolve(results);
      });
    });
  }
  function _newSet(items) { const set = new Set(); for (const item of items ?? []) set.add(item); return set; }
  function _newMap(entries) { const map = new Map(); for (const entry of entries ?? []) map.set(entry[0], entry[1]); return map; }`;

const SLOW_CALL = `
  function _callOriginal(receiver, name, args) {
    let method = receiver[name];
    for (let i = 0; i < _methods.length; i++) {
      const known = _methods[i];
      if (known.name === name && known.prototype[name] === method && _isKind(receiver, known.prototype)) method = _originals[known.key];
    }
    if (method !== _originals.Array$push && method !== _originals.Array$unshift) return _apply(method, receiver, args);
    const start = name === "push" ? receiver.length : 0;
    for (let i = receiver.length - 1; i >= start; i--) _setOwn(receiver, i + args.length, receiver[i]);
    for (let i = 0; i < args.length; i++) _setOwn(receiver, start + i, args[i]);
    return receiver.length;
  }
  function _setOwn(owner, key, value) {
    _define(owner, key, { __proto__: null, value, writable: true, enumerable: true, configurable: true });
    return value;
  }
  function _isKind(receiver, prototype) { return _apply(_isPrototypeOf, prototype, [Object(receiver)]); }`;

const expression = (source: string): t.Expression => template.expression.ast(source);
const prototypeOf = (owner: string): object => Reflect.get(globalThis, owner).prototype;
const ownersOf = (name: string): string[] =>
  WITH_METHODS.filter(
    (owner) =>
      name !== "constructor" && typeof Object.getOwnPropertyDescriptor(prototypeOf(owner), name)?.value === "function",
  );

class Hardener {
  readonly globals = new Set(["Object", "Reflect"]);
  /** By name: the expression that gives it. */
  readonly constants = new Map<string, string>();
  readonly methods = new Set(GROWING);
  readonly temporaries: [owner: t.Function, name: string][] = [];

  /** `Owner.name` or `Owner.prototype.name`, if that starts from a global. */
  private pathOf(path: NodePath, node: t.Node): string | undefined {
    if (t.isIdentifier(node)) return isBuiltIn(node.name) && !path.scope.getBinding(node.name) ? node.name : undefined;
    if (!t.isMemberExpression(node, { computed: false })) return undefined;
    const owner = this.pathOf(path, node.object);
    return owner && `${owner}.${(node.property as t.Identifier).name}`;
  }

  private constant(source: string): t.Identifier {
    const name = `_${source.replaceAll(".", "$")}`;
    if (!REPLACEMENTS.includes(`function ${name}(`))
      this.constants.set(name, source.startsWith("Promise.") ? `${source}.bind(Promise)` : source);
    return t.identifier(name);
  }

  call(path: NodePath<t.CallExpression>): void {
    const { callee, arguments: args } = path.node;
    if (
      !t.isMemberExpression(callee, { computed: false }) ||
      !t.isIdentifier(callee.property) ||
      t.isSuper(callee.object) ||
      // No class of the runtime extends a built-in that has guarded methods.
      (t.isThisExpression(callee.object) && path.findParent((outer) => outer.isClassBody()))
    )
      return;
    const source = this.pathOf(path, callee) ?? "";
    const [owner, ...rest] = source.split(".");
    if (TAKES_ITEMS.includes(source)) args[0] = itemsOf(args[0] as t.Expression);
    if (rest.length === 1 && WITH_STATICS.includes(owner)) path.node.callee = this.constant(source);
    else if (rest.length !== 1 && ownersOf(callee.property.name).length > 0) {
      if (rest.length === 3) callee.object = this.constant(source.replace(/\.\w+$/, ""));
      this.guard(path, callee.object, callee.property.name);
    }
  }

  /** Evaluates `values` into temporaries. Undefined where a function has no place for those. */
  private hold(path: NodePath, values: t.Node[]): { steps: t.Expression[]; names: string[] } | undefined {
    const owner = path.getFunctionParent()?.node;
    if (!path.find(({ node }) => node === owner?.body) || !values.every((value) => t.isExpression(value)))
      return undefined;
    const names = values.map(
      () => `_h${this.temporaries.push([owner as t.Function, `_h${this.temporaries.length}`]) - 1}`,
    );
    // A function would take the temporary's name.
    const unnamed = (value: t.Expression): t.Expression =>
      t.isFunction(value) ? t.sequenceExpression([t.numericLiteral(0), value]) : value;
    return {
      names,
      steps: values.map((value, i) => t.assignmentExpression("=", t.identifier(names[i]), unnamed(value))),
    };
  }

  /** Makes an ordinary call of `a?.b.method()`, where that ends its chain. */
  optionalCall(path: NodePath<t.OptionalCallExpression>): void {
    const { callee, arguments: args, optional } = path.node;
    const goesOn = path.parent.type.startsWith("Optional") && (path.key === "object" || path.key === "callee");
    if (optional || goesOn || !t.isOptionalMemberExpression(callee, { computed: false })) return;
    const { name } = callee.property as t.Identifier;
    const held = ownersOf(name).length > 0 ? this.hold(path, [callee.object]) : undefined;
    if (held === undefined) return;
    const call = t.callExpression(expression(`${held.names}.${name}`), args);
    const isNullish = t.binaryExpression("==", held.steps[0], t.nullLiteral());
    path.replaceWith(t.conditionalExpression(isNullish, expression("void 0"), call));
  }

  store(path: NodePath<t.AssignmentExpression>): void {
    const { left, right, operator } = path.node;
    if (operator !== "=" || !t.isMemberExpression(left, { computed: true }) || isSafeToStore(path, left.object)) return;
    const held = mayBeIndex(left.property) ? this.hold(path, [left.object, left.property, right]) : undefined;
    if (held === undefined) return;
    const [owner, key, value] = held.names;
    const choice = `typeof ${key} === "number" && ${key} in _Array ? _setOwn(${held.names}) : ${owner}[${key}] = ${value}`;
    path.replaceWith(t.sequenceExpression([...held.steps, expression(choice)]));
    path.skip();
  }

  /** Where the code expects a gap in an array, the gap must not lead to a prototype. */
  readOwn(path: NodePath, expectsGap: boolean): void {
    const { node } = path;
    if (!expectsGap || !t.isMemberExpression(node, { computed: true }) || !mayBeIndex(node.property)) return;
    const held = this.hold(path, [node.object, node.property]);
    if (held === undefined) return;
    const [owner, key] = held.names;
    const choice = `typeof ${key} === "number" && ${key} in _Array && !_hasOwn(${held.names}) ? void 0 : ${owner}[${key}]`;
    path.replaceWith(t.sequenceExpression([...held.steps, expression(choice)]));
    path.skip();
  }

  private guard(path: NodePath<t.CallExpression>, receiver: t.Expression, name: string): void {
    this.methods.add(name);
    const args = path.node.arguments as (t.Expression | t.SpreadElement)[];
    const slow = (object: t.Expression, values: typeof args): t.Expression =>
      t.callExpression(t.identifier("_callOriginal"), [object, t.stringLiteral(name), t.arrayExpression(values)]);
    const held = GROWING.includes(name) && args.length > 1 ? undefined : this.hold(path, [receiver, ...args]);
    if (held === undefined) {
      path.replaceWith(slow(receiver, args));
      return path.skip();
    }
    const {
      steps,
      names: [object, ...values],
    } = held;
    const tests = ownersOf(name).map((kind) => `_${kind}.${name} === _originals.${kind}$${name}`);
    // A setter for that index on a prototype would get the item.
    if (GROWING.includes(name)) tests.push(`!(${object}.length in _Array)`);
    const choice = t.conditionalExpression(
      expression(tests.join(" && ")),
      expression(`${object}.${name}(${values})`),
      slow(
        t.identifier(object),
        values.map((value) => t.identifier(value)),
      ),
    );
    path.replaceWith(t.sequenceExpression([...steps, choice]));
    path.skip();
  }

  prelude(): string {
    const methods = [...this.methods].flatMap((name) =>
      ownersOf(name).map((owner) => ({ owner, name, key: `${owner}$${name}` })),
    );
    return `
      const { ${[...new Set([...this.globals, ...WITH_METHODS])]} } = globalThis;
      const ${WITH_METHODS.map((owner) => `_${owner} = ${owner}.prototype`)};
      const ${[...this.constants].map(([name, source]) => `${name} = ${source}`)};
      const _apply = Reflect.apply, _define = Object.defineProperty, _hasOwn = Object.hasOwn, _isPrototypeOf = Object.prototype.isPrototypeOf;
      const _methods = [${methods.map(({ owner, name, key }) => `{ prototype: _${owner}, name: "${name}", key: "${key}" }`)}];
      const _originals = { ${methods.map(({ owner, name, key }) => `${key}: _${owner}.${name}`)} };
      ${SLOW_CALL}`;
  }
}

const itemsOf = (value: t.Expression): t.Expression => t.callExpression(t.identifier("itemsOf"), [value]);

/** A typed array is safe as it is. So is one on a hot path that has no gaps, which it says by ending its name in `Slots`. */
function isSafeToStore(path: NodePath, node: t.Node): boolean {
  const named = t.isMemberExpression(node) ? node.property : node;
  if (t.isIdentifier(named) && named.name.endsWith("Slots")) return true;
  const declared = t.isIdentifier(node) ? path.scope.getBinding(node.name)?.path.node : undefined;
  const made = t.isVariableDeclarator(declared) && t.isNewExpression(declared.init) ? declared.init.callee : undefined;
  return t.isIdentifier(made) && /\dArray$/.test(made.name);
}

const mayBeIndex = (key: t.Node): boolean =>
  !(t.isMemberExpression(key) && t.isIdentifier(key.object, { name: "Symbol" }));

function byIndex(path: NodePath<t.ArrayPattern>): void {
  const { parent } = path;
  if (t.isVariableDeclarator(parent) && parent.init) parent.init = itemsOf(parent.init);
  else if (t.isAssignmentExpression(parent)) parent.right = itemsOf(parent.right);
  else {
    const properties = path.node.elements.flatMap((element, i) => {
      if (t.isRestElement(element)) throw new Error("a rest element needs a declaration of its own");
      return element === null ? [] : [t.objectProperty(t.numericLiteral(i), element as t.PatternLike)];
    });
    path.replaceWith(t.objectPattern(properties));
    path.skip();
  }
}

/** The runtime replaces some methods itself as it starts, and those are then its originals. */
const ADOPT_OWN =
  "for (const { prototype, name, key } of _methods) if (_originals[key] !== prototype[name]) _originals[key] = prototype[name];";

export function harden(code: string): string {
  const file = parseSync(`${code}\n${REPLACEMENTS}`, {
    configFile: false,
    babelrc: false,
    sourceType: "module",
  }) as t.File;
  const hardener = new Hardener();
  traverse(file, {
    ReferencedIdentifier({ node, scope }) {
      if (isBuiltIn(node.name) && !scope.getBinding(node.name)) hardener.globals.add(node.name);
    },
  });
  traverse(file, { OptionalCallExpression: (path) => hardener.optionalCall(path) });
  // The top level runs before any program does.
  const inFunction = <N extends t.Node>(change: (path: NodePath<N>) => void) => ({
    exit(path: NodePath<N>): void {
      if (path.findParent((outer) => outer.isFunction() || outer.isClassProperty() || outer.isClassPrivateProperty()))
        change(path);
    },
  });
  traverse(file, {
    CallExpression: inFunction((path) => hardener.call(path)),
    ArrayPattern: inFunction(byIndex),
    AssignmentExpression: inFunction((path) => hardener.store(path)),
    LogicalExpression: inFunction((path) => hardener.readOwn(path.get("left"), path.node.operator === "??")),
    "OptionalMemberExpression|OptionalCallExpression": inFunction<t.OptionalCallExpression>((path) =>
      hardener.readOwn(path.get(path.isOptionalCallExpression() ? "callee" : "object") as NodePath, path.node.optional),
    ),
    ForOfStatement: inFunction(({ node }) => {
      node.right = itemsOf(node.right);
    }),
    SpreadElement: inFunction(({ node, parent }) => {
      if (!t.isObjectExpression(parent)) node.argument = itemsOf(node.argument);
    }),
    NewExpression: inFunction((path) => {
      const { callee, arguments: args } = path.node;
      if (t.isIdentifier(callee) && /^(Set|Map)$/.test(callee.name) && args.length > 0) {
        path.replaceWith(t.callExpression(t.identifier(`_new${callee.name}`), args));
        path.skip();
      }
    }),
  });
  for (const [owner, temporary] of hardener.temporaries) {
    if (!t.isBlockStatement(owner.body)) owner.body = t.blockStatement([t.returnStatement(owner.body)]);
    owner.body.body.unshift(t.variableDeclaration("var", [t.variableDeclarator(t.identifier(temporary))]));
  }
  const hardened = generate(file, { comments: false }).code;
  const withOwn = hardened.replace(/^ *teachCollectionsIdentity\(\);$/m, (call) => `${call}\n${ADOPT_OWN}`);
  if (withOwn === hardened) throw new Error("the runtime's own changes to built-ins are not where they are expected");
  return `${hardener.prelude()}\n${withOwn}`;
}
