// The code for records, and for the calls that pass them on. See plan.ts.

import {
  and,
  choose,
  dot,
  type Expression,
  equals,
  forEachChild,
  id,
  type Node,
  nothing,
  str,
  type T,
  t,
} from "../ast.ts";
import { CALLER_MARK, HELD } from "../output.ts";
import { type Binding, declarationOf, type Owner } from "../scopes.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import type { Holder, LoopPlan, PlannedCall } from "./types.ts";

/** A variable, and the start of its key, which says how the collector treats it. */
export interface Held {
  name: string;
  kind: string;
}

export const heldValue = (name: string): Held => ({ name, kind: HELD.value });
export const heldStore = (name: string): Held => ({ name, kind: HELD.store });

export function recordParts(caller: Expression, held: Held[]): T.ObjectProperty[] {
  const byKey = new Map(held.map(({ name, kind }) => [kind + name, name]));
  return [
    t.objectProperty(str(HELD.caller), caller),
    ...[...byKey].map(([key, name]) => t.objectProperty(str(key), variable(name))),
  ];
}

const variable = (name: string): Expression => (name === "this" ? t.thisExpression() : id(name));

/** The names that never hold anything which the collector must see. */
export function primitivesOf(unit: Unit, storage: Storage, { origin }: Holder): Set<string> {
  const owner = storage.scopes.ownerOf.get(origin) as Owner;
  const isPrimitive = (binding: Binding): boolean => {
    const declaration = declarationOf(binding);
    if (declaration === undefined || storage.needsCell(binding)) return false;
    const { head, writes } = binding;
    const isCounter = head !== undefined && writes.length > 0 && writes.every(({ value }) => value === "primitive");
    return isCounter || unit.typedPrimitive.has(declaration) || storage.isPrimitive(declaration);
  };
  const bindings = [...owner.captures, ...owner.bindings];
  const names = new Set(bindings.map(({ name }) => name));
  for (const binding of bindings) if (!isPrimitive(binding)) names.delete(binding.name);
  return names;
}

/** What follows a function's own `count` parameters. */
export function callerParams(unit: Unit, { slot }: Holder, count: number): T.Identifier[] {
  if (slot === undefined) return [];
  return [...Array.from({ length: slot - count }, (_, i) => unit.own(`spare${i}`)), unit.own("caller")];
}

/** The list of a call's own arguments. */
export function argumentsOf(unit: Unit, node: T.CallExpression | T.NewExpression): Expression[] {
  return (
    unit.privateCalls.has(node) ? (node.arguments[2] as T.ArrayExpression).elements : node.arguments
  ) as Expression[];
}

export function withRecord(args: Expression[], { slot }: PlannedCall, record: Expression): Expression[] {
  return [...args, ...Array.from({ length: slot - args.length }, nothing), record];
}

/** The call that `make` builds, with a record if `callee` takes one. The callee and `args` must be safe to repeat. */
export function callWithRecord(
  plan: PlannedCall,
  callee: Expression,
  args: Expression[],
  record: () => Expression,
  make: (args: () => Expression[], isMarked: boolean) => Expression,
): Expression {
  const copy = (node: Expression): Expression => t.cloneNode(node);
  const passing = make(() => withRecord(args.map(copy), plan, record()), true);
  if (plan.isSure) return passing;
  const isMarked = and(
    equals(t.unaryExpression("typeof", copy(callee)), str("function")),
    equals(dot(copy(callee), CALLER_MARK), copy(callee)),
  );
  return choose(
    isMarked,
    passing,
    make(() => args, false),
  );
}

/** Makes the plan hold for a clone too. */
export function copyPlan(plan: LoopPlan, original: Node, copy: Node): void {
  for (const notes of [plan.holders, plan.calls, plan.polls, plan.stores] as Map<Node, unknown>[])
    if (notes.has(original)) notes.set(copy, notes.get(original));
  const originals: Node[] = [];
  forEachChild(original, (child) => originals.push(child));
  let i = 0;
  forEachChild(copy, (child) => copyPlan(plan, originals[i++], child));
}
