// `go(() => x.run())` is one goroutine. As a goroutine's first function, a plain function does not make the
// call whose result it returns if that is to an async function. It hands the call back, and the runtime awaits it.

import { bodyOf, call, dot, type Expression, forEachChild, type Node, nothing, str, type T, t, walk } from "../ast.ts";
import { isVisitor } from "../sharing/syntax.ts";
import type { Unit } from "../unit.ts";

/** A function that the program can call too is compiled twice, so it must be a small one. */
const MAX_NODES = 80;

function returnsOf(node: Node, found: T.ReturnStatement[] = []): T.ReturnStatement[] {
  if (node.type === "ReturnStatement") found.push(node);
  else if (!t.isExpression(node) && !t.isTryStatement(node) && !t.isForOfStatement(node))
    forEachChild(node, (child) => returnsOf(child, found));
  return found;
}

function mayBeAsync(unit: Unit, node: Node | null | undefined): boolean {
  if (node?.type === "ConditionalExpression")
    return mayBeAsync(unit, node.consequent) || mayBeAsync(unit, node.alternate);
  if (
    node?.type !== "CallExpression" ||
    !node.loc ||
    unit.synchronous.has(node) ||
    unit.loops.calls.get(node)?.isPlain ||
    (unit.stable.has(node.callee) && t.isMemberExpression(node.callee))
  )
    return false;
  const { callee } = node;
  if (callee.type === "Identifier")
    return (
      !callee.name.startsWith(unit.prefix) ||
      (/_\d+$/.test(callee.name) && !callee.name.startsWith(`${unit.prefix}make_`))
    );
  if (callee.type !== "MemberExpression") return t.isSequenceExpression(callee);
  return callee.object.type !== "Super" && (callee.property.type !== "PrivateName" || t.isIdentifier(callee.object));
}

function results(fn: T.Function): (Node | null | undefined)[] {
  return fn.body.type === "BlockStatement" ? returnsOf(fn.body).map(({ argument }) => argument) : [fn.body];
}

export function endsInCall(unit: Unit, fn: T.Function): boolean {
  return !fn.async && !fn.generator && results(fn).some((node) => mayBeAsync(unit, node));
}

export function deservesTwin(unit: Unit, fn: T.Function, parent: Node): boolean {
  if ((fn as T.FunctionExpression).id || unit.methods.has(fn) || isVisitor(fn, parent) || !endsInCall(unit, fn))
    return false;
  let nodes = 0;
  walk(fn, () => ++nodes <= MAX_NODES);
  return nodes <= MAX_NODES;
}

/** Changes `fn`, whose returns are judged by those of `original`. */
export function handBackCalls(unit: Unit, fn: T.Function, original = fn): void {
  const judged = results(original);
  bodyOf(fn);
  for (const [i, exit] of returnsOf(fn.body).entries())
    exit.argument &&= handedBack(unit, exit.argument, judged[i] as Node);
}

function handedBack(unit: Unit, node: Expression, original: Node): Expression {
  if (!mayBeAsync(unit, original)) return node;
  if (node.type === "ConditionalExpression") {
    const { consequent, alternate } = original as T.ConditionalExpression;
    return {
      ...node,
      consequent: handedBack(unit, node.consequent, consequent),
      alternate: handedBack(unit, node.alternate, alternate),
    };
  }
  const { callee, arguments: args } = node as T.CallExpression;
  const text = str(unit.textOf((original as T.CallExpression).callee));
  const method = callee.type === "MemberExpression" ? callee : undefined;
  // Nothing but the call is left of this function, so its caller's record is all that there is to hold.
  const caller = unit.loops.calls.has(node) ? [unit.own("caller")] : [];
  let target: Expression;
  if (method === undefined) target = unit.callHelper("tailCall", callee as Expression, nothing(), text, ...caller);
  else if (method.object.type === "Identifier")
    target = unit.callHelper("tailCall", method, t.cloneNode(method.object), text, ...caller);
  else {
    const key = method.computed ? (method.property as Expression) : str((method.property as T.Identifier).name);
    target = unit.callHelper("tailMethod", method.object as Expression, key, text, ...caller);
  }
  const made = call(dot(Object.assign(target, { loc: node.loc }), "with"), ...(args as Expression[]));
  made.callee.loc = callee.loc;
  return Object.assign(made, { loc: node.loc });
}
