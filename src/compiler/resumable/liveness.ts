// Finds the variables that may still be read after each suspension point. Only those are saved, so
// a local value pins its goroutine no longer than it is needed. Sets are bits of a bigint.

import { boundNames, forEachChild, isDeferred, isNameOnly, type Node, t } from "../ast.ts";
import type { Unit } from "../unit.ts";
import type { Step, SuspensionPoint } from "./steps.ts";

export interface LiveVariables {
  atEntry: bigint;
  namesOf(live: bigint): string[];
}

export function findLiveVariables(unit: Unit, body: Step[], locals: string[]): LiveVariables {
  const analysis = new Liveness(unit, locals);
  // What is live at the head of a loop flows back into its body, so repeat until that stops growing.
  let atEntry: bigint;
  do {
    analysis.grew = false;
    atEntry = analysis.before(body, 0n, 0n);
  } while (analysis.grew);
  for (const [point, live] of analysis.points) point.live = live;
  return { atEntry, namesOf: (live) => analysis.namesOf(live) };
}

class Liveness {
  readonly points = new Map<SuspensionPoint, bigint>();
  grew = false;
  /** By name. Variables get their bits as they turn out to be live somewhere. */
  private readonly bits = new Map<string, bigint>();
  private readonly names: string[] = [];
  private readonly locals: Set<string>;
  private readonly atLabel = new Map<string, bigint>();
  private readonly read = new Map<Node, bigint>();

  constructor(
    private readonly unit: Unit,
    locals: string[],
  ) {
    this.locals = new Set(locals);
  }

  namesOf(live: bigint): string[] {
    const digits = live.toString(2);
    const names: string[] = [];
    for (let i = digits.indexOf("1"); i >= 0; i = digits.indexOf("1", i + 1))
      names.push(this.names[digits.length - 1 - i]);
    return names;
  }

  private bit(name: string): bigint {
    if (!this.locals.has(name)) return 0n;
    if (!this.bits.has(name)) this.bits.set(name, 1n << BigInt(this.names.push(name) - 1));
    return this.bits.get(name) as bigint;
  }

  private reads(root: Node | undefined): bigint {
    if (root === undefined) return 0n;
    let found = this.read.get(root);
    if (found !== undefined) return found;
    found = 0n;
    const visit = (node: Node, isTarget: boolean): void => {
      const names = node.type === "Identifier" && !isTarget ? [node.name] : (this.unit.capturing.get(node) ?? []);
      for (const name of names) found = (found as bigint) | this.bit(name);
      forEachChild(
        node,
        (child, key) => isNameOnly(node, key) || isDeferred(node, key) || visit(child, isAssigned(node, key, isTarget)),
      );
    };
    visit(root, false);
    this.read.set(root, found);
    return found;
  }

  /** Only an assignment that is a whole step is sure to happen. */
  private overwrites(expression: Node): bigint {
    if (expression.type !== "AssignmentExpression" || expression.operator !== "=") return 0n;
    return boundNames(expression.left).reduce((bits, { name }) => bits | this.bit(name), 0n);
  }

  /** What is live before `steps`, given what is live after them and what an exception would need. */
  before(steps: Step[], after: bigint, onThrow: bigint): bigint {
    return steps.reduceRight((live, step) => this.beforeStep(step, live, onThrow) | onThrow, after);
  }

  private beforeStep(step: Step, after: bigint, onThrow: bigint): bigint {
    switch (step.kind) {
      case "do": {
        const kept = after & ~this.overwrites(step.expression);
        if (step.holding !== undefined) step.holding.live = kept | onThrow;
        return kept | this.reads(step.expression);
      }
      case "debugger":
        return after;
      case "if":
        return this.reads(step.test) | this.before(step.yes, after, onThrow) | this.before(step.no, after, onThrow);
      case "block":
        this.atLabel.set(step.label, after);
        return this.before(step.body, after, onThrow);
      case "break":
        return this.atLabel.get(step.label) as bigint;
      case "dispatch":
        return step.cases.reduce(
          (live, { test, label }) => live | this.reads(test) | (this.atLabel.get(label) as bigint),
          this.reads(step.subject) | (this.atLabel.get(step.otherwise) as bigint),
        );
      case "return":
      case "throw":
        return this.reads(step.value);
      case "try":
        return this.before(step.body, after, this.before(step.handler, after, onThrow) | onThrow);
      case "await": {
        const live = (after & ~this.bit(step.target)) | onThrow;
        this.points.set(step.point, live);
        if (step.holding !== undefined) step.holding.live = live;
        return live | this.reads(step.call);
      }
      case "loop": {
        this.atLabel.set(step.label, after);
        const known = this.points.get(step.point) ?? 0n;
        const head =
          known |
          onThrow |
          this.reads(step.test) |
          (step.test === undefined ? 0n : after) |
          this.before(step.body, known, onThrow);
        this.grew ||= head !== known;
        this.points.set(step.point, head);
        return head;
      }
    }
  }
}

function isAssigned(parent: Node, key: string, parentIsTarget: boolean): boolean {
  if (parent.type === "AssignmentExpression") return key === "left" && parent.operator === "=";
  if (!parentIsTarget || t.isExpression(parent)) return false;
  return key !== "right" && key !== "key";
}
