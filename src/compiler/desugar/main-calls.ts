// A script for Node ends by calling its `main`. Under gort that would run it on every thread, so
// whatever may be the program's `main` asks the runtime first.

import { bodyOf, type Expression, forEachChild, id, isDeferred, located, type Node, statement, t } from "../ast.ts";
import type { Unit } from "../unit.ts";

/** `name` is the variable that the module exports as `main`. */
export function guardMain(unit: Unit, name: string): void {
  const check = (origin: Node): Expression => {
    const getter = t.arrowFunctionExpression([], id(name));
    unit.plain.add(getter);
    return located(unit.callModule("checkCallOfMain", getter), origin);
  };
  const visit = (node: Node): void => {
    forEachChild(node, (child, key) => isDeferred(node, key) || visit(child));
    if (node.type === "CallExpression" && t.isIdentifier(node.callee, { name }))
      node.callee = t.sequenceExpression([check(node), node.callee]);
  };
  visit(unit.program);
  for (const node of unit.program.body) {
    if (node.type !== "VariableDeclaration") continue;
    for (const { id: target, init } of node.declarations)
      if (t.isIdentifier(target, { name }) && t.isFunction(init)) bodyOf(init).unshift(statement(check(init)));
  }
}
