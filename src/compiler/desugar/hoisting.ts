// Turns nested function declarations into variables. Each is made just before the first statement
// that could need it, and not at the top of its block: by then most of what it captures has a value,
// and can be captured as that value.

import { boundNames, declare, located, mentions, type Node, type Statement, type T, t, walk } from "../ast.ts";
import type { Unit } from "../unit.ts";

export function functionAsVariable(node: T.FunctionDeclaration, kind: "let" | "var"): Statement {
  const fn = located(t.functionExpression(null, node.params, node.body, node.generator, node.async), node);
  return located(declare(kind, node.id as T.Identifier, fn), node);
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
  walk(fn.body, (node) => {
    if (t.isVariableDeclaration(node, { kind: "var" })) for (const { name } of boundNames(node)) taken.add(name);
    return !t.isFunction(node);
  });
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

function placeInCases(unit: Unit, node: T.SwitchStatement): void {
  for (const clause of node.cases) {
    for (const declared of clause.consequent.filter((child) => child.type === "FunctionDeclaration")) {
      const { name } = declared.id as T.Identifier;
      if (node.cases.some((other) => other !== clause && mentions(other).has(name))) {
        unit.fail(
          declared,
          `function ${name} is declared in one case and used in another: declare it before the switch`,
        );
      }
    }
    clause.consequent = placeFunctions(clause.consequent, undefined);
  }
}
