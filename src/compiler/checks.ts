// Errors for what cannot work in a goroutine, and warnings for what would not do what it seems to.

import { forEachChild, isDeferred, type Node, t } from "./ast.ts";
import type { Binding } from "./scopes.ts";
import type { Storage } from "./storage.ts";
import type { Unit } from "./unit.ts";

const MUTATORS = new Set([
  "push",
  "pop",
  "shift",
  "unshift",
  "splice",
  "sort",
  "reverse",
  "fill",
  "copyWithin",
  "set",
  "add",
  "delete",
  "clear",
]);

export function check(unit: Unit, storage: Storage): void {
  const warned = new Set<Binding>();
  const visit = (node: Node, inFunction: boolean): void => {
    if (node.type === "CallExpression") {
      if (storage.isGlobal(node.callee, "eval"))
        unit.fail(
          node,
          "direct eval is not supported, because it could reach any variable: use (0, eval)(code) or new Function",
        );
      const name = storage.gortExport(node.callee);
      if (!inFunction && (name === "go" || name === "spawn")) {
        unit.fail(
          node,
          `${name} cannot be called at the top level of a module, which runs on every thread: call it from main`,
        );
      }
    }
    const changed = inFunction ? changedVariable(node, storage) : undefined;
    if (changed !== undefined && !warned.has(changed)) {
      warned.add(changed);
      unit.warn(
        node,
        `every thread has its own \`${changed.name}\`, so other goroutines may not see this change. ` +
          "Share it with SharedMap, Slice or a Shared class, or say that it is per thread with threadLocal.",
      );
    }
    forEachChild(node, (child, key) => visit(child, inFunction || (isDeferred(node, key) && !runsAtOnce(node))));
  };
  const runsAtOnce = (node: Node): boolean =>
    node.type === "StaticBlock" ||
    unit.plain.has(node) ||
    (!t.isFunction(node) && (node as { static?: boolean }).static === true);
  visit(unit.program, false);
}

/** The module-level variable whose per-thread value this node evidently changes. */
function changedVariable(node: Node, storage: Storage): Binding | undefined {
  let target: Node;
  if (node.type === "AssignmentExpression") target = node.left;
  else if (node.type === "UpdateExpression" || t.isUnaryExpression(node, { operator: "delete" }))
    target = node.argument;
  else if (
    node.type === "CallExpression" &&
    t.isMemberExpression(node.callee) &&
    MUTATORS.has((node.callee.property as { name: string }).name)
  ) {
    target = node.callee.object;
    // A field of a class may well hold a shared object.
    if (target.type !== "Identifier" && t.isClass(firstValue(rootOf(target, storage)))) return undefined;
  } else return undefined;
  const binding = rootOf(target, storage);
  if (binding?.kind === "ownName" && binding.owner.parent === undefined)
    return target.type === "Identifier" ? undefined : binding;
  return binding?.isModuleLevel && isEvidentlyLocal(firstValue(binding), storage) ? binding : undefined;
}

function rootOf(node: Node, storage: Storage): Binding | undefined {
  return node.type === "MemberExpression" ? rootOf(node.object, storage) : storage.scopes.bindingOf.get(node);
}

function firstValue(binding: Binding | undefined): Node | undefined {
  if (binding?.kind === "ownName") return binding.scope;
  const value = binding?.references.find(({ use }) => use !== "read")?.value;
  return value === "primitive" ? undefined : value;
}

function isEvidentlyLocal(value: Node | undefined, storage: Storage): boolean {
  if (value?.type === "NewExpression") {
    const made = firstValue(storage.scopes.bindingOf.get(value.callee));
    return storage.isGlobal(value.callee) || (t.isClass(made) && !made.superClass);
  }
  if (value?.type === "CallExpression" && t.isMemberExpression(value.callee)) {
    const { object } = value.callee;
    return (
      (storage.isGlobal(object, "Array") && !t.isIdentifier(value.callee.property, { name: "isArray" })) ||
      isEvidentlyLocal(object, storage)
    );
  }
  return t.isArrayExpression(value) || t.isObjectExpression(value) || t.isClass(value);
}
