// Finds the values that are sent straight from the literal that makes them. Such an object has no symbols, getters or
// holes, no other prototype and no second owner, so the runtime need not look for any of those.

import {
  bool,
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

/** For each of a literal's values: its own parts if it is a literal too, or whether it is always the same. */
type Parts = (Parts | "constant" | undefined)[];

const MAX_DEPTH = 8;
const MAX_PARTS = 64;

export function noteSentLiterals(unit: Unit, storage: Storage): void {
  walk(unit.program, (node) => {
    const sent = node.type === "AwaitExpression" ? node.argument : undefined;
    if (sent?.type !== "CallExpression" || sent.callee.type !== "MemberExpression") return;
    if (propertyName(sent.callee) !== "send" || sent.arguments.length !== 1) return;
    const search = { storage, hasMetVariable: false };
    const parts = partsOf(sent.arguments[0], search, 0);
    if (parts === undefined) return;
    const name = unit.fresh("literal");
    unit.hoisted.push(declare("const", id(name), describe(unit, parts, bool(!search.hasMetVariable))));
    unit.sentLiterals.set(sent, name);
  });
}

function describe(unit: Unit, parts: Parts[number], ...more: Expression[]): Expression {
  if (parts === undefined) return nothing();
  if (parts === "constant") return unit.helper("CONSTANT");
  return unit.callHelper("literal", list(parts.map((part) => describe(unit, part))), ...more);
}

interface Search {
  storage: Storage;
  hasMetVariable: boolean;
}

function partsOf(node: Node | undefined, search: Search, depth: number): Parts | undefined {
  if (node === undefined || depth > MAX_DEPTH) return undefined;
  if (node.type === "CallExpression") return partsOf(resultOf(node, search.storage), search, depth + 1);
  if (node.type === "Identifier") {
    const parts = partsOf(onlyUseOf(node, search.storage), search, depth + 1);
    search.hasMetVariable ||= parts !== undefined;
    return parts;
  }
  const values = valuesOf(node);
  if (values === undefined || values.length > MAX_PARTS) return undefined;
  return values.map((value) =>
    t.isStringLiteral(value) || t.isBooleanLiteral(value) ? "constant" : partsOf(value, search, depth + 1),
  );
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

/** What a local constant is declared as, if this is the one time that it is read. */
function onlyUseOf(node: T.Identifier, storage: Storage): Expression | undefined {
  const binding = storage.scopes.bindingOf.get(node);
  if (binding?.kind !== "const" || binding.isModuleLevel || binding.references.length !== 2) return undefined;
  let isReadOnce = false;
  walk(binding.scope, (inner) => {
    isReadOnce ||= inner === node;
    return !t.isLoop(inner) && (inner === binding.scope || !(t.isFunction(inner) || t.isClass(inner)));
  });
  return isReadOnce ? storage.valueOf(binding) : undefined;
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
