// In an innermost loop, a variable that may be a Slice of numbers is opened once, before the loop. It gets a _window_ for
// each kind of item, and all but that of its own kind are empty. V8 drops the kinds that never come, and whatever fits
// no window makes the original call.
//
//   a.get(i)   becomes   (k = i, typeof k === "number" && (k | 0) === k && k >>> 0 < itemCount(aFloat) ? getFloatItem(aFirst + k) : …)
//
// `itemCount` reads the length from the store, and is zero once the slice has moved to another. A counted loop that only
// does arithmetic can neither resize a slice nor wait for a goroutine that does, so it reads each length just once.
//
// These locals hold addresses, so they are in no frame. A loop that is resumed opens its slices again.

import {
  and,
  assign,
  binary,
  block,
  bool,
  call,
  choose,
  contains,
  dot,
  type Expression,
  equals,
  forEachChild,
  id,
  isDeferred,
  isResumable,
  located,
  mapChildren,
  type Node,
  nothing,
  num,
  or,
  propertyName,
  type Statement,
  statement,
  str,
  type T,
  t,
} from "../ast.ts";
import type { Binding } from "../scopes.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import { callDetector } from "./lines.ts";

const ARGUMENT_COUNTS: Record<string, number> = { get: 1, set: 2 };

const ARITHMETIC =
  /^(Identifier|(Numeric|Boolean)Literal|(Binary|Unary|Update|Logical|Conditional|Assignment|Sequence)Expression|Variable\w+|(Block|If|Expression|Break|Continue|Return)Statement)$/;

export function openSlicesInLoops(unit: Unit, storage: Storage): void {
  if (!/\bSlice\b/.test(unit.source)) return;
  const visit = (node: Node, parent: Node, resumable: boolean): Node => {
    mapChildren(node, (child, key) => visit(child, node, isDeferred(node, key) ? isResumable(node) : resumable));
    if (!isPlainLoop(node) || (parent.type === "LabeledStatement" && !resumable)) return node;
    const opening = new Windows(unit, storage, node).open();
    if (opening.length === 0) return node;
    if (!resumable) return located(block([...opening, node]), node);
    unit.beforeLoop.set(node, opening);
    return node;
  };
  visit(unit.program, unit.program, false);
}

type Loop = T.ForStatement | T.WhileStatement | T.DoWhileStatement;

/** Nothing inside it can suspend. If it answers the collector in place, its record has the stores. */
function isPlainLoop(node: Node): node is Loop {
  const suspends = (inner: Node): boolean =>
    inner !== node && (t.isLoop(inner) || t.isAwaitExpression(inner) || t.isYieldExpression(inner));
  return t.isLoop(node) && !t.isForXStatement(node) && !contains(node, suspends);
}

const KINDS = ["Float", "Int", "Byte"];
const ITEM_BYTES = [8, 4, 1];

interface Opened {
  /** By kind: the address of its window, or in a loop that reads it once the length there. */
  windows: string[];
  first: string;
  store: string;
}

