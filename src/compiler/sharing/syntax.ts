// What the passes in this folder ask about a node's place in the tree.

import { type Call, forEachChild, isCall, isMember, type Node, propertyName, t } from "../ast.ts";

/** The methods of arrays, Maps and Sets that call a function for each item, and are done with it when they return. */
export const VISITING_METHOD =
  /^(forEach|map|flatMap|filter|some|every|find|findLast|findIndex|findLastIndex|reduce|reduceRight|sort|toSorted)$/;

export function methodName(node: Node | undefined): string | undefined {
  return isCall(node) && isMember(node.callee) ? propertyName(node.callee) : undefined;
}

export function isVisitor(fn: Node, parent: Node): boolean {
  return VISITING_METHOD.test(methodName(parent) ?? "") && (parent as Call).arguments[0] === fn;
}

export class Parents {
  private readonly parents = new Map<Node, Node>();

  constructor(root: Node) {
    const visit = (node: Node): void =>
      forEachChild(node, (child) => {
        this.parents.set(child, node);
        visit(child);
      });
    visit(root);
  }

  of(node: Node): Node {
    return this.parents.get(node) as Node;
  }

  /** From the node's parent outwards. */
  around(node: Node): Node[] {
    const all: Node[] = [];
    for (let parent = this.parents.get(node); parent !== undefined; parent = this.parents.get(parent)) all.push(parent);
    return all;
  }

  /** Whether a member expression is assigned or deleted. */
  isTarget(node: Node): boolean {
    const parent = this.of(node);
    if (parent.type === "AssignmentExpression" || parent.type === "AssignmentPattern") return parent.left === node;
    if (parent.type === "ObjectProperty") return parent.value === node && this.of(parent).type === "ObjectPattern";
    const isDelete = t.isUnaryExpression(parent, { operator: "delete" });
    return isDelete || /^(UpdateExpression|ArrayPattern|RestElement)$/.test(parent.type);
  }

  /** Whether an expression's value is at most compared, or tested for its type or truth. */
  isOnlyTested(node: Node): boolean {
    const parent = this.of(node);
    if (parent.type === "UnaryExpression") return /^(typeof|void|!)$/.test(parent.operator);
    if (parent.type === "BinaryExpression") {
      const isWithNull = [parent.left, parent.right].some((side) => t.isNullLiteral(side));
      return /^[=!]==$/.test(parent.operator) || (/^[=!]=$/.test(parent.operator) && isWithNull);
    }
    return parent.type === "ExpressionStatement" || (parent as { test?: Node }).test === node;
  }
}
