// Writes the records, calls and polls of plain functions and of the top level. See plan.ts.
//
// A value that is _pending_, such as `a()` in `f(a(), b())` while `b` runs, goes into a variable too. Where that cannot
// be done, the call passes no record, and no loop under it can answer.

import {
  and,
  assign,
  binary,
  block,
  bodyOf,
  call,
  contains,
  declare,
  differs,
  type Expression,
  forEachChild,
  id,
  index,
  isDeferred,
  keyName,
  list,
  located,
  mapChildren,
  type Node,
  nothing,
  num,
  type Statement,
  statement,
  str,
  type T,
  t,
  varNames,
  walk,
} from "../ast.ts";
import { CALLER_SLOT, HELD } from "../output.ts";
import { MAKES_ITERATOR } from "../passes/handles.ts";
import { methodName } from "../sharing/syntax.ts";
import type { Storage } from "../storage.ts";
import type { Unit } from "../unit.ts";
import type { Invocation } from "./flows.ts";
import { Lifetimes } from "./lifetimes.ts";
import {
  argumentsOf,
  callerParams,
  callWithRecord,
  type Held,
  heldStore,
  heldValue,
  primitivesOf,
  recordParts,
  withRecord,
} from "./records.ts";
import { isSuperCall } from "./shapes.ts";
import type { Holder, PlannedCall } from "./types.ts";

export function holdValues(unit: Unit, storage: Storage): void {
  for (const [node, holder] of unit.loops.holders)
    if (!(node as T.Function).async) new Holding(unit, storage, holder, node as T.Function | T.Program).write();
  for (const root of [...unit.hoisted, unit.program])
    walk(root, (node) => void (t.isClass(node) && markMethods(unit, node)));
}

/** A function is marked as it is made, and a method by its class. One whose place another member may take is left out. */
function markMethods(unit: Unit, { body: { body } }: T.Class): void {
  const members = body.filter((member) => member.type === "ClassMethod");
  const isSymbol = (key: Node): boolean => t.isMemberExpression(key) && t.isIdentifier(key.object, { name: "Symbol" });
  if (members.some((member) => keyName(member) === undefined && !isSymbol(member.key))) return;
  const marks = members.flatMap((member) => {
    const name = keyName(member);
    const isAlone = members.every(
      (other) => other === member || other.static !== member.static || keyName(other) !== name,
    );
    if (name === undefined || !isAlone || unit.loops.holders.get(member)?.slot !== CALLER_SLOT) return [];
    const holder = member.static ? t.thisExpression() : t.memberExpression(t.thisExpression(), id("prototype"));
    return [statement(unit.callHelper("takesCaller", index(holder, str(name))))];
  });
  if (marks.length > 0) body.unshift(t.staticBlock(marks));
}

/** A place in a node that holds an expression. */
type Slot = [owner: object, key: string | number];
const valueIn = ([owner, key]: Slot): Node => Reflect.get(owner, key);

/** The operands that a node keeps while it evaluates its later ones, in order. Undefined if it keeps none. */
function operandsOf(node: Node): Slot[] | undefined {
  const items = (all: (Node | null)[]): Slot[] => all.flatMap((item, i): Slot[] => (item === null ? [] : [[all, i]]));
  const parts = (owner: Node, key: string): Slot[] => {
    const place = valueIn([owner, key]);
    return place.type === "MemberExpression" ? (operandsOf(place) as Slot[]) : [[owner, key]];
  };
  switch (node.type) {
    case "MemberExpression":
      return [[node, "object"], ...(node.computed ? [[node, "property"] as Slot] : [])];
    case "BinaryExpression":
      return [
        [node, "left"],
        [node, "right"],
      ];
    case "AssignmentExpression":
      return [...(t.isPattern(node.left) ? [] : parts(node, "left")), [node, "right"]];
    case "CallExpression":
    case "NewExpression":
      return [...parts(node, "callee"), ...items(node.arguments)];
    case "TaggedTemplateExpression":
      return [...parts(node, "tag"), ...items(node.quasi.expressions)];
    case "ArrayExpression":
      return items(node.elements);
    case "ObjectExpression":
      return node.properties.flatMap((part, i): Slot[] => {
        if (part.type !== "ObjectProperty") return [[node.properties, i]];
        return [...(part.computed ? [[part, "key"] as Slot] : []), [part, "value"]];
      });
    default:
      return undefined;
  }
}

