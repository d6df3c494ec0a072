// Notes the name that JavaScript gives an anonymous function or class from its place, since later
// passes move it elsewhere.

import { isField, keyName, type Node, t, walk } from "../ast.ts";
import type { Unit } from "../unit.ts";

export function noteNames(unit: Unit): void {
  const note = (value: Node | null | undefined, name: string | undefined): void => {
    if (name === undefined || !(t.isFunction(value) || t.isClass(value))) return;
    unit.names.set(value, name === unit.own("default").name ? "default" : name);
  };
  const variable = (target: Node): string | undefined => (target.type === "Identifier" ? target.name : undefined);
  walk(unit.program, (node) => {
    if (node.type === "VariableDeclarator") note(node.init, variable(node.id));
    else if (node.type === "AssignmentPattern" || node.type === "AssignmentExpression")
      note(node.right, variable(node.left));
    else if (node.type === "ObjectProperty" || isField(node)) note(node.value, keyName(node));
    else if (t.isMethod(node)) note(node, keyName(node));
    if ((node.type === "FunctionExpression" || node.type === "ClassExpression") && node.id) note(node, node.id.name);
    if (t.isFunction(node)) {
      const optional = node.params.findIndex(
        (param) => param.type === "AssignmentPattern" || param.type === "RestElement",
      );
      unit.arities.set(node, optional < 0 ? node.params.length : optional);
    }
  });
}
