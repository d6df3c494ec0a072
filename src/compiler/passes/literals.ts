// Tells the runtime which sent values come from literals (see provenance.ts), so that it need not search them.

import { declare, type Expression, id, list, nothing, str, type T, t, walk } from "../ast.ts";
import { type Made, Provenance, sentValueOf } from "../provenance.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";

export function noteSentLiterals(unit: Unit, storage: Storage): void {
  let provenance: Provenance | undefined;
  walk(unit.program, (node) => {
    const value = sentValueOf(node);
    if (node.type !== "AwaitExpression" || value === undefined) return;
    provenance ??= new Provenance(unit.program, storage);
    const { made, isUnnamed, spreads } = provenance.trace(value);
    spreads.forEach(startFromEmpty);
    if (typeof made !== "object" || made.isOptional) return;
    const name = unit.fresh("literal");
    const whole = describe(unit, made);
    unit.hoisted.push(declare("const", id(name), isUnnamed ? unit.callHelper("unnamed", whole) : whole));
    unit.sentLiterals.set(node.argument, name);
  });
}

/** Node 20 gives each `{ ...record, more }` a hidden class of its own, which takes a microsecond. */
function startFromEmpty({ properties }: T.ObjectExpression): void {
  const [first] = properties;
  if (properties.length > 1 && first.type === "SpreadElement" && !t.isUnaryExpression(first.argument))
    properties.unshift(t.spreadElement(nothing()));
}

function describe(unit: Unit, made: Made): Expression {
  if (made === "constant") return unit.helper("CONSTANT");
  if (typeof made !== "object") return nothing();
  const parts = list(made.parts.map((part) => describe(unit, part)));
  const keys = made.kind === "open" ? [list(made.keys.map((key) => str(key)))] : [];
  const literal = unit.callHelper("literal", str(made.kind), parts, ...keys);
  return made.isOptional ? unit.callHelper("optional", literal) : literal;
}
