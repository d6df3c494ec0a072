// Errors for what cannot work in a goroutine.

import { forEachChild, isDeferred, type Node, t } from "../ast.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";

export function check(unit: Unit, storage: Storage): void {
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
    forEachChild(node, (child, key) => visit(child, inFunction || runsLater(unit, node, key)));
  };
  visit(unit.program, false);
}

/** Whether this child of `parent` runs only when the program calls or constructs something. */
export function runsLater(unit: Unit, parent: Node, key: string): boolean {
  const isStaticField = !t.isFunction(parent) && (parent as { static?: boolean }).static === true;
  return isDeferred(parent, key) && parent.type !== "StaticBlock" && !isStaticField && !unit.plain.has(parent);
}