class Windows {
  private readonly slices = new Map<Binding, Opened>();
  private readonly locals: string[] = [];
  /** Only in a loop that reads the lengths once. It is cleared by an original call, which might do anything. */
  private readonly isOpen: string | undefined;

  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
    private readonly loop: Loop,
  ) {
    const isCounted = loop.type === "ForStatement" && Boolean(loop.test && loop.update);
    this.isOpen = isCounted && this.onlyComputes(loop) ? this.local("isOpen") : undefined;
  }

  private onlyComputes(node: Node): boolean {
    const isMath = (part: Node): boolean => t.isMemberExpression(part) && this.storage.isGlobal(part.object, "Math");
    // See sharing/module-uses.ts.
    const isOwn = (part: Node): boolean => t.isIdentifier(part) && part.name.startsWith(`${this.unit.prefix}use_`);
    if (node.type === "CallExpression")
      return (
        (isMath(node.callee) || this.sliceOf(node) !== undefined) &&
        node.arguments.every((arg) => this.onlyComputes(arg))
      );
    if (node.type === "MemberExpression") return isMath(node) || isOwn(node.object) || this.isLengthOfSlice(node);
    let isPlain = node === this.loop || ARITHMETIC.test(node.type);
    forEachChild(node, (child, key) => {
      isPlain &&= (node === this.loop && key === "init") || this.onlyComputes(child);
    });
    return isPlain;
  }

  private isLengthOfSlice(node: T.MemberExpression): boolean {
    const binding = propertyName(node) === "length" ? this.storage.scopes.bindingOf.get(node.object) : undefined;
    return binding !== undefined && contains(this.loop, (inner) => this.sliceOf(inner) === binding);
  }

  /** Rewrites the loop, and returns what must run before it. */
  open(): Statement[] {
    this.rewrite((node) => this.access(node));
    if (this.slices.size === 0) return [];
    this.rewrite((node, parent) => (parent.type === "BinaryExpression" ? this.length(node) : undefined));
    this.unit.loops.stores.set(
      this.loop,
      [...this.slices.values()].map(({ store }) => store),
    );
    const locals = this.locals.map((name) => t.variableDeclarator(id(name), name === this.isOpen ? bool(true) : null));
    return [t.variableDeclaration("let", locals), ...[...this.slices].flatMap((entry) => this.opening(...entry))];
  }

  private rewrite(replace: (node: Node, parent: Node, key: string) => Expression | undefined): void {
    const visit = (node: Node): Node =>
      mapChildren(node, (child, key) => {
        if (isDeferred(node, key) || (node === this.loop && key === "init")) return child;
        visit(child);
        const replacement = replace(child, node, key);
        return replacement === undefined ? child : located(replacement, child);
      });
    visit(this.loop);
  }

  private local(hint: string): string {
    const name = this.unit.fresh(hint);
    this.locals.push(name);
    this.unit.numeric.add(name);
    return name;
  }

  /** A variable that has one value all through the loop. */
  private invariant(node: Node): Binding | undefined {
    const { bindingOf, referenceOf } = this.storage.scopes;
    const binding = bindingOf.get(node);
    if (binding === undefined || !/^(const|let|param)$/.test(binding.kind) || this.storage.needsCell(binding))
      return undefined;
    const isSet = (inner: Node): boolean => bindingOf.get(inner) === binding && referenceOf.get(inner)?.use !== "read";
    const { from, time } = referenceOf.get(node) ?? { time: 0 };
    const isEarly = from === binding.owner && time < binding.initializedAt;
    return isEarly || contains(this.loop, isSet) ? undefined : binding;
  }

  /** The variable whose `get` or `set` a node calls. */
  private sliceOf(node: Node): Binding | undefined {
    if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return undefined;
    const isAccess = ARGUMENT_COUNTS[propertyName(node.callee) ?? ""] === node.arguments.length;
    return isAccess && node.arguments.every((arg) => t.isExpression(arg))
      ? this.invariant(node.callee.object)
      : undefined;
  }

  private access(node: Node): Expression | undefined {
    const binding = this.sliceOf(node);
    if (binding === undefined) return undefined;
    const { callee, arguments: args } = node as T.CallExpression;
    const { windows, first } = this.openedAs(binding);
    const names = args.map((_, i) => this.local(i === 0 ? "index" : "item"));
    const [key, ...value] = names;
    const isPlain = this.local("isPlain");
    const tests = [
      ...(this.isOpen === undefined ? [] : [id(this.isOpen)]),
      ...names.map((name) => equals(t.unaryExpression("typeof", id(name)), str("number"))),
      equals(int32(id(key)), id(key)),
    ];
    const original = located(call(callee as Expression, ...names.map(id)), node);
    const chosen = KINDS.reduceRight<Expression>(
      (otherwise, kind, i) => {
        const fits = and(id(isPlain), binary("<", binary(">>>", id(key), num(0)), this.lengthIn(windows[i])));
        const place = int32(binary("+", id(first), id(key)));
        const helper = `${value.length === 0 ? "get" : "set"}${kind}Item`;
        const direct = this.unit.callHelper(helper, place, ...value.map(id));
        if (!this.unit.isForRaces) return choose(fits, direct, otherwise);
        const what = [num(ITEM_BYTES[i]), id(first), id(key), bool(value.length > 0)];
        return choose(fits, located(callDetector(this.unit, "sliceItem", direct, ...what), node), otherwise);
      },
      this.isOpen === undefined ? original : t.sequenceExpression([assign(id(this.isOpen), bool(false)), original]),
    );
    return t.sequenceExpression([
      ...args.map((arg, i) => assign(id(names[i]), unnamed(arg as Expression))),
      assign(
        id(isPlain),
        tests.reduce((all, test) => and(all, test)),
      ),
      chosen,
    ]);
  }

  private length(node: Node): Expression | undefined {
    if (this.isOpen === undefined || node.type !== "MemberExpression" || propertyName(node) !== "length")
      return undefined;
    const opened = this.slices.get(this.storage.scopes.bindingOf.get(node.object) as Binding);
    const lengths = opened?.windows.map((window): Expression => id(window));
    return (
      lengths &&
      or(
        and(
          id(this.isOpen),
          lengths.reduce((all, length) => binary("|", all, length)),
        ),
        node,
      )
    );
  }

  private lengthIn(window: string): Expression {
    return this.isOpen === undefined ? this.unit.callHelper("itemCount", id(window)) : id(window);
  }

  private openedAs(binding: Binding): Opened {
    const opened = this.slices.get(binding) ?? {
      windows: KINDS.map((kind) => this.local(`${kind.toLowerCase()}s`)),
      first: this.local("first"),
      store: this.local("store"),
    };
    this.slices.set(binding, opened);
    return opened;
  }

  private opening(binding: Binding, { windows, first, store }: Opened): Statement[] {
    const { unit } = this;
    const open = (slice: Expression): Statement => statement(unit.callHelper("openSlice", slice));
    const part = (name: string): Expression => dot(unit.helper("opened"), name);
    const take = (name: string, value: Expression): Statement => statement(assign(id(name), int32(value)));
    return [
      // A module-level variable may have no value yet, and the loop may never come to use it.
      binding.isModuleLevel
        ? t.tryStatement(block([open(id(binding.name))]), t.catchClause(null, block([open(nothing())])))
        : open(id(binding.name)),
      take(first, part("first")),
      take(store, part("store")),
      ...KINDS.map((kind, i) =>
        take(windows[i], this.isOpen === undefined ? part(kind) : unit.callHelper("itemCount", part(kind))),
      ),
    ];
  }
}

function int32(value: Expression): Expression {
  return binary("|", value, num(0));
}

/** A function or class would take the name of the variable that it is assigned to. */
function unnamed(value: Expression): Expression {
  return t.isFunction(value) || t.isClass(value) ? t.sequenceExpression([num(0), value]) : value;
}