class Holding {
  private readonly lifetimes: Lifetimes;
  private readonly primitives: Set<string>;
  private readonly temporaries: string[] = [];
  private readonly withCalls = new Map<Node, boolean>();
  private hasPolls = false;

  constructor(
    private readonly unit: Unit,
    private readonly storage: Storage,
    private readonly holder: Holder,
    private readonly fn: T.Function | T.Program,
  ) {
    this.lifetimes = new Lifetimes(fn);
    this.primitives = primitivesOf(unit, storage, holder);
  }

  write(): void {
    const { fn, unit, lifetimes } = this;
    const body = fn.type === "Program" ? fn.body : bodyOf(fn);
    if (fn.type !== "Program") this.enter(fn);
    for (const [i, node] of body.entries()) {
      // The collector knows the module's variables.
      if (fn.type === "Program") lifetimes.inScope(() => this.statement(node, []));
      else this.statement(node, []);
      if (fn.type === "ClassMethod" && this.callsSuper(body[i])) lifetimes.declare("this");
    }
    if (this.temporaries.length > 0)
      body.unshift(
        t.variableDeclaration(
          "var",
          this.temporaries.map((name) => t.variableDeclarator(id(name))),
        ),
      );
    // V8 knows a variable of the module to be constant only outside a loop.
    if (this.hasPolls) body.unshift(declare("const", unit.own("urges"), unit.helper("urge")));
  }

  private callsSuper(node: Statement): boolean {
    return node.type === "ExpressionStatement" && contains(node, isSuperCall);
  }

  private enter(fn: T.Function): void {
    const { lifetimes, holder } = this;
    const body = fn.body as T.BlockStatement;
    for (const { name, kind } of this.storage.scopes.ownerOf.get(holder.origin)?.captures ?? [])
      if (kind !== "ownName") lifetimes.declare(name);
    for (const param of fn.params) lifetimes.declareAll(param);
    for (const name of varNames(body)) lifetimes.declare(name);
    // The innermost call holds these for all the others, which then often need no record.
    walk(body, (node) => {
      for (const name of this.unit.loops.calls.get(node)?.passesOn ?? []) lifetimes.keep(name);
    });
    const isConstructor = t.isClassMethod(fn, { kind: "constructor" });
    if (isConstructor) lifetimes.keep("this");
    const hasThis = !isConstructor || !body.body.some((node) => this.callsSuper(node));
    if (fn.type !== "ArrowFunctionExpression" && hasThis) lifetimes.declare("this");

    const [first, ...others] = callerParams(this.unit, holder, fn.params.length);
    // A default keeps the function's `length`, and allows no directive.
    fn.params.push(holder.escapes ? t.assignmentPattern(first, nothing()) : first, ...others);
    body.directives = [];
  }

  private record(after: Node | undefined, pending: Held[]): Expression {
    const passedOn = (after && this.unit.loops.calls.get(after)?.passesOn) ?? [];
    const caller = this.fn.type === "Program" ? this.unit.helper("SCHEDULER") : this.unit.own("caller");
    const live = this.lifetimes
      .liveAfter(after)
      .filter((name) => !this.primitives.has(name) && !this.unit.numeric.has(name) && !passedOn.includes(name));
    const held = [...live.map(heldValue), ...pending];
    return held.length === 0 ? caller : t.objectExpression(recordParts(caller, held));
  }

  private statement(node: Node, pending: Held[]): void {
    const { lifetimes } = this;
    if (t.isLoop(node)) return lifetimes.inScope(() => this.loop(node, pending));
    if (node.type === "VariableDeclaration") {
      for (const declarator of node.declarations) {
        declarator.init &&= this.expression(declarator.init, pending);
        if (node.kind !== "var") lifetimes.declareAll(declarator.id);
      }
      return;
    }
    lifetimes.inScope(() => {
      if (node.type === "CatchClause" && node.param) lifetimes.declareAll(node.param);
      mapChildren(node, (child, key) => {
        // A finalizer keeps the result or the error out of reach.
        if (key === "finalizer" || key === "param" || key === "label") return child;
        if (t.isExpression(child)) return this.expression(child, pending);
        this.statement(child, pending);
        return child;
      });
    });
  }

