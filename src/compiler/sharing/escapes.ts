// Follows a value through the source: into variables, loops, callbacks and the module's own functions.
//
// Wherever some part of it is used in a way that is not evidently a read, the path to that part is noted as
// one that escapes. The source does not say what is there. If it is a number or a channel no harm is done,
// so the runtime judges each path against the value (runtime/proc/support/proofs.ts).

import {
  type Call,
  isCall,
  isMember,
  keyName,
  type Member,
  mentions,
  type Node,
  propertyName,
  type T,
  t,
} from "../ast.ts";
import { PATH, type Path } from "../output.ts";
import type { Binding, Owner } from "../scopes.ts";
import { startsIndirectly } from "../starts.ts";
import type { Storage } from "../storage.ts";
import { isVisitor, type Parents, VISITING_METHOD } from "./syntax.ts";

const MAX_STEPS = 12;
const MAX_FOLLOWED = 2000;
/** Functions that only read their arguments, and keep nothing of them. */
const READERS = /^(console\.(log|error|warn|info|debug|table)|Array\.isArray|Object\.(keys|hasOwn)|structuredClone)$/;

export class Escapes {
  /** By their text. The empty path is the whole value. */
  readonly paths = new Map<string, Path>();
  /** Some part is captured by a function that may be, or be called by, another goroutine. */
  isCaptured = false;
  private readonly followed = new Map<Binding, Set<string>>();
  private count = 0;

  constructor(
    private readonly storage: Storage,
    private readonly parents: Parents,
  ) {}

  get hasEscaped(): boolean {
    return this.paths.has("[]");
  }

  private escape(path: Path): void {
    this.paths.set(JSON.stringify(path), path);
  }

  /** The part at `path` is given to a variable or a pattern. */
  bind(target: Node | null, path: Path): void {
    if (target === null) return;
    if (target.type === "Identifier") this.follow(this.storage.scopes.bindingOf.get(target), path);
    else if (target.type === "AssignmentPattern") this.bind(target.left, path);
    else if (target.type === "ArrayPattern") {
      for (const item of target.elements)
        if (item?.type === "RestElement") this.escape([...path, PATH.items]);
        else this.bind(item, [...path, PATH.items]);
    } else if (target.type === "ObjectPattern") {
      for (const part of target.properties)
        if (part.type === "RestElement") this.escape([...path, PATH.any]);
        else this.bind(part.value, [...path, stepTo(keyName(part))]);
    } else this.escape(path);
  }

  private follow(binding: Binding | undefined, path: Path): void {
    if (++this.count > MAX_FOLLOWED) return this.escape([]);
    if (binding === undefined || binding.isModuleLevel || path.length > MAX_STEPS) return this.escape(path);
    const known = this.followed.get(binding) ?? new Set();
    if (this.hasEscaped || known.has(JSON.stringify(path))) return;
    this.followed.set(binding, known.add(JSON.stringify(path)));
    for (const { node, use, from } of binding.references) {
      const parent = this.parents.of(node);
      if (use === "read") this.use(node, path);
      // `x ||= y` gives the old value, and `x += y` converts it.
      else if (
        parent.type === "UpdateExpression" ||
        (parent.type === "AssignmentExpression" && parent.operator !== "=")
      )
        this.escape(path);
      this.isCaptured ||= this.mayMove(from, binding.owner);
    }
  }

  private mayMove(user: Owner, declaring: Owner): boolean {
    if (user === declaring) return false;
    const parent = this.parents.of(user.node);
    const isStarted = isCall(parent) && (this.isStart(parent) || startsIndirectly(this.storage, parent));
    const isNearGoroutines =
      (declaring.node as T.Function).async || ["go", "spawn"].some((name) => declaring.outerNames.has(name));
    if (isStarted || (user.node as T.Function).async || (isNearGoroutines && !isVisitor(user.node, parent)))
      return true;
    return this.mayMove(user.parent as Owner, declaring);
  }

  private isStart(call: Call): boolean {
    return /^(go|spawn)$/.test(this.storage.gortExport(call.callee) ?? "");
  }

