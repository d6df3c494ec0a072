// Finds the values that are sent straight from the literal that makes them. Such an object has no symbols, getters or
// holes, no other prototype and no second owner, so the runtime need not look for any of those.

import {
  contains,
  declare,
  type Expression,
  id,
  keyName,
  list,
  type Node,
  nothing,
  propertyName,
  type T,
  t,
  walk,
} from "./ast.ts";
import type { Storage } from "./storage.ts";
import type { Unit } from "./unit.ts";

/** For each of a literal's values: its own parts, if it is a literal too. */
type Parts = (Parts | undefined)[];

const MAX_DEPTH = 8;
const MAX_PARTS = 64;

export function noteSentLiterals(unit: Unit, storage: Storage): void {
  walk(unit.program, (node) => {
    const sent = node.type === "AwaitExpression" ? node.argument : undefined;
    if (sent?.type !== "CallExpression" || sent.callee.type !== "MemberExpression") return;
    if (propertyName(sent.callee) !== "send" || sent.arguments.length !== 1) return;
    const parts = partsOf(sent.arguments[0], storage, 0);
    if (parts === undefined) return;
    const name = unit.fresh("literal");
    unit.hoisted.push(declare("const", id(name), describe(unit, parts)));
    unit.sentLiterals.set(sent, name);
  });
}

function describe(unit: Unit, parts: Parts): Expression {
  return unit.callHelper("literal", list(parts.map((part) => (part === undefined ? nothing() : describe(unit, part)))));
}

function partsOf(node: Node | undefined, storage: Storage, depth: number): Parts | undefined {
  if (node === undefined || depth > MAX_DEPTH) return undefined;
  if (node.type === "Identifier") return partsOf(onlyUseOf(node, storage), storage, depth + 1);
  if (node.type === "CallExpression") return partsOf(resultOf(node, storage), storage, depth + 1);
  const values = valuesOf(node);
  return values && values.length <= MAX_PARTS ? values.map((value) => partsOf(value, storage, depth + 1)) : undefined;
}

/** In the order in which the object will list them. */
function valuesOf(node: Node): Node[] | undefined {
  if (node.type === "ArrayExpression")
    return node.elements.every((item) => t.isExpression(item)) ? (node.elements as Node[]) : undefined;
  if (node.type !== "ObjectExpression") return undefined;
  const keys = node.properties.map((property) => (property.type === "ObjectProperty" ? keyName(property) : undefined));
  const isPlain = keys.every((key) => key !== undefined && !/^(\d|__proto__$)/.test(key));
  return isPlain && new Set(keys).size === keys.length
    ? node.properties.map((property) => (property as T.ObjectProperty).value)
    : undefined;
}

/** What a local constant is declared as, if nothing else ever reads it. */
function onlyUseOf(node: T.Identifier, storage: Storage): Expression | undefined {
  const binding = storage.scopes.bindingOf.get(node);
  if (binding?.kind !== "const" || binding.isModuleLevel || binding.references.length !== 2) return undefined;
  return binding.references.every(({ from }) => from === binding.owner) ? storage.valueOf(binding) : undefined;
}

/** What a plain function returns, if it does that in one place, at its end. */
function resultOf({ callee }: T.CallExpression, storage: Storage): Node | undefined {
  const fn = storage.valueOf(storage.scopes.bindingOf.get(callee));
  if (!t.isFunction(fn) || fn.async || fn.generator) return undefined;
  if (fn.body.type !== "BlockStatement") return fn.body;
  const last = fn.body.body.at(-1);
  if (last?.type !== "ReturnStatement") return undefined;
  return contains(fn.body, (inner) => inner !== last && t.isReturnStatement(inner))
    ? undefined
    : (last.argument ?? undefined);
}