  private loop(node: T.Loop, outer: Held[]): void {
    const { lifetimes, unit } = this;
    const pending = [...outer, ...(unit.loops.stores.get(node) ?? []).map(heldStore)];
    if (t.isForXStatement(node)) return this.loopOver(node, pending);
    const head = node.type === "ForStatement" ? node.init : undefined;
    if (head?.type === "VariableDeclaration") this.statement(head, pending);
    else if (head) (node as T.ForStatement).init = this.expression(head, pending);
    lifetimes.inLoop(node, head, () => {
      node.test &&= this.expression(node.test, pending);
      lifetimes.inScope(() => this.statement(node.body, pending));
      if (node.type === "ForStatement") node.update &&= this.expression(node.update, pending);
      const poll = this.poll(node, pending);
      if (poll !== undefined) this.place(poll, node);
    });
  }

  /** V8 boxes a sum if a poll comes first in the loop that adds to it, or right after that loop. */
  private place(poll: Expression, loop: T.ForStatement | T.WhileStatement | T.DoWhileStatement): void {
    if (contains(loop.body, t.isLoop)) loop.body = block([statement(poll), loop.body]);
    else if (loop.type === "DoWhileStatement") loop.test = t.sequenceExpression([poll, loop.test]);
    else {
      const update = loop.type === "ForStatement" && loop.update ? [loop.update] : [];
      Object.assign(loop, { type: "ForStatement", update: t.sequenceExpression([...update, poll]) });
      this.unit.loops.unrolled.set(loop, this.unit.loops.polls.get(loop)?.turns ?? 1);
    }
  }

  private loopOver(node: T.ForXStatement, pending: Held[]): void {
    const { lifetimes } = this;
    const head = node.right;
    const isNeeded = this.hasPlan(node.body) || this.unit.loops.polls.has(node);
    // A native iterator hides what it goes over.
    const isIterator =
      MAKES_ITERATOR.test(methodName(head) ?? "") && t.isCallExpression(head) && head.arguments.length === 0;
    node.right = this.expression(head, pending);
    const sources: Held[] = [];
    if (isNeeded && isIterator && node.right === head) sources.push(...this.hold([head.callee, "object"]));
    if (isNeeded) {
      const name = this.temporary(node.right);
      node.right = located(assign(id(name), this.unnamed(node.right)), head);
      sources.push({ name, kind: node.type === "ForOfStatement" ? HELD.source : HELD.value });
    }
    const inside = [...pending, ...sources];
    lifetimes.inLoop(node, head, () => {
      lifetimes.declareAll(node.left);
      const poll = this.poll(node, inside);
      this.statement(node.body, inside);
      if (poll !== undefined) node.body = block([statement(poll), node.body]);
    });
  }

  private unnamed(value: Expression): Expression {
    return t.isFunction(value) || t.isClass(value) ? t.sequenceExpression([num(0), value]) : value;
  }

  private poll(loop: T.Loop, pending: Held[]): Expression | undefined {
    const { unit } = this;
    const plan = unit.loops.polls.get(loop);
    if (plan === undefined) return undefined;
    this.hasPolls = true;
    const urge = index(unit.own("urges"), num(0));
    const isUrged = plan.allocates ? differs(urge, num(0)) : binary(">", urge, num(1));
    return and(isUrged, located(unit.callHelper("answerInLoop", this.record(undefined, pending)), loop));
  }

  private hasPlan(node: Node): boolean {
    let found = this.withCalls.get(node);
    if (found !== undefined) return found;
    found = this.unit.loops.calls.has(node) || this.unit.loops.polls.has(node);
    forEachChild(node, (child, key) => {
      found ||= !isDeferred(node, key) && this.hasPlan(child);
    });
    this.withCalls.set(node, found);
    return found;
  }

