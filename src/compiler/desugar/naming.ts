// Notes the name that JavaScript gives an anonymous function or class from its place, since later
// passes move it elsewhere.

import { isField, keyName, type Node, propertyName, str, type T, t, walk } from "../ast.ts";
import type { Unit } from "../unit.ts";

const NAMING_OPERATOR = /^(\|\||&&|\?\?)?=$/;
const WELL_KNOWN = /^(iterator|asyncIterator|hasInstance|toPrimitive)$/;

function nameOfKey(member: { key: Node; computed?: boolean | null }): string | undefined {
  const { key } = member;
  const symbol = t.isMemberExpression(key) && t.isIdentifier(key.object, { name: "Symbol" }) ? key : undefined;
  const name = symbol && propertyName(symbol);
  return name !== undefined && WELL_KNOWN.test(name) ? `[Symbol.${name}]` : keyName(member);
}

export function noteNames(unit: Unit): void {
  const isNameable = (value: Node | null | undefined): value is Node => t.isFunction(value) || t.isClass(value);
  const note = (value: Node | null | undefined, name: string | undefined): void => {
    if (name !== undefined && isNameable(value))
      unit.names.set(value, name === unit.own("default").name ? "default" : name);
  };
  const noteKey = (value: Node | null | undefined, member: { key: Node; computed?: boolean | null }): void => {
    const name = nameOfKey(member);
    if (name === undefined && isNameable(value) && !(value as T.FunctionExpression).id) unit.namedByKey.add(value);
    note(value, name);
  };
  const variable = (target: Node): string | undefined =>
    target.type === "Identifier" && !target.extra?.parenthesized ? target.name : undefined;
  walk(unit.program, (node) => {
    // Later passes write a shorthand out, and `__proto__: x` would mean something else.
    if (t.isObjectProperty(node, { shorthand: true }) && keyName(node) === "__proto__")
      Object.assign(node, { key: str("__proto__"), computed: true, shorthand: false });
    if (node.type === "VariableDeclarator") note(node.init, variable(node.id));
    else if (node.type === "AssignmentPattern") note(node.right, variable(node.left));
    else if (node.type === "AssignmentExpression" && NAMING_OPERATOR.test(node.operator))
      note(node.right, variable(node.left));
    else if (node.type === "ObjectProperty" && (node.computed || keyName(node) !== "__proto__"))
      noteKey(node.value, node);
    else if (isField(node)) noteKey(node.value, node);
    else if (t.isMethod(node)) noteKey(node, node);
    if ((node.type === "FunctionExpression" || node.type === "ClassExpression") && node.id) note(node, node.id.name);
    if (t.isFunction(node)) {
      const optional = node.params.findIndex(
        (param) => param.type === "AssignmentPattern" || param.type === "RestElement",
      );
      unit.arities.set(node, optional < 0 ? node.params.length : optional);
    }
  });
}
