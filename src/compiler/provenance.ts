// Follows a value back to the literals that have made it, through local variables, conditions and plain functions.
// An object that it finds has no symbols, getters or holes, no other prototype and no second owner.
//
// So a variable is followed only if its value leaves it once, and is otherwise only read, assigned to by name, or pushed
// to. A part that is read might be kept or changed, and is then unknown.

import { isCall, isMember, keyName, type Node, propertyName, type T, t, walk } from "./ast.ts";
import type { Binding, Reference } from "./scopes.ts";
import { Parents } from "./sharing/syntax.ts";
import type { Storage } from "./storage.ts";

/** As the runtime's `Literal`. An array has no `keys`, and a list has one part for all its items, or none if it is empty. */
interface Container {
  kind: "fixed" | "open" | "list";
  isArray: boolean;
  keys: string[];
  parts: Made[];
  isOptional?: boolean;
  /** What is added to it later may be read, or may be there already. */
  isExposed?: boolean;
}

/** A "constant" is a string or a boolean that is always the same. */
export type Made = Container | "constant" | "primitive" | "unknown";

export interface Trace {
  made: Made;
  /** No variable has held any part of it. */
  isUnnamed: boolean;
  /** The literals on the way that spread something. */
  spreads: T.ObjectExpression[];
}

type Next = (node: Node | null | undefined) => Made;

const MAX_DEPTH = 12;
const MAX_PARTS = 64;
const MAX_STEPS = 1000;

/** The `value` in `await anything.send(value)`. */
export function sentValueOf(node: Node): Node | undefined {
  const call = node.type === "AwaitExpression" ? node.argument : undefined;
  if (call?.type !== "CallExpression" || call.callee.type !== "MemberExpression") return undefined;
  return propertyName(call.callee) === "send" && call.arguments.length === 1 ? call.arguments[0] : undefined;
}

function listOf(items: Made[]): Container {
  const parts = items.length === 0 ? [] : [items.reduce(either)];
  return {
    kind: "list",
    isArray: true,
    keys: [],
    parts: parts.map((part) => (part === "constant" ? "primitive" : part)),
  };
}

function either(a: Made, b: Made): Made {
  if (a === "unknown" || b === "unknown") return "unknown";
  if (typeof a !== "object") return typeof b === "object" ? { ...b, isOptional: true } : "primitive";
  if (typeof b !== "object") return either(b, a);
  if (a.isArray !== b.isArray) return "unknown";
  const both = a.isArray ? listOf([...a.parts, ...b.parts]) : { ...a, kind: "open" as const, keys: [], parts: [] };
  return { ...both, isOptional: a.isOptional || b.isOptional, isExposed: !a.isArray || a.isExposed || b.isExposed };
}

/** An undefined `key` may be any. */
function afterRead(made: Container, key: string | undefined): Made {
  if (made.isArray && key === "length") return made;
  const position = key === undefined ? -1 : made.keys.indexOf(key);
  const isRead = (i: number): boolean => made.isArray || key === undefined || i === position;
  const parts = made.parts.map((part, i) => (isRead(i) && typeof part === "object" ? "unknown" : part));
  return { ...made, parts, isExposed: made.isExposed || position < 0 };
}

function afterPush(made: Container, items: Made[]): Made {
  return { ...made, ...listOf(made.isExposed ? ["unknown"] : [...made.parts, ...items]) };
}

function afterStore(made: Container, key: string | undefined, value: Made): Made {
  if (made.isArray || key === undefined || key === "__proto__") return "unknown";
  if (made.keys.includes(key))
    return { ...made, kind: "open", parts: made.parts.map((part, i) => (made.keys[i] === key ? "unknown" : part)) };
  const part = made.isExposed ? "unknown" : value;
  return { ...made, kind: "open", keys: [...made.keys, key], parts: [...made.parts, part] };
}

export class Provenance {
  private readonly parents: Parents;
  private current: Trace = { made: "unknown", isUnnamed: true, spreads: [] };
  private steps = 0;

  constructor(
    program: Node,
    private readonly storage: Storage,
  ) {
    this.parents = new Parents(program);
  }

  trace(value: Node): Trace {
    this.current = { made: "unknown", isUnnamed: true, spreads: [] };
    this.steps = 0;
    this.current.made = this.follow(value, 0);
    return this.current;
  }

  private follow(node: Node | null | undefined, depth: number): Made {
    if (!node || depth > MAX_DEPTH || ++this.steps > MAX_STEPS) return "unknown";
    const next = (inner: Node | null | undefined): Made => this.follow(inner, depth + 1);
    switch (node.type) {
      case "StringLiteral":
      case "BooleanLiteral":
        return "constant";
      case "NullLiteral":
      case "NumericLiteral":
      case "TemplateLiteral":
      case "UnaryExpression":
      case "BinaryExpression":
        return "primitive";
      case "ConditionalExpression":
        return either(next(node.consequent), next(node.alternate));
      case "LogicalExpression":
        return node.operator === "&&" ? either("primitive", next(node.right)) : "unknown";
      case "CallExpression":
        return this.resultsOf(node)?.map(next).reduce(either) ?? "unknown";
      case "ArrayExpression":
        return this.followArray(node, next);
      case "ObjectExpression":
        return this.followObject(node, next);
      case "Identifier":
        return this.storage.isGlobal(node, "undefined") ? "primitive" : this.followVariable(node, next);
      default:
        return "unknown";
    }
  }

