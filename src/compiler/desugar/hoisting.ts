// Turns nested function declarations into variables. Each is made just before the first statement
// that could need it, and not at the top of its block: by then most of what it captures has a value,
// and can be captured as that value.

import {
  assign,
  boundNames,
  declare,
  id,
  located,
  mentions,
  type Node,
  type Statement,
  type T,
  t,
  varNames,
  walk,
} from "../ast.ts";
import type { Unit } from "../unit.ts";

function asExpression(node: T.FunctionDeclaration): T.FunctionExpression {
  return located(t.functionExpression(null, node.params, node.body, node.generator, node.async), node);
}

export function functionAsVariable(node: T.FunctionDeclaration, kind: "let" | "var"): Statement {
  return located(declare(kind, node.id as T.Identifier, asExpression(node)), node);
}

export function desugarFunctionDeclarations(unit: Unit): void {
  const bodies = new WeakMap<Node, T.Function>();
  walk(unit.program, (node) => {
    if (t.isFunction(node)) bodies.set(node.body, node);
    if (node.type === "BlockStatement" || node.type === "StaticBlock")
      node.body = placeFunctions(node.body, bodies.get(node));
    if (node.type === "SwitchStatement") placeInCases(unit, node);
  });
}

/** The names that a declaration in a function's body may share with a function, which `let` would forbid. */
function redeclared(fn: T.Function | undefined, functions: T.FunctionDeclaration[]): Set<string> {
  const names = functions.map((node) => (node.id as T.Identifier).name);
  const taken = new Set(names.filter((name, i) => names.indexOf(name) !== i));
  if (fn === undefined) return taken;
  for (const { name } of fn.params.flatMap(boundNames)) taken.add(name);
  for (const name of varNames(fn.body)) taken.add(name);
  return taken;
}

function placeFunctions(body: Statement[], owner: T.Function | undefined): Statement[] {
  const functions = body.filter((node) => node.type === "FunctionDeclaration");
  if (functions.length === 0) return body;
  const taken = redeclared(owner, functions);
  const pending = new Map(functions.map((node) => [(node.id as T.Identifier).name, node]));
  const placed: Statement[] = [];
  const place = (name: string): void => {
    const node = pending.get(name);
    if (node === undefined) return;
    pending.delete(name);
    for (const needed of mentions(node)) place(needed);
    placed.push(functionAsVariable(node, taken.has(name) ? "var" : "let"));
  };
  for (const node of body) {
    if (node.type === "FunctionDeclaration") continue;
    for (const name of mentions(node)) place(name);
    placed.push(node);
  }
  return placed;
}

/** A function that another case uses is made before any case is chosen, by a test that never matches. */
function placeInCases(unit: Unit, node: T.SwitchStatement): void {
  const mentioned = node.cases.map((clause) => mentions(clause));
  const isShared = (child: Statement, own: number): boolean =>
    child.type === "FunctionDeclaration" &&
    mentioned.some((names, i) => i !== own && names.has((child.id as T.Identifier).name));
  if (node.cases.some(({ consequent }, i) => consequent.some((child) => isShared(child, i)))) {
    const functions = node.cases.flatMap(({ consequent }) =>
      consequent.filter((child) => t.isFunctionDeclaration(child)),
    );
    for (const clause of node.cases)
      clause.consequent = clause.consequent.filter((child) => !t.isFunctionDeclaration(child));
    const made = functions.map((fn) => assign(id((fn.id as T.Identifier).name), asExpression(fn)));
    node.cases.unshift(t.switchCase(t.sequenceExpression([...made, unit.helper("ABSENT")]), []));
    unit.declaredOnEntry.set(
      node,
      made.map(({ left }) => (left as T.Identifier).name),
    );
  }
  for (const clause of node.cases) clause.consequent = placeFunctions(clause.consequent, undefined);
}
