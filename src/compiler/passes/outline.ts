// Lists the extents of the program's functions and class bodies, so that a place in the source has a name. This runs
// before functions are taken apart, since their parts keep only their places.

import { forEachChild, keyName, type Node, type T, t } from "../ast.ts";
import type { Unit } from "../unit.ts";

export function outlineFunctions(unit: Unit): void {
  const titleOf = (node: Node, parent: Node, owner: string): string | undefined => {
    if (node.type === "ClassBody") return owner === "" ? "<fields>" : `${owner}.<fields>`;
    const title = t.isFunction(node) ? unit.titles.get(node) : undefined;
    return title !== undefined && parent.type === "ClassBody" ? (methodTitle(owner, node) ?? title) : title;
  };
  const visit = (node: Node, parent: Node, owner: string): void => {
    const title = titleOf(node, parent, owner);
    if (title !== undefined && node.loc) {
      const { start, end } = node.loc;
      unit.outline.set(start.index, [title, start.line, start.column + 1, end.line, end.column + 1]);
    }
    forEachChild(node, (child) => visit(child, node, t.isClass(node) ? (unit.names.get(node) ?? "") : owner));
  };
  visit(unit.program, unit.program, "");
}

/** See desugar/shared-classes.ts. */
export function readable(name: string): string {
  return name.replace(/^\$private\$\d+\$fields$/, "<fields>").replace(/^\$private\$\d+\$/, "#");
}

function methodTitle(owner: string, method: Node): string | undefined {
  const name = keyName(method as T.ClassMethod);
  if (name === undefined || owner === "") return undefined;
  return name === "constructor" ? `new ${owner}` : `${owner}.${readable(name)}`;
}