  /** The expression `node` gives the part at `path`. */
  private use(node: Node, path: Path): void {
    const parent = this.parents.of(node);
    if (this.parents.isOnlyTested(node)) return;
    if (isMember(parent) && parent.object === node) return this.member(parent, path);
    if (isCall(parent) && parent.callee !== node)
      return this.argument(parent, parent.arguments.indexOf(node as never), path);
    switch (parent.type) {
      case "ConditionalExpression":
      case "LogicalExpression":
        return this.use(parent, path);
      case "SequenceExpression":
        return parent.expressions.at(-1) === node ? this.use(parent, path) : undefined;
      case "VariableDeclarator":
        return parent.init === node ? this.bind(parent.id, path) : undefined;
      case "AssignmentPattern":
        return this.bind(parent.left, path);
      case "AssignmentExpression":
        if (parent.operator !== "=") return this.escape(path);
        this.bind(parent.left, path);
        return this.use(parent, path);
      case "ForOfStatement":
        if (parent.await) return this.escape([...path, PATH.items]);
        return this.bind((parent.left as T.VariableDeclaration).declarations[0].id, [...path, PATH.items]);
      case "ForInStatement":
        return;
      case "SpreadElement":
        return this.spread(parent, path);
      case "BinaryExpression":
        return parent.operator === "in" && parent.right === node ? undefined : this.escape(path);
      default:
        return this.escape(path);
    }
  }

  private spread(node: T.SpreadElement, path: Path): void {
    const into = this.parents.of(node);
    if (into.type === "ArrayExpression" && into.elements.length === 1) this.use(into, [...path, PATH.copy]);
    else this.escape([...path, into.type === "ObjectExpression" ? PATH.any : PATH.items]);
  }

  private member(node: Member, path: Path): void {
    const parent = this.parents.of(node);
    const name = propertyName(node);
    if (this.parents.isTarget(node) || parent.type === "TaggedTemplateExpression") this.escape(path);
    else if (!isCall(parent) || parent.callee !== node) this.use(node, [...path, stepTo(name)]);
    else if (name === undefined) this.escape(path);
    else this.method(parent, name, path);
  }

  private method(call: Call, name: string, path: Path): void {
    const isFold = name.startsWith("reduce");
    const hasFirst = isFold && call.arguments.length > 1;
    if (VISITING_METHOD.test(name) && call.arguments.length > 0) {
      const [values, keys] = [PATH.values, PATH.keys].map((step) => [...path, step]);
      const given = isFold
        ? [hasFirst ? undefined : values, values, undefined]
        : /sort/i.test(name)
          ? [values, values]
          : [values, keys];
      // The next parameter is the collection itself.
      if (!this.callWith(call.arguments[0], [...given, path])) return this.escape(path);
    }
    const result = [...path, PATH.call + (hasFirst ? "forEach" : name)];
    this.escape([...result, PATH.nothing]);
    this.use(call, result);
  }

  private argument(call: Call, position: number, path: Path): void {
    const name = this.globalName(call.callee);
    const isAlone = call.arguments.length === 1;
    const onward = { "Object.values": PATH.call + PATH.any, "Object.entries": PATH.entries, "Array.from": PATH.copy }[
      name
    ];
    if (READERS.test(name) || (name === "JSON.stringify" && (isAlone || t.isNullLiteral(call.arguments[1])))) return;
    if (onward !== undefined && isAlone) return this.use(call, [...path, onward]);
    // The goroutine gets a copy.
    if (this.isStart(call) && position > 0) return;
    const started = this.storage.gortExport(call.callee);
    if (started === "parallelMap" ? position === 0 : started === "afterFunc" && position > 1) return;
    const isInPlace = call.arguments.slice(0, position).every((arg) => t.isExpression(arg));
    const given = Array.from({ length: position + 1 }, (_, i) => (i === position ? path : undefined));
    if (!isInPlace || !this.callWith(call.callee, given)) this.escape(path);
  }

  private globalName(callee: Node): string {
    if (!isMember(callee)) return this.storage.isGlobal(callee) ? (callee as T.Identifier).name : "";
    return this.storage.isGlobal(callee.object)
      ? `${(callee.object as T.Identifier).name}.${propertyName(callee)}`
      : "";
  }

  /** Gives each parameter its part, if the source shows the function. */
  private callWith(callee: Node, given: (Path | undefined)[]): boolean {
    if (/^(String|Number|Boolean)$/.test(this.globalName(callee))) {
      if (given[0] !== undefined) this.escape(given[0]);
      return true;
    }
    const fn = t.isFunction(callee) ? callee : this.storage.valueOf(this.storage.scopes.bindingOf.get(callee));
    if (!t.isFunction(fn) || fn.params.some((param) => t.isRestElement(param))) return false;
    if (!this.takesArguments.has(fn)) this.takesArguments.set(fn, mentions(fn).has("arguments"));
    if (this.takesArguments.get(fn)) return false;
    for (const [i, path] of given.entries()) if (path !== undefined) this.bind(fn.params[i] ?? null, path);
    return true;
  }

  private readonly takesArguments = new Map<Node, boolean>();
}

function stepTo(name: string | undefined): string {
  return name === undefined ? PATH.any : PATH.property + name;
}
