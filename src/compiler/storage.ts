// Decides where each variable lives. Most stay native variables, and a closure captures their
// value. One that can change after it is captured needs a cell, which the closures share.

import { type Expression, isResumable, type Node, t } from "./ast.ts";
import type { Binding, Owner, Reference, Scopes } from "./scopes.ts";
import type { Unit } from "./unit.ts";

const PRIMITIVE_CALLS = new Set(["Number", "String", "Boolean", "BigInt", "parseInt", "parseFloat"]);
const NODE_GLOBALS =
  /^(Abort(Controller|Signal)|Blob|Buffer|Headers|Request|Response|Text(De|En)coder|URL(SearchParams)?|(set|clear)(Timeout|Interval|Immediate)|atob|btoa|console|crypto|fetch|performance|process|queueMicrotask|structuredClone)$/;

export class Storage {
  private readonly cells = new Map<Binding, boolean>();
  private readonly primitives = new Map<Binding, boolean>();
  private readonly constants = new Map<Binding, boolean>();

  constructor(
    private readonly unit: Unit,
    readonly scopes: Scopes,
  ) {}

  isGlobal(node: Node, name?: string): boolean {
    if (node.type !== "Identifier" || this.scopes.bindingOf.has(node) || node.name.startsWith(this.unit.prefix))
      return false;
    return name === undefined || node.name === name;
  }

  /** A global that is always there, and that no program has reason to assign. */
  isBuiltIn(node: Node): boolean {
    return (
      node.type === "Identifier" &&
      this.isGlobal(node) &&
      (Object.hasOwn(globalThis, node.name) || NODE_GLOBALS.test(node.name))
    );
  }

  /** The name under which `gort` exports what `node` refers to. */
  gortExport(node: Node): string | undefined {
    if (node.type === "MemberExpression" && !node.computed && this.gortExport(node.object) === "*")
      return (node.property as { name: string }).name;
    const binding = this.scopes.bindingOf.get(node);
    return binding?.kind === "import" ? this.unit.gortExport(binding.name) : undefined;
  }

  /** Whether it keeps its first value. */
  isConstant(binding: Binding): boolean {
    return remember(
      this.constants,
      binding,
      () => binding.kind === "const" || (binding.kind !== "var" && binding.writes.length === 0),
    );
  }

  /** What a constant is declared as. */
  valueOf(binding: Binding | undefined): Expression | undefined {
    if (binding === undefined || !this.isConstant(binding)) return undefined;
    const value = binding.references.find(({ use }) => use === "declare")?.value;
    return value === "primitive" ? undefined : value;
  }

  needsCell(binding: Binding): boolean {
    return remember(this.cells, binding, () => {
      if (binding.kind === "import" || binding.kind === "ownName" || binding.kind === "uninitialized") return false;
      if (binding.isModuleLevel) return !this.isConstant(binding);
      if (binding.isIrregular) return true;
      const captured = binding.references.filter(({ from }) => from !== binding.owner);
      if (captured.length === 0) return false;
      if (captured.some(({ from }) => createdAt(from, binding.owner) < binding.initializedAt)) return true;
      return !this.isConstant(binding) && !changesOnlyBetweenIterations(binding, captured);
    });
  }

  /** Whether a variable may be given a local value after its first. */
  isSticky(binding: Binding): boolean {
    if (this.isConstant(binding) || binding.references.some(({ node }) => this.unit.typedPrimitive.has(node)))
      return false;
    return binding.writes.some(
      ({ value }) => value !== "primitive" && (value === undefined || !this.isPortable(value)),
    );
  }

  private isPortable(node: Expression): boolean {
    if (node.type === "CallExpression" && this.gortExport(node.callee) === "share") return true;
    return this.isPrimitive(node) || (node.type === "NewExpression" && this.gortExport(node.callee) !== undefined);
  }

  /** Whether a variable may be given a local value that is not frozen. */
  isGivenPlainData({ writes }: Binding): boolean {
    const isFrozen = (node: Node): boolean =>
      node.type === "CallExpression" && t.matchesPattern(node.callee, "Object.freeze");
    return writes.some(
      ({ value }) => value !== "primitive" && (value === undefined || !(this.isPortable(value) || isFrozen(value))),
    );
  }

  /** Whether the source shows that an expression's value is not an object. */
  isPrimitive(node: Node): boolean {
    switch (node.type) {
      case "ConditionalExpression":
        return this.isPrimitive(node.consequent) && this.isPrimitive(node.alternate);
      case "LogicalExpression":
        return this.isPrimitive(node.left) && this.isPrimitive(node.right);
      case "CallExpression":
        return t.isMemberExpression(node.callee)
          ? this.isGlobal(node.callee.object, "Math")
          : this.isConversion(node.callee);
      case "Identifier":
        return this.holdsPrimitives(node);
      default:
        return /^(Binary|Unary|Update)Expression$|^(Numeric|String|Boolean|BigInt|Null|Template)Literal$/.test(
          node.type,
        );
    }
  }

  private isConversion(callee: Node): boolean {
    return callee.type === "Identifier" && PRIMITIVE_CALLS.has(callee.name) && this.isGlobal(callee);
  }

  private holdsPrimitives(node: Node & { name: string }): boolean {
    const binding = this.scopes.bindingOf.get(node);
    if (binding === undefined) return ["undefined", "NaN", "Infinity"].includes(node.name);
    if (binding.kind === "import" || binding.kind === "ownName") return false;
    const stored = ({ use, value }: Reference): boolean =>
      use === "read" || value === "primitive" || (value !== undefined && this.isPrimitive(value));
    // A variable that is met again while it is being judged counts as unknown.
    if (!this.primitives.has(binding))
      this.primitives.set(binding, false).set(binding, binding.references.every(stored));
    return this.primitives.get(binding) === true;
  }

  /** A second reference to a variable, if reading it twice is the same as reading it once. */
  repeat(node: Expression): Expression | undefined {
    const binding = this.scopes.bindingOf.get(node);
    const reference = this.scopes.referenceOf.get(node);
    if (binding === undefined || reference === undefined || binding.kind === "import" || this.needsCell(binding))
      return undefined;
    const copy = t.identifier(binding.name);
    binding.references.push({ ...reference, node: copy });
    this.scopes.bindingOf.set(copy, binding);
    this.scopes.referenceOf.set(copy, reference);
    return copy;
  }

  /** Whether a native variable would have thrown here, where a hoisted one just has no value yet. */
  isTooEarly(binding: Binding, reference: Reference): boolean {
    if (binding.kind === "uninitialized") return true;
    const isLexical = binding.kind === "let" || binding.kind === "const";
    return (
      isLexical &&
      isResumable(binding.owner.node) &&
      reference.from === binding.owner &&
      reference.time < binding.initializedAt
    );
  }
}

function remember<K>(cache: Map<K, boolean>, key: K, decide: () => boolean): boolean {
  if (!cache.has(key)) cache.set(key, decide());
  return cache.get(key) === true;
}

/** When `declaring` makes the function that is, or contains, `user`. */
function createdAt(user: Owner, declaring: Owner): number {
  return user.parent === declaring ? user.createdAt : createdAt(user.parent as Owner, declaring);
}

/** Each iteration of `for (let i = 0; i < n; i++)` has its own `i`, which its body never sees change. */
function changesOnlyBetweenIterations(binding: Binding, captured: Reference[]): boolean {
  const { head } = binding;
  if (head === undefined || captured.some(({ time }) => time < head.until)) return false;
  return binding.writes.every(({ time }) => time >= head.updateFrom && time < head.until);
}
