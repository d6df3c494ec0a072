// For a debugger, each statement of the source begins with a _mark_: a numbered call that does nothing. Breakpoints go on
// marks and steps end at them, so it does not matter what else the statement has become.
//
//   while (a) b();   becomes   while (true) { mark(0); if (!a) break; mark(1); b(); }
//
// A `debugger` statement is only a mark. A real one in compiled code is the runtime's own way to get the debugger's attention.

import {
  block,
  bodyOf,
  bool,
  type Expression,
  located,
  mapChildren,
  type Node,
  not,
  num,
  statement,
  type T,
  t,
} from "../ast.ts";
import type { DebugInfo } from "../output.ts";
import type { Unit } from "../unit.ts";

const MARKED =
  /^((Expression|Return|Throw|If|Switch|Break|Continue|Debugger|For(In|Of)?)Statement|VariableDeclaration)$/;

export function newDebugInfo(unit: Unit): DebugInfo {
  return {
    marker: unit.own("mark").name,
    source: unit.source,
    marks: [],
    halts: [],
    opening: undefined,
    functions: [],
  };
}

/** A function's declaration and its parameters have become statements too. */
function isFromStatement(node: Node): boolean {
  if (!node.loc || !MARKED.test(node.type)) return false;
  if (node.type !== "VariableDeclaration") return true;
  const [{ id, init }] = node.declarations;
  return node.loc !== id.loc && node.loc !== init?.loc;
}

export function markStatements(unit: Unit): void {
  const { debug } = unit;
  if (debug === undefined) return;
  const numbers = new Map<number, number>();
  const firsts = new Map<Node, number>();

  const markFor = (node: Node, owner: Node): Expression => {
    const offset = (node.loc as T.SourceLocation).start.index;
    if (!numbers.has(offset)) numbers.set(offset, debug.marks.push(offset) - 1);
    const number = numbers.get(offset) as number;
    if (!firsts.has(owner)) firsts.set(owner, number);
    if (node.type === "DebuggerStatement") debug.halts.push(number);
    return unit.callHelper("mark", num(number));
  };

  const visit = (node: Node, owner: Node): Node => {
    if (t.isFunction(node) && !unit.plain.has(node)) bodyOf(node);
    const inner = t.isFunction(node) ? node : owner;
    let previous: Node["loc"];
    mapChildren(node, (child, key) => {
      const marked = withoutLabels(child);
      const isInHead = (t.isFor(node) && key !== "body") || node.type === "LabeledStatement";
      // One declaration may have become several.
      const isMarked = !isInHead && isFromStatement(marked) && marked.loc !== previous && !unit.plain.has(inner);
      previous = marked.loc ?? previous;
      if (!isMarked) return visit(child, inner);
      const mark = statement(markFor(marked, inner));
      return child.type === "DebuggerStatement" ? mark : [mark, visit(child, inner)];
    });
    if (node.type === "DoWhileStatement" && node.loc) node.body = block([statement(markFor(node, inner)), node.body]);
    else if ((node.type === "WhileStatement" || node.type === "ForStatement") && node.loc) {
      // V8 steps from statement to statement, so a mark cannot be part of the test.
      const leaving = node.test ? [located(t.ifStatement(not(node.test), t.breakStatement()), node.test)] : [];
      node.body = block([statement(markFor(node.test?.loc ? node.test : node, inner)), ...leaving, node.body]);
      node.test = bool(true);
    }
    return node;
  };
  visit(unit.program, unit.program);

  const main = [...firsts.keys()].find((fn) => unit.statics.has(fn) && unit.names.get(fn) === "main");
  debug.opening = firsts.get(main ?? unit.program);
  unit.hoisted.unshift(t.debuggerStatement()); // Breakpoints are set before anything runs.
}

function withoutLabels(node: Node): Node {
  return node.type === "LabeledStatement" ? withoutLabels(node.body) : node;
}
