// The parts of TypeScript that Babel would refuse, or that would quietly go wrong.

import {
  assign,
  block,
  boundNames,
  call,
  contains,
  forEachChild,
  id,
  isField,
  keyName,
  located,
  type Node,
  propertyName,
  statement,
  type T,
  t,
  walk,
} from "../ast.ts";
import type { Unit } from "../unit.ts";

export function prepareTypeScript(unit: Unit): void {
  walk(unit.program, (node) => {
    if (node.type === "ClassBody") initializeAfterParameters(unit, node);
    return !(node.type === "TSModuleDeclaration" && node.declare);
  });
}

/** A field's initializer may read a parameter property, as it can where `tsc` makes assignments of fields. */
function initializeAfterParameters(unit: Unit, { body: members }: T.ClassBody): void {
  const ctor = members.find((member) => t.isClassMethod(member, { kind: "constructor" })) as T.ClassMethod | undefined;
  const properties = (ctor?.params ?? []).flatMap((param) =>
    param.type === "TSParameterProperty" ? boundNames(param.parameter).map(({ name }) => name) : [],
  );
  const evaluated = members
    .filter((member) => isField(member) || member.type === "ClassAccessorProperty")
    .filter((field) => !field.static && field.value && !t.isFunction(field.value));
  const first = evaluated.findIndex((field) => readsAtOnce(field.value as Node, properties));
  if (ctor === undefined || first < 0) return;
  const fields = evaluated.slice(first);
  for (const field of fields) {
    if (isField(field) && keyName(field) !== undefined && !field.decorators?.length) continue;
    unit.fail(
      field,
      "a computed, decorated or accessor field cannot read a parameter property, or follow a field that does: " +
        "assign it in the constructor",
    );
  }

  const own = (key: T.Expression | T.PrivateName): T.MemberExpression =>
    t.memberExpression(t.thisExpression(), t.cloneNode(key), t.isLiteral(key));
  const method = t.privateName(id(unit.fresh("fields")));
  const assignments = fields.map((field) =>
    located(statement(assign(own(field.key), field.value as T.Expression)), field),
  );
  for (const field of fields) field.value = null;
  members.push(t.classPrivateMethod("method", method, [], block(assignments)));
  // Babel puts the parameter properties right after `super()`, or first.
  const { body } = ctor.body;
  body.splice(
    body.findIndex((node) => contains(node, (part) => t.isCallExpression(part) && t.isSuper(part.callee))) + 1,
    0,
    statement(call(own(method))),
  );
}

/** Whether evaluating `node` may read one of these properties of `this`. A function counts if it is an argument. */
function readsAtOnce(node: Node, properties: string[], isArgument = false): boolean {
  if (t.isClass(node) || (t.isFunction(node) && !isArgument)) return false;
  if (t.isMemberExpression(node) && t.isThisExpression(node.object))
    if (properties.includes(propertyName(node) ?? "")) return true;
  let reads = false;
  forEachChild(node, (child, key) => {
    reads ||= readsAtOnce(child, properties, key === "arguments" || key === "callee");
  });
  return reads;
}
