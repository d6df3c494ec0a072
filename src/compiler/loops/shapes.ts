// What the source alone shows about a loop, a function or the name of a method.

import {
  contains,
  forEachChild,
  hasOwnThis,
  isDeferred,
  isMember,
  mentions,
  type Node,
  propertyName,
  type T,
  t,
} from "../ast.ts";
import type { Storage } from "../storage.ts";

const BUILT_IN_CLASSES = [Array, String, Number, Map, Set, Promise, RegExp, Date, Function, Object, DataView];
const PROTOTYPES = [...BUILT_IN_CLASSES, Object.getPrototypeOf(Int8Array)].map(({ prototype }) => prototype);
const GORT_METHODS = ["send", "recv", "lock", "unlock"];

/** Most calls by these names are to JavaScript's or gort's own methods. */
export const BUILT_IN_METHODS = new Set([...PROTOTYPES.flatMap(Object.getOwnPropertyNames), ...GORT_METHODS]);
/** These keep their last argument, and a shared receiver copies it into the heap. */
export const STORING_METHOD = /^(push|unshift|set|add|send|trySend|update|put)$/;

const MAX_SHORT_TURNS = 10_000;
/** Such a loop inside or around another hardly makes that longer. */
const MAX_FEW_TURNS = 64;

/** Visits what runs as a part of `root`, and not the functions that it makes. */
export function walkOwn(root: Node, visit: (node: Node) => void): void {
  forEachChild(root, (child, key) => {
    if (isDeferred(root, key)) return;
    visit(child);
    walkOwn(child, visit);
  });
}

/** What a loop counts up to, as in `i < limit && …`, or down from, as in `for (let i = limit - 1; i >= 0; i--)`. */
function limitsOf(loop: T.Loop, test: Node | null | undefined = "test" in loop ? loop.test : undefined): Node[] {
  if (t.isLogicalExpression(test, { operator: "&&" }))
    return [...limitsOf(loop, test.left), ...limitsOf(loop, test.right)];
  if (test?.type !== "BinaryExpression") return [];
  if (/^<=?$/.test(test.operator) && isCounter(loop, test.left)) return [test.right];
  const head = /^>=?$/.test(test.operator) && isCounter(loop, test.left) && "init" in loop ? loop.init : undefined;
  const start = head?.type === "VariableDeclaration" ? head.declarations[0].init : undefined;
  return start ? [start] : [];
}

export function isCounted(loop: T.Loop): boolean {
  return limitsOf(loop).length > 0;
}

function isCounter(loop: T.Loop, node: Node): boolean {
  const counts = (step: Node): boolean => {
    const isSum = t.isAssignmentExpression(step) && /^[-+]=$/.test(step.operator);
    const target = t.isUpdateExpression(step) ? step.argument : isSum ? step.left : undefined;
    return t.isIdentifier(target, { name: (node as T.Identifier).name });
  };
  return node.type === "Identifier" && contains(loop, counts);
}

/** As in `while (items[i] < pivot) i++`: how long it goes on depends on the items that it comes to. */
function scans(loop: T.Loop): boolean {
  const isItem = (node: Node): boolean => isMember(node) && node.computed && changes(loop, node.property);
  return testsOf(loop).some((test) => contains(test, isItem));
}

function changes(loop: T.Loop, node: Node): boolean {
  const targetOf = (step: Node): Node | undefined =>
    t.isUpdateExpression(step) ? step.argument : t.isAssignmentExpression(step) ? step.left : undefined;
  return node.type === "Identifier" && contains(loop, (step) => t.isIdentifier(targetOf(step), { name: node.name }));
}

function resolved(storage: Storage, node: Node | undefined): Node | undefined {
  if (node?.type === "BinaryExpression" && node.operator === "-") return resolved(storage, node.left);
  return (node && storage.valueOf(storage.scopes.bindingOf.get(node))) ?? node;
}

function countsAtMost(storage: Storage, loop: T.Loop, turns: number): boolean {
  return limitsOf(loop).some((limit) => ((resolved(storage, limit) as T.NumericLiteral).value ?? Infinity) <= turns);
}