  private followArray({ elements }: T.ArrayExpression, next: Next): Made {
    if (elements.includes(null)) return "unknown";
    if (elements.length > MAX_PARTS || elements.some((item) => t.isSpreadElement(item))) return listOf(["unknown"]);
    return { kind: "fixed", isArray: true, keys: [], parts: elements.map(next) };
  }

  private followObject(node: T.ObjectExpression, next: Next): Made {
    const { properties } = node;
    if (properties.some((property) => property.type === "SpreadElement")) this.current.spreads.push(node);
    const keys = properties.map((property) => (property.type === "ObjectProperty" ? keyName(property) : undefined));
    // An object lists its indexes first.
    const isPlain = keys.every((key) => key !== undefined && !/^(\d|__proto__$)/.test(key));
    if (!isPlain || keys.length > MAX_PARTS || new Set(keys).size < keys.length) return "unknown";
    const parts = properties.map((property) => next((property as T.ObjectProperty).value));
    return { kind: "fixed", isArray: false, keys: keys as string[], parts };
  }

  /** What a plain function returns, if it never runs off its end. */
  private resultsOf({ callee }: T.CallExpression): (Node | null | undefined)[] | undefined {
    const fn = this.storage.valueOf(this.storage.scopes.bindingOf.get(callee));
    if (!t.isFunction(fn) || fn.async || fn.generator) return undefined;
    if (fn.body.type !== "BlockStatement") return [fn.body];
    if (fn.body.body.at(-1)?.type !== "ReturnStatement") return undefined;
    const results: (Node | null | undefined)[] = [];
    walk(fn.body, (inner) => {
      if (inner.type === "ReturnStatement") results.push(inner.argument);
      return !t.isFunction(inner);
    });
    return results;
  }

  private followVariable(node: T.Identifier, next: Next): Made {
    const binding = this.storage.scopes.bindingOf.get(node);
    if (binding === undefined || !/^(const|let)$/.test(binding.kind) || binding.isModuleLevel) return "unknown";
    const { references, owner } = binding;
    if (references.some(({ from }) => from !== owner)) return "unknown";
    const reads = references.filter(({ use }) => use === "read");
    const exits = reads.filter((read) => !this.isInnerUse(read.node));
    if (!exits.some((exit) => exit.node === node) || !this.leavesOnce(binding, exits)) return "unknown";
    const stores = references.filter(({ use }) => use !== "read");
    let made = stores.map((store) => next(this.valueStoredBy(store))).reduce(either);
    if (stores.length > 1 && !(typeof made === "object" && made.isArray)) return "unknown";
    for (const read of reads)
      if (typeof made === "object" && !exits.includes(read)) made = this.afterUse(made, read.node, next);
    if (typeof made === "object") this.current.isUnnamed = false;
    return made;
  }

  /** The result of an assignment would be a second way to it. */
  private valueStoredBy({ node }: Reference): Node | null | undefined {
    const store = this.parents.of(node);
    if (store.type === "VariableDeclarator") return store.init;
    return this.isPlainAssignment(store) ? store.right : undefined;
  }

  private isPlainAssignment(node: Node): node is T.AssignmentExpression {
    return t.isAssignmentExpression(node, { operator: "=" }) && t.isExpressionStatement(this.parents.of(node));
  }

  private isInnerUse(node: Node): boolean {
    const user = this.parents.of(node);
    return (isMember(user) && user.object === node) || (t.isForOfStatement(user) && user.right === node);
  }

  private leavesOnce({ scope, references }: Binding, exits: Reference[]): boolean {
    const around = (node: Node): Node[] => {
      const all = this.parents.around(node);
      return all.slice(0, all.indexOf(scope) + 1);
    };
    if (exits.every(({ node }) => t.isReturnStatement(this.parents.of(node)))) return true;
    const isReplaced = ({ node }: Reference): boolean =>
      this.isSentAndReplaced(node, references) && !around(node).some((outer) => t.isTryStatement(outer));
    const [other, ...more] = exits.filter((exit) => !isReplaced(exit));
    if (other === undefined) return true;
    const isLast = exits.every(({ time }) => time <= other.time);
    return more.length === 0 && isLast && !around(other.node).some((outer) => t.isLoop(outer));
  }

  /** As in `await out.send(batch); batch = [];`. */
  private isSentAndReplaced(node: Node, references: Reference[]): boolean {
    const [, sending, statement, block] = this.parents.around(node);
    if (sentValueOf(sending) !== node || !t.isExpressionStatement(statement) || !t.isBlockStatement(block))
      return false;
    const next = block.body[block.body.indexOf(statement) + 1];
    const target = t.isExpressionStatement(next) && this.isPlainAssignment(next.expression) && next.expression.left;
    return references.some((reference) => reference.node === target);
  }

  private afterUse(made: Container, variable: Node, next: Next): Made {
    const user = this.parents.of(variable);
    if (!isMember(user)) return made.isArray ? afterRead(made, undefined) : "unknown";
    const key = propertyName(user);
    const outer = this.parents.of(user);
    if (isCall(outer) && outer.callee === user)
      return made.isArray && key === "push" ? afterPush(made, outer.arguments.map(next)) : "unknown";
    if (t.isTaggedTemplateExpression(outer) || (t.isForXStatement(outer) && outer.left === user)) return "unknown";
    if (!this.parents.isTarget(user)) return afterRead(made, key);
    return afterStore(made, key, this.isPlainAssignment(outer) ? next(outer.right) : "unknown");
  }
}
