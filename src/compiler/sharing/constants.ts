// Tells the runtime of plain data that cannot change, which then does not pin a goroutine: what the
// program freezes, and what is fresh, captured and only read.

import {
  contains,
  declare,
  type Expression,
  id,
  isCall,
  isMember,
  isResumable,
  located,
  type Node,
  propertyName,
  type T,
  t,
  walk,
} from "../ast.ts";
import type { Path } from "../output.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import { Escapes } from "./escapes.ts";
import { FreshParts } from "./freshness.ts";
import { Parents } from "./syntax.ts";

/** Nobody captures that only to read it. */
function isEmpty(node: Node): boolean {
  const parts = t.isArrayExpression(node)
    ? node.elements
    : t.isObjectExpression(node)
      ? node.properties
      : (node as T.NewExpression).arguments;
  return parts?.length === 0 && !t.isCallExpression(node);
}

function waitsInLoop(fn: T.Function): boolean {
  return contains(
    fn.body,
    (node) => t.isLoop(node) && (t.isForOfStatement(node, { await: true }) || contains(node, t.isAwaitExpression)),
  );
}

/** A goroutine's copies of its arguments are fresh too. That is worth proving for a worker, which they would pin for long. */
function noteReadParameters(unit: Unit, fn: T.Function, newEscapes: () => Escapes): void {
  const read = fn.params.flatMap((param, position): [number, Path[]][] => {
    if (param.type !== "Identifier" || unit.typedPrimitive.has(param)) return [];
    const escapes = newEscapes();
    escapes.bind(param, []);
    return escapes.hasEscaped ? [] : [[position, [...escapes.paths.values()]]];
  });
  if (read.length > 0) unit.readParameters.set(fn, read);
}

export function noteConstants(unit: Unit, storage: Storage): void {
  const parents = new Parents(unit.program);
  // Each proof is about the tree as it is now.
  const edits: (() => void)[] = [];
  const isFreeze = (node: Node): boolean =>
    isMember(node) && storage.isGlobal(node.object, "Object") && propertyName(node) === "freeze";

  walk(unit.program, (node) => {
    if (isCall(node)) {
      const args = node.arguments;
      if (isFreeze(node.callee) && t.isExpression(args[0]))
        edits.push(() => args.splice(0, 1, unit.callHelper("freezing", args[0] as Expression)));
      for (const [i, arg] of args.entries())
        if (isFreeze(arg)) edits.push(() => args.splice(i, 1, unit.helper("freeze")));
    }
    if (isResumable(node) && waitsInLoop(node)) noteReadParameters(unit, node, () => new Escapes(storage, parents));
    if (node.type !== "VariableDeclarator" || !node.init) return;
    const fresh = new FreshParts(storage, node.init);
    const freshness = fresh.of(node.init);
    if (freshness === 0 || isEmpty(node.init)) return;
    const escapes = new Escapes(storage, parents);
    escapes.bind(node.id, []);
    if (escapes.hasEscaped || !escapes.isCaptured) return;
    edits.push(() => {
      const proof = unit.fresh("proof");
      const facts = [freshness, [...escapes.paths.values()]].map((fact) => t.valueToNode(fact) as Expression);
      unit.hoisted.push(declare("const", id(proof), unit.callHelper("newProof", ...facts)));
      for (const callee of fresh.unsure)
        callee.object = unit.callHelper("receiving", id(proof), callee.object as Expression);
      node.init = located(unit.callHelper("proving", id(proof), node.init as Expression), node);
    });
  });
  for (const edit of edits) edit();
}