  private temporary(value: Node): string {
    const name = this.unit.fresh("held");
    this.temporaries.push(name);
    this.unit.aliases.set(name, this.unit.textOf(value));
    return name;
  }

  /** Makes an operand one that a record can name. */
  private hold(slot: Slot): Held[] {
    const value = valueIn(slot);
    if (value.type === "PrivateName" || value.type === "Super" || this.storage.isPrimitive(value)) return [];
    if (value.type === "ThisExpression") return [heldValue("this")];
    if (value.type === "Identifier") {
      if (!this.lifetimes.has(value.name) || this.primitives.has(value.name)) return [];
      if ((slot[1] === "left" && t.isAssignmentExpression(slot[0] as Node)) || this.unit.stable.has(value))
        return [heldValue(value.name)];
    } else if (this.unit.stable.has(value)) return []; // It is an import of a package.
    const name = this.temporary(value);
    Reflect.set(slot[0], slot[1], located(assign(id(name), this.unnamed(value as Expression)), value));
    return [heldValue(name)];
  }

  private expression(node: Expression, pending: Held[]): Expression {
    if (!this.hasPlan(node)) return node;
    const plan = this.unit.loops.calls.get(node);
    if (plan !== undefined && !plan.isSure) return this.askingCall(node as Invocation, plan, pending);
    const operands = operandsOf(node);
    if (operands === undefined) return mapChildren(node, (child) => this.expression(child as Expression, pending));
    this.inOrder(operands, pending);
    if (plan === undefined) return node;
    const args = argumentsOf(this.unit, node as Invocation);
    args.push(...withRecord(args, plan, this.record(node, pending)).slice(args.length));
    return node;
  }

  private inOrder(operands: Slot[], outer: Held[]): void {
    const last = operands.findLastIndex((slot) => this.hasPlan(valueIn(slot)));
    const pending = [...outer];
    for (const [i, slot] of operands.slice(0, last + 1).entries()) {
      const value = valueIn(slot);
      Reflect.set(slot[0], slot[1], this.expression(value as Expression, pending));
      if (value.type === "SpreadElement" || value.type === "ObjectMethod") return;
      if (i < last) pending.push(...this.hold(slot));
    }
  }

  /** The callee, its `this` and the arguments are evaluated once, in JavaScript's order. Then the callee is asked. */
  private askingCall(node: Invocation, plan: PlannedCall, outer: Held[]): Expression {
    const { unit } = this;
    const steps: Expression[] = [];
    const pending = [...outer];
    const fix = (value: Expression, source: Node = value): Expression => {
      if (t.isNumericLiteral(value) || t.isStringLiteral(value) || t.isThisExpression(value)) return value;
      const name = this.temporary(source);
      steps.push(assign(id(name), this.unnamed(this.expression(value, pending))));
      if (!this.storage.isPrimitive(value)) pending.push(heldValue(name));
      return id(name);
    };
    const callee = node.callee as Expression;
    const method = node.type === "CallExpression" && callee.type === "MemberExpression" ? callee : undefined;
    let self: Expression | undefined;
    if (method?.object.type === "Super") self = t.thisExpression();
    else if (method !== undefined) self = method.object = fix(method.object);
    const fn = fix(callee, callee.type === "SequenceExpression" ? (callee.expressions.at(-1) as Node) : callee);
    if (node.arguments.some((arg) => t.isThisExpression(arg)) || t.isThisExpression(self))
      pending.push(heldValue("this"));
    const args = (node.arguments as Expression[]).map((arg) => fix(arg));
    const place = method?.property.loc ? method.property : node;
    const make = (given: () => Expression[], isMarked: boolean): Expression => {
      const target = t.cloneNode(fn);
      if (node.type === "NewExpression") return located(t.newExpression(target, given()), node);
      if (self === undefined) return located(call(target, ...given()), node);
      const text = isMarked ? [] : [str(unit.textOf(callee))];
      return located(
        unit.callHelper(isMarked ? "apply" : "callMethod", target, t.cloneNode(self), list(given()), ...text),
        place,
      );
    };
    return t.sequenceExpression([...steps, callWithRecord(plan, fn, args, () => this.record(node, outer), make)]);
  }
}
