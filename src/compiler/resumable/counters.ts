// Finds the variables that a loop does arithmetic on. V8 keeps a number in a register only if every
// way into the loop brings a number, and otherwise boxes it on each turn. So these start as zero, and
// their restored values are tested. The guess may be wrong: that costs speed, and changes no value.

import { type Expression, walk } from "../ast.ts";
import { childrenOf, type Step, someStep } from "./steps.ts";

const ARITHMETIC = /^([-+*/%&|^]|\*\*|<<|>>>?)=?$/;

function addTargets(root: Expression, found: Set<string>): void {
  walk(root, (node) => {
    if (node.type === "UpdateExpression" && node.argument.type === "Identifier") found.add(node.argument.name);
    if (node.type !== "AssignmentExpression" || node.left.type !== "Identifier") return;
    const { operator } = node.operator === "=" && node.right.type === "BinaryExpression" ? node.right : node;
    const isChoice = node.operator === "=" && ["ConditionalExpression", "CallExpression"].includes(node.right.type);
    if (ARITHMETIC.test(operator) || (isChoice && mentions(node.right, node.left.name))) found.add(node.left.name);
  });
}

function mentions(root: Expression, name: string): boolean {
  let found = false;
  walk(root, (node) => {
    found ||= node.type === "Identifier" && node.name === name;
  });
  return found;
}

export function findCounters(steps: Step[], isInLoop = false, found = new Set<string>()): Set<string> {
  for (const step of steps) {
    if (isInLoop && step.kind === "do") addTargets(step.expression, found);
    for (const inner of childrenOf(step)) findCounters(inner, isInLoop || step.kind === "loop", found);
  }
  return found;
}

const NUMERIC = /^([-+*/%&|^]|\*\*|<<|>>>?|[<>]=?)=?$/;

/** The variables that a loop computes with. V8 tests and unboxes them on each turn, unless it knows their types before. */
export function findOperands(loop: Step & { kind: "loop" }): Set<string> {
  const found = new Set<string>();
  const add = (root: Expression | undefined): void => {
    if (root === undefined) return;
    walk(root, (node) => {
      if (node.type !== "BinaryExpression" && node.type !== "AssignmentExpression") return;
      for (const side of NUMERIC.test(node.operator) ? [node.left, node.right] : [])
        if (side.type === "Identifier") found.add(side.name);
    });
  };
  someStep([loop], (step) => {
    add(step.kind === "do" ? step.expression : "test" in step ? step.test : undefined);
    return false;
  });
  return found;
}
