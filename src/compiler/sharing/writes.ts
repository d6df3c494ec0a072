// The reads and writes that a function makes through one variable, and whether a write can be seen.

import { isCall, isMember, type Node, propertyName, type T, t } from "../ast.ts";
import type { Binding, Scopes } from "../scopes.ts";
import { isVisitor, methodName, type Parents } from "./syntax.ts";

const MUTATORS =
  /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set|add|delete|clear|(write|set)[A-Z]\w*)$/;
const OPERATORS = /^(Binary|Unary|Logical|Conditional|Array|Object)Expression$|^(TemplateLiteral|ObjectProperty)$/;

/** Undefined for a computed key, or any item. */
type Step = string | undefined;

export interface Access {
  /** The variable that it is made through, which may hold a part of the first. */
  name: string;
  node: Node;
  time: number;
  isWrite: boolean;
  /** To what is read, or to the object that is changed. */
  path: Step[];
  /** What a write changes there. */
  key?: Step;
  /** It reads what a variable has taken from the first earlier. */
  isIndirect: boolean;
  /** It is made in a function that may run at any time. */
  isDeferred: boolean;
}

class Accesses {
  readonly all: Access[] = [];
  /** The paths that each other variable has been followed for. */
  private readonly bound = new Map<Binding, Set<string>>();

  constructor(
    private readonly scopes: Scopes,
    private readonly parents: Parents,
    private readonly first: Binding,
  ) {}

  /** With `isDerived`, the variable holds something that has been computed from the part at `path`. */
  through(binding: Binding, path: Step[], isDerived: boolean): void {
    for (const { node, use, time } of binding.references) {
      if (
        use !== "read" ||
        (this.parents.of(node).type === "VariableDeclarator" &&
          (this.parents.of(node) as T.VariableDeclarator).id === node)
      )
        continue;
      const isDeferred = this.isDeferred(node);
      const base = { name: binding.name, time, isIndirect: binding !== this.first && path.length > 0, isDeferred };
      let top: Node = node;
      const steps = [...path];
      for (
        let parent = this.parents.of(top);
        isMember(parent) && parent.object === top;
        parent = this.parents.of(top)
      ) {
        if (!isDerived) steps.push(propertyName(parent));
        top = parent;
      }
      const write = isDerived ? undefined : this.writeAt(top, node, steps);
      if (write !== undefined) this.all.push({ ...base, ...write, isWrite: true });
      else if (!this.isPassedOn(top, steps, isDerived)) {
        const parent = this.parents.of(top);
        const isMethod = !isDerived && top !== node && isCall(parent) && parent.callee === top;
        this.all.push({ ...base, node: top, isWrite: false, path: isMethod ? steps.slice(0, -1) : steps });
      }
    }
  }

  private isDeferred(node: Node): boolean {
    const around = this.parents.around(node);
    const inner = around.slice(0, around.indexOf(this.first.owner.node));
    return inner.some(
      (outer) => t.isClass(outer) || (t.isFunction(outer) && !isVisitor(outer, this.parents.of(outer))),
    );
  }

  private writeAt(top: Node, name: Node, steps: Step[]): Pick<Access, "node" | "path" | "key"> | undefined {
    const parent = this.parents.of(top);
    const isAssigned = top !== name && this.parents.isTarget(top) && /Expression$/.test(parent.type);
    if (isAssigned)
      return this.isUnused(parent, t.isAssignmentExpression(parent, { operator: "=" }))
        ? { node: parent, path: steps.slice(0, -1), key: steps.at(-1) }
        : undefined;
    if (!isCall(parent)) return undefined;
    if (t.matchesPattern(parent.callee, "Object.assign") && parent.arguments[0] === top && this.isUnused(parent, false))
      return { node: parent, path: steps };
    const method = parent.callee === top && top !== name ? (methodName(parent) ?? "") : "";
    return MUTATORS.test(method) && this.isUnused(parent, method === "push")
      ? { node: parent, path: steps.slice(0, -1) }
      : undefined;
  }

  /** An arrow gives the value of its body, whether or not anyone wants it. */
  private isUnused(node: Node, mayBeBody: boolean): boolean {
    const parent = this.parents.of(node);
    if (parent.type === "SequenceExpression")
      return parent.expressions.at(-1) !== node || this.isUnused(parent, mayBeBody);
    if (parent.type === "ArrowFunctionExpression") return mayBeBody;
    if (parent.type === "AssignmentExpression")
      return (
        parent.operator === "=" &&
        isMember(parent.left) &&
        t.isAssignmentExpression(node, { operator: "=" }) &&
        this.isUnused(parent, mayBeBody)
      );
    return (
      parent.type === "ExpressionStatement" ||
      t.isUnaryExpression(parent, { operator: "void" }) ||
      (parent as T.ForStatement).update === node
    );
  }

