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
const GORT_METHODS = "send recv trySend tryRecv close lock unlock done wait load store next update put".split(" ");

/** Most calls by these names are to JavaScript's or gort's own methods. */
export const BUILT_IN_METHODS = new Set([...PROTOTYPES.flatMap(Object.getOwnPropertyNames), ...GORT_METHODS]);
/** These keep their last argument, and a shared receiver copies it into the heap. */
export const STORING_METHOD = /^(push|unshift|set|add|send|trySend|update|put)$/;

const MAX_FEW_TURNS = 64;

/** Visits what runs as a part of `root`, and not the functions that it makes. */
export function walkOwn(root: Node, visit: (node: Node) => void): void {
  forEachChild(root, (child, key) => {
    if (isDeferred(root, key)) return;
    visit(child);
    walkOwn(child, visit);
  });
}

/** What `for (…; i < limit; i++)` counts up to, or `for (let i = limit - 1; …; i--)` down from. */
function limitOf(loop: T.Loop): Node | undefined {
  if (loop.type !== "ForStatement" || loop.test?.type !== "BinaryExpression" || !loop.update) return undefined;
  if (/^<=?$/.test(loop.test.operator)) return loop.test.right;
  const isDown = /^>=?$/.test(loop.test.operator) && loop.init?.type === "VariableDeclaration";
  return isDown ? ((loop.init as T.VariableDeclaration).declarations[0].init ?? undefined) : undefined;
}

function resolved(storage: Storage, node: Node | undefined): Node | undefined {
  if (node?.type === "BinaryExpression" && node.operator === "-") return resolved(storage, node.left);
  return (node && storage.valueOf(storage.scopes.bindingOf.get(node))) ?? node;
}

export function hasFewTurns(storage: Storage, loop: T.Loop): boolean {
  const limit = resolved(storage, limitOf(loop));
  return limit?.type === "NumericLiteral" && limit.value <= MAX_FEW_TURNS;
}

/** As in `while (node !== null) node = node.next` or `while (n > 0) n >>= 1`: it follows links or halves, and counts nothing. */
function converges(loop: T.Loop): boolean {
  const tested = "test" in loop && loop.test ? mentions(loop.test) : new Set<string>();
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
  const limit = resolved(storage, limitOf(loop));
  const isOverData =
    t.isForXStatement(loop) ||
    converges(loop) ||
    (isMember(limit) && /^(length|size)$/.test(propertyName(limit) ?? ""));
  const fewTurns = hasFewTurns(storage, loop);
  let isInnermost = true;
  walkOwn(loop, (node) => {
    if (t.isLoop(node) && !hasFewTurns(storage, node)) isInnermost &&= fewTurns && isBounded(storage, node);
  });
  return (isOverData || fewTurns) && isInnermost;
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