/** Its test, or for want of one the conditions under which its body leaves. */
function testsOf(loop: T.Loop): Node[] {
  if (t.isForXStatement(loop)) return [];
  if (loop.test && !t.isBooleanLiteral(loop.test)) return [loop.test];
  const leaves = (node: Node): boolean => t.isBreakStatement(node) || t.isReturnStatement(node);
  const statements = loop.body.type === "BlockStatement" ? loop.body.body : [loop.body];
  return statements.flatMap((node) => (node.type === "IfStatement" && contains(node, leaves) ? [node.test] : []));
}

/** As in `while (node !== null) node = node.next` or `while (n > 0) n >>= 1`: it follows links or halves, and counts nothing. */
function converges(loop: T.Loop): boolean {
  const tested = new Set(testsOf(loop).flatMap((test) => [...mentions(test)]));
  const verdicts: boolean[] = [];
  walkOwn(loop, (node) => {
    const target = t.isUpdateExpression(node) ? node.argument : t.isAssignmentExpression(node) ? node.left : undefined;
    if (target?.type !== "Identifier" || !tested.has(target.name)) return;
    verdicts.push(t.isAssignmentExpression(node) && !mayCount(node, target.name));
  });
  return verdicts.length > 0 && !verdicts.includes(false);
}

/** A call without arguments may read a clock. */
function mayCount({ operator, right }: T.AssignmentExpression, name: string): boolean {
  const isSum = (node: Node): boolean =>
    t.isBinaryExpression(node) &&
    /^[-+]$/.test(node.operator) &&
    [node.left, node.right].some((side) => t.isIdentifier(side, { name }));
  const isStep = isSum(right) || (t.isBinaryExpression(right, { operator: "|" }) && isSum(right.left));
  return (
    /^[-+]=$/.test(operator) ||
    isStep ||
    contains(right, (node) => t.isCallExpression(node) && node.arguments.length === 0)
  );
}

/** Whether it takes no longer than one pass over some data, apart from the calls that it makes. */
export function isBounded(storage: Storage, loop: T.Loop): boolean {
  const isSize = (limit: Node | undefined): boolean =>
    isMember(limit) && /^(length|size)$/.test(propertyName(limit) ?? "");
  const isOverData = t.isForXStatement(loop) || limitsOf(loop).some((limit) => isSize(resolved(storage, limit)));
  const isShort = isOverData || converges(loop) || scans(loop) || countsAtMost(storage, loop, MAX_SHORT_TURNS);
  const hasFewTurns = (node: T.Loop): boolean => countsAtMost(storage, node, MAX_FEW_TURNS);
  let isFlat = true;
  walkOwn(loop, (node) => {
    if (t.isLoop(node) && !hasFewTurns(node)) isFlat &&= hasFewTurns(loop) && isBounded(storage, node);
  });
  return isShort && isFlat;
}

/** A field of a Shared object keeps a string or plain data in the heap. */
export function assignsField(loop: T.Loop): boolean {
  return contains(loop, (node) => t.isAssignmentExpression(node) && isMember(node.left) && !node.left.computed);
}

function containsOwn(fn: T.Function, matches: (node: Node) => boolean): Node[] {
  const found: Node[] = [];
  const visit = (node: Node): void => {
    if (matches(node)) found.push(node);
    forEachChild(node, (child, key) => (node !== fn && hasOwnThis(node, key)) || visit(child));
  };
  visit(fn);
  return found;
}

export function isSuperCall(node: Node): boolean {
  return node.type === "CallExpression" && node.callee.type === "Super";
}

/** Whether a function can have one more parameter unnoticed, and always knows whether it has a `this` yet. */
export function canTakeCaller(fn: T.Function): boolean {
  if (fn.generator || fn.params.some((param) => param.type === "RestElement")) return false;
  if (t.isMethod(fn) && (fn.type === "ObjectMethod" || fn.kind === "get" || fn.kind === "set")) return false;
  if (containsOwn(fn, (node) => t.isIdentifier(node, { name: "arguments" })).length > 0) return false;
  const [first, ...others] = containsOwn(fn, isSuperCall);
  if (first === undefined) return true;
  // A Shared class goes on with a call of its fields' initializers.
  const isIt = (node: Node): boolean =>
    node === first || (t.isCallExpression(node) && isMember(node.callee) && node.callee.object === first);
  const statements = fn.body.type === "BlockStatement" && t.isClassMethod(fn) ? fn.body.body : [];
  return others.length === 0 && statements.some((node) => t.isExpressionStatement(node) && isIt(node.expression));
}
