// Finds where the source evidently changes a module-level value. Whether that value is per thread
// shows only when the module has run, so the loader judges each place.

import { forEachChild, hasOwnThis, isField, type Node, propertyName, t } from "../ast.ts";
import type { ChangeInfo } from "../output.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import { runsLater } from "./checks.ts";

const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set|add|delete|clear)$/;

interface Surroundings {
  inFunction: boolean;
  /** The top-level declarator or static field whose initializer this is. */
  declarator?: Node;
  /** The module-level class that `this` is. */
  self?: Node;
}

export function findChanges(unit: Unit, storage: Storage): void {
  const topLevel = new Set<Node>(unit.program.body);
  const visit = (node: Node, parent: Node, around: Surroundings, owner?: Node): void => {
    const change = changeAt(unit, storage, node, around);
    if (change !== undefined && around.inFunction) unit.changes.push(change);
    else if (change !== undefined && around.declarator !== undefined)
      unit.initializerChanges.set(around.declarator, [
        ...(unit.initializerChanges.get(around.declarator) ?? []),
        unit.changes.push(change) - 1,
      ]);
    const isStatic = node.type === "StaticBlock" || (node as { static?: boolean }).static === true;
    const declares = node.type === "VariableDeclarator" ? topLevel.has(parent) : isField(node) && owner !== undefined;
    const declarator = declares ? node : around.declarator;
    forEachChild(node, (child, key) => {
      const inFunction = around.inFunction || runsLater(unit, node, key);
      const self = hasOwnThis(node, key) ? (isStatic ? owner : undefined) : around.self;
      const inner = t.isClass(node) ? (unit.statics.has(node) ? node : undefined) : owner;
      visit(child, node, { inFunction, declarator, self }, inner);
    });
  };
  visit(unit.program, unit.program, { inFunction: false });
}

function targetOf(node: Node): Node | undefined {
  if (node.type === "AssignmentExpression") return node.left;
  if (node.type === "UpdateExpression" || t.isUnaryExpression(node, { operator: "delete" })) return node.argument;
  if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return undefined;
  return MUTATORS.test(propertyName(node.callee) ?? "") ? node.callee.object : undefined;
}

function changeAt(unit: Unit, storage: Storage, node: Node, around: Surroundings): ChangeInfo | undefined {
  let root = targetOf(node);
  if (root === undefined || !node.loc) return undefined;
  const path: ChangeInfo["path"] = [];
  for (; root.type === "MemberExpression"; root = root.object) path.unshift(propertyName(root) ?? null);
  const variable = variableOf(unit, storage, root, around.self);
  if (variable === undefined) return undefined;
  const isCall = node.type === "CallExpression";
  return { ...variable, place: unit.place(node), path, isCall, inFunction: around.inFunction };
}

function variableOf(
  unit: Unit,
  storage: Storage,
  root: Node,
  self: Node | undefined,
): Pick<ChangeInfo, "name" | "from"> | undefined {
  if (storage.isGlobal(root, "globalThis")) return { name: "globalThis" };
  const binding = storage.scopes.bindingOf.get(root);
  const owner = root.type === "ThisExpression" ? self : binding?.kind === "ownName" ? binding.scope : undefined;
  if (owner !== undefined) return unit.statics.has(owner) ? { name: unit.names.get(owner) ?? "" } : undefined;
  if (!binding?.isModuleLevel) return undefined;
  const from = binding.kind === "import" ? unit.imported.get(binding.name) : undefined;
  return from === undefined || unit.imports[from.source].isProgram ? { name: binding.name, from } : undefined;
}
