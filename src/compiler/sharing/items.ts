// In a program that calls `share`, `a[i]` may be an item of a shared array, and V8 takes a slow way to a
// proxy's trap for an index. So each such access first asks `a` for a symbol that only those arrays have.
// For any other object V8 knows the answer from its hidden class, and drops the question. It would keep a test for
// undefined, which made loops over typed arrays 1.4 times slower, so the runtime mends that error's message instead.
//
//   a[i]   becomes   (o = a, k = i, typeof k === "number" && o[KEY] !== undefined ? (o = place(o, k), k = "value", o) : o)[k]
//
// Where a.x or a[i] has a shortcut (see shortcuts.ts), it becomes placeBy(shortcut, a, i).value.
//
// This pass comes last, when no await is left between those steps.

import {
  and,
  assign,
  bodyOf,
  bool,
  choose,
  differs,
  type Expression,
  equals,
  forEachChild,
  id,
  index,
  isDeferred,
  type Node,
  nothing,
  str,
  type T,
  t,
  walk,
} from "../ast.ts";
import { callDetector } from "../passes/lines.ts";
import type { Unit } from "../unit.ts";

export function shortenItemAccess(unit: Unit): void {
  if (!unit.mayShare) return;
  for (const root of [...unit.hoisted, unit.program])
    walk(root, (node) => void (t.isFunction(node) && inFunction(unit, node)));
}

/** The compiler's own accesses have no place in the source, unless they stand for a loop's. */
function mayBeItem(unit: Unit, node: Node, parent: Node, key: string): node is T.MemberExpression {
  if (node.type !== "MemberExpression" || !node.computed || (!node.loc && !unit.loopItems.has(node))) return false;
  if (node.object.type === "Super" || t.isStringLiteral(node.property) || t.isTemplateLiteral(node.property))
    return false;
  return isOnlyPlace(parent, key);
}

function isOnlyPlace(parent: Node, key: string): boolean {
  return key !== "callee" && key !== "tag" && !t.isUnaryExpression(parent, { operator: "delete" });
}

function isAssigned(parent: Node, key: string): boolean {
  if (key === "left")
    return t.isAssignmentExpression(parent) || t.isAssignmentPattern(parent) || t.isForXStatement(parent);
  return t.isUpdateExpression(parent) || t.isArrayPattern(parent) || t.isRestElement(parent);
}

function takeShortcut(unit: Unit, node: T.MemberExpression, name: string): void {
  const key = node.computed ? (node.property as Expression) : str((node.property as T.Identifier).name);
  node.object = unit.callHelper("placeBy", id(name), node.object as Expression, key);
  node.property = id("value");
  node.computed = false;
  unit.shortcuts.delete(node);
}

function inFunction(unit: Unit, fn: T.Function): void {
  let depths = 0;
  const visit = (node: Node, parent: Node, key: string, depth: number): void => {
    const shortcut = unit.shortcuts.get(node);
    if (shortcut !== undefined && isOnlyPlace(parent, key)) takeShortcut(unit, node as T.MemberExpression, shortcut);
    const isItem = mayBeItem(unit, node, parent, key) && !unit.shortened.has(node);
    // An object is kept while its key is evaluated.
    forEachChild(node, (child, childKey) => {
      if (!isDeferred(node, childKey)) visit(child, node, childKey, depth + Number(isItem && childKey === "property"));
    });
    if (!isItem) return;
    depths = Math.max(depths, depth + 1);
    shorten(unit, node as T.MemberExpression, depth, isAssigned(parent, key));
  };
  visit(fn.body, fn, "body", 0);
  if (depths === 0) return;
  const names = [unit.own("key"), ...Array.from({ length: depths }, (_, depth) => unit.own(`owner${depth}`))];
  bodyOf(fn).unshift(
    t.variableDeclaration(
      "let",
      names.map((name) => t.variableDeclarator(name)),
    ),
  );
}

function shorten(unit: Unit, node: T.MemberExpression, depth: number, isWrite: boolean): void {
  const owner = (): T.Identifier => unit.own(`owner${depth}`);
  const key = (): T.Identifier => unit.own("key");
  const isShared = and(
    equals(t.unaryExpression("typeof", key()), str("number")),
    differs(index(owner(), unit.helper("ITEMS_KEY")), nothing()),
  );
  const place = t.sequenceExpression([
    assign(owner(), unit.callHelper("itemPlace", owner(), key())),
    assign(key(), str("value")),
    owner(),
  ]);
  node.object = t.sequenceExpression([
    assign(owner(), node.object as Expression),
    assign(key(), node.property as Expression),
    choose(isShared, place, unit.isForRaces ? callDetector(unit, "touchItem", owner(), key(), bool(isWrite)) : owner()),
  ]);
  node.property = key();
  unit.shortened.add(node);
}
