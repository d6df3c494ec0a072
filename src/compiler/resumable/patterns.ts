// Destructuring, step by step, for the rare pattern that has an await inside it. Others stay native.

import {
  call,
  dot,
  type Expression,
  equals,
  id,
  index,
  keyName,
  list,
  type Node,
  nothing,
  str,
  type T,
  t,
} from "../ast.ts";
import type { Unit } from "../unit.ts";
import type { Builder } from "./builder.ts";

/** Takes apart the expressions inside a pattern: its keys, defaults and targets. */
export interface Lowering {
  readonly builder: Builder;
  readonly unit: Unit;
  hasAwait(node: Node): boolean;
  lower(node: Expression): Expression;
  fixTarget(target: Node): () => Expression;
}

export function assignPattern(expressions: Lowering, pattern: Node, value: Expression): void {
  if (!expressions.hasAwait(pattern)) expressions.builder.set(pattern, value);
  else if (pattern.type === "ArrayPattern") assignItems(expressions, pattern, value);
  else assignProperties(expressions, pattern as T.ObjectPattern, value);
}

/** One element: its target is evaluated first, then its value, then its default. */
function assignElement(expressions: Lowering, element: Node, fetch: () => Expression): void {
  const { builder } = expressions;
  const target = element.type === "AssignmentPattern" ? element.left : element;
  const fixed = t.isPattern(target) ? undefined : expressions.fixTarget(target);
  const value = builder.temporary();
  builder.set(value, fetch());
  if (element.type === "AssignmentPattern")
    builder.if(equals(id(value), nothing()), () => builder.set(value, expressions.lower(element.right)));
  if (fixed === undefined) assignPattern(expressions, target, builder.use(value));
  else builder.set(fixed(), id(value));
}

function assignProperties(expressions: Lowering, pattern: T.ObjectPattern, value: Expression): void {
  const { builder, unit } = expressions;
  builder.set(t.objectPattern([]), value); // Throws for null and undefined.
  const keys: Expression[] = [];
  for (const property of pattern.properties) {
    if (property.type === "RestElement") {
      assignElement(expressions, property.argument, () => unit.callHelper("restOf", value, list(keys)));
      continue;
    }
    const key = property.computed
      ? builder.hold(unit.callHelper("toKey", expressions.lower(property.key as Expression)))
      : str(keyName(property) as string);
    keys.push(key);
    assignElement(expressions, property.value, () => index(value, key));
  }
}

function assignItems(expressions: Lowering, pattern: T.ArrayPattern, value: Expression): void {
  const { builder, unit } = expressions;
  const cursor = builder.hold(unit.callHelper("cursorOf", value), "iterator");
  builder.tryFinally(
    () => {
      for (const element of pattern.elements) {
        if (element === null) builder.do(call(dot(cursor, "take")));
        else if (element.type === "RestElement")
          assignElement(expressions, element.argument, () => call(dot(cursor, "rest")));
        else assignElement(expressions, element, () => call(dot(cursor, "take")));
      }
    },
    (threw) => builder.do(call(dot(cursor, "close"), threw)),
  );
}
