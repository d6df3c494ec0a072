// Finds the accesses to a constant that is declared as `share(…)`. Such a variable gets a shortcut for each name, which
// remembers what is behind the proxy, so they need no trap. It is only a guess: a shortcut works on any value, more slowly.

import { declare, forEachChild, id, type Node, propertyName, str, type T, t } from "../ast.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import { methodName } from "./syntax.ts";

/** What Maps, Sets and typed arrays have, which are no proxies. */
const OF_OTHERS = /^(length|size|buffer|byteLength|byteOffset)$/;
const KEEPS_KIND = /^(fill|map|filter|slice|concat|sort|reverse)$/;

function isArray(node: Node | undefined, storage: Storage, depth = 0): boolean {
  if (node === undefined || depth > 4) return false;
  if (node.type === "Identifier")
    return isArray(storage.valueOf(storage.scopes.bindingOf.get(node)), storage, depth + 1);
  if (node.type !== "CallExpression" && node.type !== "NewExpression") return node.type === "ArrayExpression";
  const owner = t.isMemberExpression(node.callee) ? node.callee.object : node.callee;
  const name = methodName(node) ?? "";
  return (
    storage.isGlobal(owner, "Array") ||
    name === "split" ||
    (KEEPS_KIND.test(name) && isArray(owner, storage, depth + 1))
  );
}

/** Whether V8 may quote this child in a message, as in "state.list is not iterable". */
function isQuoted(parent: Node, key: string): boolean {
  if (key === "callee" || key === "tag" || /^(SpreadElement|YieldExpression)$/.test(parent.type)) return true;
  if (key === "init") return t.isVariableDeclarator(parent) && t.isPattern(parent.id);
  return key === "right" && (t.isForOfStatement(parent) || t.isPattern((parent as T.AssignmentExpression).left));
}

export function noteShortcuts(unit: Unit, storage: Storage): void {
  if (!unit.importsShare) return;
  const names = new Map<Node, Map<string | undefined, string>>();
  const note = (node: T.MemberExpression): void => {
    const made = storage.valueOf(storage.scopes.bindingOf.get(node.object));
    if (!t.isCallExpression(made) || storage.gortExport(made.callee) !== "share" || t.isPrivateName(node.property))
      return;
    const [original] = made.arguments;
    const isField = !node.computed && !OF_OTHERS.test(propertyName(node) as string);
    if (!isField && !t.isObjectExpression(original) && !isArray(original, storage)) return;
    const field = propertyName(node);
    const byField = names.get(made) ?? new Map<string | undefined, string>();
    if (!byField.has(field)) {
      byField.set(field, unit.fresh("shortcut"));
      const shortcut = unit.callHelper("shortcut", ...(field === undefined ? [] : [str(field)]));
      unit.hoisted.push(declare("const", id(byField.get(field) as string), shortcut));
    }
    names.set(made, byField);
    unit.shortcuts.set(node, byField.get(field) as string);
  };
  const visit = (node: Node, quoted: boolean): void => {
    if (node.type === "MemberExpression" && !quoted) note(node);
    forEachChild(node, (child, key) => visit(child, isQuoted(node, key) || (quoted && key === "object")));
  };
  visit(unit.program, false);
}