  /** Whether a value is of no consequence where it is read: it goes into a variable, which is followed, or back where it came from. */
  private isPassedOn(node: Node, path: Step[], isDerived: boolean): boolean {
    const parent = this.parents.of(node);
    if (path.length === 0 && this.parents.isOnlyTested(node)) return true;
    if (parent.type === "VariableDeclarator") return this.bind(parent.id, path, isDerived);
    if (parent.type === "ForOfStatement" && !parent.await)
      return this.bind((parent.left as T.VariableDeclaration).declarations[0].id, [...path, undefined], isDerived);
    if (isCall(parent) && parent.callee === node && methodName(parent) === "forEach") {
      const [visitor] = parent.arguments;
      const takesItems = visitor?.type === "ArrowFunctionExpression" && visitor.params.length < 3;
      return (
        takesItems &&
        this.bind(
          visitor.params[0] ?? t.objectPattern([]),
          isDerived ? path : [...path.slice(0, -1), undefined],
          isDerived,
        )
      );
    }
    if (parent.type === "AssignmentExpression" && parent.right === node)
      return (
        this.rootOf(parent.left) === this.first && (this.isUnused(parent, true) || this.isPassedOn(parent, path, true))
      );
    if (isMember(parent) && parent.property === node)
      return this.rootOf(parent) === this.first && this.parents.isTarget(parent);
    const isMath = isCall(parent) && isMember(parent.callee) && t.isIdentifier(parent.callee.object, { name: "Math" });
    return path.length > 0 && (isMath || OPERATORS.test(parent.type)) && this.isPassedOn(parent, path, true);
  }

  private rootOf(target: Node): Binding | undefined {
    if (!isMember(target)) return undefined;
    return this.rootOf(target.object) ?? this.scopes.bindingOf.get(target.object);
  }

  private bind(target: Node, path: Step[], isDerived: boolean): boolean {
    if (target.type === "ObjectPattern") {
      return target.properties.every(
        (part) =>
          part.type === "ObjectProperty" &&
          this.bind(
            part.value,
            isDerived ? path : [...path, part.computed ? undefined : (part.key as T.Identifier).name],
            isDerived,
          ),
      );
    }
    const binding = this.scopes.bindingOf.get(target);
    if (binding === undefined || binding.kind === "var" || binding.writes.length > 0) return false;
    const known = this.bound.get(binding) ?? new Set();
    const way = JSON.stringify([isDerived, path]);
    if (known.has(way)) return true;
    this.bound.set(binding, known.add(way));
    this.through(binding, path, isDerived);
    return true;
  }
}

export function findAccesses(binding: Binding, scopes: Scopes, parents: Parents): Access[] {
  const accesses = new Accesses(scopes, parents, binding);
  const mayChange = binding.references.some(
    ({ node, use }) => use === "read" && parents.of(node).type !== "BinaryExpression",
  );
  if (mayChange) accesses.through(binding, [], false);
  return accesses.all;
}

/** Whether one path may lead on to the other. A computed key is taken to be no `length`. */
function overlap(a: Step[], b: Step[]): boolean {
  const mayBeSame = (x: Step, y: Step): boolean =>
    x === y || (x === undefined && y !== "length") || (y === undefined && x !== "length");
  return a.every((step, i) => i >= b.length || mayBeSame(step, b[i]));
}

/** `source` is where the variable gets its value, so a loop around that starts with another object. */
export function isLost(write: Access, accesses: Access[], source: Node, parents: Parents): boolean {
  const outside = new Set([source, ...parents.around(source)]);
  const around = parents.around(write.node).filter((node) => !outside.has(node));
  const loops = around.filter((node) => t.isLoop(node) || t.isFunction(node));
  const changed = "key" in write ? [...write.path, write.key] : write.path;
  const maySee = (read: Access): boolean => {
    const places = parents.around(read.node);
    const isLater = read.isDeferred || (read.time > write.time && !places.includes(write.node));
    if (isLater && !read.isIndirect) return true;
    if (!overlap(read.path, changed)) return false;
    return isLater || read.path.length <= write.path.length || loops.some((loop) => places.includes(loop));
  };
  return !write.isDeferred && !accesses.some((read) => !read.isWrite && maySee(read));
}
