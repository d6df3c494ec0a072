// A generator's parameters are evaluated at the call, and its body only at the first `next`. So the
// statements that its parameters have become go back into its list, as the defaults of a last pattern.

import { type Expression, id, type Node, num, type Statement, type T, t, walk } from "../ast.ts";
import type { Unit } from "../unit.ts";

export function evaluateParamsAtCall(unit: Unit): void {
  walk(unit.program, (node) => {
    const end = unit.endOfParams.get(node);
    if (end !== undefined) moveIntoList(unit, node as T.Function, end);
  });
}

function moveIntoList(unit: Unit, fn: T.Function, end: Statement): void {
  const { body } = fn.body as T.BlockStatement;
  const steps = body.splice(0, body.indexOf(end) + 1).slice(0, -1);
  const last = fn.params.at(-1);
  const parts: [target: Node, value?: Expression | null][] = [];
  if (last?.type === "RestElement") {
    fn.params.pop();
    parts.push([last.argument, unit.callHelper("itemsFrom", id("arguments"), num(fn.params.length))]);
  }
  for (const step of steps) {
    if (step.type === "ExpressionStatement") parts.push([id(unit.fresh("unused")), step.expression]);
    else for (const { id: target, init } of (step as T.VariableDeclaration).declarations) parts.push([target, init]);
  }
  const properties = parts.map(([target, value]) =>
    t.objectProperty(
      unit.helper("ABSENT"),
      value ? t.assignmentPattern(target as T.Identifier, value) : (target as T.Identifier),
      true,
    ),
  );
  fn.params.push(t.restElement(t.objectPattern(properties)));
}
