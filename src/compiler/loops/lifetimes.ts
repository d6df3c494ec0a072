// Which variables of a plain function are worth holding at a place: those that have their values there, and are named
// later in the source or in a loop around it.

import { boundNames, forEachChild, isNameOnly, type Node, t } from "../ast.ts";

interface Variable {
  name: string;
  /** How many loops were around its declaration. */
  depth: number;
}

export class Lifetimes {
  /** Positions count the nodes, in the order of the source. */
  private readonly starts = new Map<Node, number>();
  private readonly ends = new Map<Node, number>();
  private readonly lastUse = new Map<string, number>();
  private readonly variables: Variable[] = [];
  /** Where each loop around the present place starts to repeat. */
  private readonly loops: number[] = [];

  constructor(root: Node) {
    this.number(root);
  }

  private number(node: Node): void {
    const position = this.starts.set(node, this.starts.size).size;
    if (node.type === "Identifier") this.lastUse.set(node.name, position);
    else if (node.type === "ThisExpression" || node.type === "Super") this.lastUse.set("this", position);
    const children: Node[] = [];
    forEachChild(node, (child, key) => isNameOnly(node, key) || children.push(child));
    // A pattern's targets and defaults come after its value.
    const isPattern = t.isPattern(children[0]) && (t.isVariableDeclarator(node) || t.isAssignmentExpression(node));
    for (const child of isPattern ? children.reverse() : children) this.number(child);
    this.ends.set(node, this.starts.size);
  }

  /** It is needed until the function returns. */
  keep(name: string): void {
    this.lastUse.set(name, Infinity);
  }

  declare(name: string): void {
    this.variables.push({ name, depth: this.loops.length });
  }

  has(name: string): boolean {
    return this.variables.some((variable) => variable.name === name);
  }

  declareAll(target: Node): void {
    for (const { name } of boundNames(target)) this.declare(name);
  }

  inScope(visit: () => void): void {
    const { length } = this.variables;
    visit();
    this.variables.length = length;
  }

  /** `head` is the part of the loop that runs only once. */
  inLoop(loop: Node, head: Node | null | undefined, visit: () => void): void {
    this.loops.push((head && this.ends.get(head)) ?? (this.starts.get(loop) as number));
    this.inScope(visit);
    this.loops.pop();
  }

  /** After `node` has run, or with none in the next turn of the innermost loop. */
  liveAfter(node?: Node): string[] {
    const here = (node && this.ends.get(node)) ?? (this.loops.at(-1) as number);
    return this.variables.flatMap(({ name, depth }) =>
      (this.lastUse.get(name) ?? 0) > (this.loops[depth] ?? here) ? [name] : [],
    );
  }
}
