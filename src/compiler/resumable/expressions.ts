// Takes the awaits out of an expression. Whatever JavaScript evaluates before an await is evaluated
// into a temporary first, so the order of evaluation stays exactly as it was.

import {
  assign,
  binary,
  type Call,
  call,
  choose,
  classHead,
  differs,
  dot,
  type Expression,
  equals,
  forEachChild,
  id,
  isDeferred,
  list,
  located,
  type Member,
  mentions,
  type Node,
  not,
  nothing,
  num,
  str,
  type T,
  t,
} from "../ast.ts";
import { argumentsOf, callWithRecord } from "../loops/records.ts";
import type { PlannedCall } from "../loops/types.ts";
import type { Unit } from "../unit.ts";
import type { Builder } from "./builder.ts";
import { assignPattern, type Lowering } from "./patterns.ts";
import type { Holding } from "./steps.ts";

type Argument = Expression | T.SpreadElement;

/** One operand of a node, and how to fix its value before a later await. */
interface Operand {
  node: Expression;
  replace(value: Expression): void;
  freeze?(value: Expression): Expression;
  /** Turns what `freeze` has made back into an operand. */
  thaw?(value: Expression): Expression;
}

export class Expressions implements Lowering {
  private readonly awaits = new WeakMap<Node, boolean>();
  readonly unit: Unit;

  constructor(readonly builder: Builder) {
    this.unit = builder.unit;
  }

  /** A call that passes on a record counts too, since whatever is pending around it must be in a variable. */
  hasAwait(node: Node): boolean {
    let found = this.awaits.get(node);
    if (found !== undefined) return found;
    found = node.type === "AwaitExpression" || this.unit.loops.calls.has(node);
    forEachChild(node, (child, key) => {
      found ||= !isDeferred(node, key) && this.hasAwait(child);
    });
    this.awaits.set(node, found);
    return found;
  }

  /** Emits steps, and returns an expression without awaits that must be evaluated next. */
  lower(node: Expression): Expression {
    if (!this.hasAwait(node)) return node;
    const plan = this.unit.loops.calls.get(node);
    if (plan !== undefined) return this.holdingCall(node as T.CallExpression | T.NewExpression, plan);
    switch (node.type) {
      case "AwaitExpression":
        return this.await(node.argument, node);
      case "SequenceExpression":
        for (const part of node.expressions.slice(0, -1)) this.builder.do(this.lower(part));
        return this.lower(node.expressions.at(-1) as Expression);
      case "LogicalExpression":
        return this.shortCircuit(node.operator, this.lower(node.left), () => this.lower(node.right));
      case "ConditionalExpression":
        return this.branch(node, (side) => this.lower(side));
      case "AssignmentExpression":
        return this.assignment(node);
      case "CallExpression":
        return this.call(node);
      case "TaggedTemplateExpression":
        return this.call(this.taggedAsCall(node));
      case "OptionalMemberExpression":
      case "OptionalCallExpression":
        return this.optionalChain(node);
      default:
        if (
          node.type === "UnaryExpression" &&
          node.operator === "delete" &&
          node.argument.type === "OptionalMemberExpression"
        ) {
          return this.optionalChain(
            node.argument,
            (member) => t.unaryExpression("delete", member),
            t.booleanLiteral(true),
          );
        }
        this.inOrder(this.operandsOf(node));
        this.awaits.set(node, false);
        return node;
    }
  }

  /** Evaluates `value` now, unless its value cannot change. */
  fix(value: Expression, hint?: string): Expression {
    const isFixed =
      this.unit.stable.has(value) || (t.isLiteral(value) && !t.isRegExpLiteral(value) && !t.isTemplateLiteral(value));
    return isFixed ? value : this.builder.hold(value, hint);
  }

  private inOrder(operands: Operand[], fixAll = false): void {
    const last = fixAll ? operands.length : operands.findLastIndex(({ node }) => this.hasAwait(node));
    for (const [i, { node, replace, freeze, thaw }] of operands.entries()) {
      const value = this.lower(node);
      const fixed = i < last ? this.fix(freeze?.(value) ?? value) : undefined;
      replace(fixed === undefined ? value : (thaw?.(fixed) ?? fixed));
    }
  }

  private operandsOf(node: Node): Operand[] {
    const field = <O extends object>(owner: O, key: keyof O, freeze?: Operand["freeze"]): Operand => ({
      node: owner[key] as Expression,
      replace: (value) => Object.assign(owner, { [key]: value }),
      freeze,
    });
    const key = (member: Node): Operand[] =>
      "computed" in member && member.computed
        ? [field(member as T.ObjectProperty, "key", (value) => this.unit.callHelper("toKey", value))]
        : [];
    switch (node.type) {
      case "MemberExpression":
        return [field(node, "object"), ...(node.computed ? [field(node, "property")] : [])];
      case "BinaryExpression":
        return [...(node.left.type === "PrivateName" ? [] : [field(node, "left")]), field(node, "right")];
      case "UnaryExpression":
      case "UpdateExpression":
        return node.argument.type === "MemberExpression" ? this.operandsOf(node.argument) : [field(node, "argument")];
      case "ArrayExpression":
        return this.listOperands(node.elements);
      case "NewExpression":
        return [field(node, "callee"), ...this.listOperands(node.arguments as Argument[])];
      case "TemplateLiteral":
        return node.expressions.map((_, i) => field(node.expressions, i, asText));
      case "ClassExpression":
        if (node.id && classHead(node).some((part) => mentions(part).has(node.id?.name as string)))
          this.unit.fail(
            node,
            "a class that names itself in its `extends` or keys cannot await there: put that value in a variable first",
          );
        return [...(node.superClass ? [field(node, "superClass")] : []), ...node.body.body.flatMap(key)];
      case "ObjectExpression":
        return node.properties.flatMap((property) => {
          if (property.type === "SpreadElement")
            return [field(property, "argument", (value) => t.objectExpression([t.spreadElement(value)]))];
          return [...key(property), ...(property.type === "ObjectProperty" ? [field(property, "value")] : [])];
        });
      default:
        return this.unit.fail(node, `await is not supported inside ${node.type}`);
    }
  }

  private listOperands(items: (Argument | null)[]): Operand[] {
    return items.flatMap((item, i): Operand[] => {
      if (item === null) return [];
      if (item.type !== "SpreadElement") return [{ node: item, replace: (value) => (items[i] = value) }];
      return [
        {
          node: item.argument,
          replace: (value) => (item.argument = value),
          freeze: (value) => list([t.spreadElement(value)]),
          thaw: (value) => this.unit.callHelper("itemsOf", value),
        },
      ];
    });
  }

  private shortCircuit(operator: string, left: Expression, right: () => Expression): Expression {
    const { builder } = this;
    const result = builder.temporary();
    builder.set(result, left);
    const goesOn = operator === "&&" ? id(result) : operator === "||" ? not(id(result)) : isNullish(id(result));
    builder.if(goesOn, () => builder.set(result, right()));
    return builder.use(result);
  }

  private branch(node: T.ConditionalExpression, lowerSide: (side: Expression) => Expression): Expression {
    const { builder } = this;
    const result = builder.temporary();
    builder.if(
      this.lower(node.test),
      () => builder.set(result, lowerSide(node.consequent)),
      () => builder.set(result, lowerSide(node.alternate)),
    );
    return builder.use(result);
  }

  /** Evaluates the parts of a target now, and returns a target that can be used any number of times. */
  fixTarget(target: Node): () => Expression {
    if (target.type !== "MemberExpression") return () => id((target as T.Identifier).name);
    this.inOrder(this.operandsOf(target), true);
    return () => ({ ...target });
  }

  private assignment(node: T.AssignmentExpression): Expression {
    const { left, right, operator } = node;
    if (t.isPattern(left)) {
      const value = this.builder.hold(this.lower(right));
      assignPattern(this, left, value);
      return value;
    }
    const target = this.fixTarget(left);
    const combine = operator.slice(0, -1);
    if (combine === "") return located(assign(target(), this.lower(right)), node);
    if (combine === "&&" || combine === "||" || combine === "??")
      return this.shortCircuit(combine, target(), () => assign(target(), this.lower(right)));
    const before = this.builder.hold(target());
    return located(assign(target(), binary(combine as "+", before, this.lower(right))), node);
  }

  private taggedAsCall(node: T.TaggedTemplateExpression): T.CallExpression {
    const { quasis, expressions } = node.quasi;
    const strings = t.taggedTemplateExpression(
      this.unit.helper("templateOf"),
      t.templateLiteral(
        quasis,
        expressions.map(() => num(0)),
      ),
    );
    return located(call(node.tag, strings, ...(expressions as Expression[])), node);
  }

  /** Evaluates a callee now. `self` is absent where the call has no `this`. */
  private fixCallee(callee: Expression): { fn: Expression; self?: Expression } {
    if (callee.type === "OptionalMemberExpression") return this.fixOptionalCallee(callee);
    const isMember = callee.type === "MemberExpression" && !this.unit.stable.has(callee);
    if (callee.type === "MemberExpression" && !isMember) return { fn: callee, self: callee.object };
    if (!isMember) return { fn: this.fix(this.lower(callee), "callee") };
    callee.object = this.fix(this.lower(callee.object), "receiver");
    if (callee.computed) callee.property = this.lower(callee.property as Expression);
    return { fn: this.builder.hold(callee, "method"), self: callee.object };
  }

  /** `(a?.b)()` has a `this`. */
  private fixOptionalCallee(callee: T.OptionalMemberExpression): { fn: Expression; self: Expression } {
    const self = this.builder.temporary("receiver");
    this.builder.set(self, nothing());
    const fn = this.optionalChain(callee, (member) => {
      this.builder.set(self, (member as T.MemberExpression).object as Expression);
      return member;
    });
    return { fn, self: this.builder.use(self) };
  }

  private call(node: T.CallExpression): Expression {
    const args = node.arguments as Argument[];
    if (!args.some((arg) => this.hasAwait(arg)) && node.callee.type !== "OptionalMemberExpression")
      return located(call(this.lowerCallee(node.callee as Expression), ...args), node);
    const { fn, self } = this.fixCallee(node.callee as Expression);
    return this.finishCall(node, fn, self);
  }

  private holdingCall(node: T.CallExpression | T.NewExpression, plan: PlannedCall): Expression {
    const { builder, unit } = this;
    const isNew = node.type === "NewExpression";
    const fixed = isNew ? { fn: this.fix(this.lower(node.callee as Expression), "callee") } : this.fixTargetOf(node);
    const { self } = fixed;
    const fn = fixed.fn.type === "Identifier" ? fixed.fn : builder.hold(fixed.fn, "callee");
    const args = argumentsOf(unit, node);
    this.inOrder(this.listOperands(args), true);
    const holding = builder.newHolding();
    const made = callWithRecord(plan, fn, args, recordIn(holding), (given) => {
      if (isNew) return located(t.newExpression(fn, given()), node);
      if (self === undefined) return located(call(fn, ...given()), node);
      return located(unit.callHelper("callMethod", fn, self, list(given()), this.calleeText(node)), node);
    });
    const result = builder.call(made, holding);
    return plan.mayHide ? unit.callHelper("noteHidden", result, list([self ?? fn, ...args])) : result;
  }

  private isApply(node: T.CallExpression): boolean {
    return t.isIdentifier(node.callee, { name: this.unit.own("apply").name });
  }

  /** `apply` stands for the call of a method that has moved. */
  private fixTargetOf(node: T.CallExpression): { fn: Expression; self?: Expression } {
    if (!this.isApply(node)) return this.fixCallee(node.callee as Expression);
    const [method, self] = node.arguments as Expression[];
    return { fn: this.fix(this.lower(method), "method"), self: this.fix(self) };
  }

  private lowerCallee(callee: Expression): Expression {
    const lowered = this.lower(callee);
    // `(await a, b.c)()` has no `this`, though its last part looks like a method.
    return lowered.type === "MemberExpression" && callee.type !== "MemberExpression"
      ? t.sequenceExpression([num(0), lowered])
      : lowered;
  }

  private finishCall(node: Call, fn: Expression, self: Expression | undefined): Expression {
    const args = node.arguments as Argument[];
    this.inOrder(this.listOperands(args));
    const mayHide = this.unit.hidingAfterAwait.has(node);
    if (self === undefined || (fn.type === "MemberExpression" && !mayHide)) return located(call(fn, ...args), node);
    const helper = mayHide ? "applyHiding" : "callMethod";
    return located(this.unit.callHelper(helper, fn, self, list(args), this.calleeText(node)), node);
  }

  private calleeText({ callee }: Call): Expression {
    return str(this.unit.textOf(callee));
  }

  private optionalChain(
    chain: Expression,
    finish = (value: Expression): Expression => value,
    skipped = nothing(),
  ): Expression {
    const { builder } = this;
    const result = builder.temporary();
    const label = this.unit.fresh("chain");
    const skipIfNullish = (link: Member | Call, value: Expression): void => {
      if (link.optional) builder.if(isNullish(value), () => builder.push({ kind: "break", label }));
    };
    const follow = (link: Expression): Expression => {
      if (link.type === "OptionalMemberExpression") {
        const object = this.fix(follow(link.object));
        skipIfNullish(link, object);
        return located(
          t.memberExpression(object, link.computed ? this.lower(link.property) : link.property, link.computed),
          link,
        );
      }
      if (link.type !== "OptionalCallExpression") return this.lower(link);
      const inner = link.callee.type.startsWith("Optional") ? follow(link.callee) : link.callee;
      const { fn, self } = this.fixCallee(inner);
      skipIfNullish(link, fn);
      return this.finishCall(link, fn, self);
    };
    builder.set(result, skipped);
    builder.block(label, () => builder.set(result, finish(follow(chain))));
    return builder.use(result);
  }

  /** With `isTail`, it is the call in `return f()`, which waits only if `f` gives a promise. */
  await(argument: Expression, origin: Node, isTail = false): Expression {
    const { builder, unit } = this;
    if (argument.type === "ConditionalExpression") return this.branch(argument, (side) => this.await(side, origin));
    const direct = unit.direct.get(argument);
    if (direct !== undefined) return builder.await(this.lower(argument), origin, direct === "await");
    if (argument.type !== "CallExpression")
      return builder.await(located(unit.callHelper("awaitValue", this.lower(argument)), origin), origin, true);
    const holding = unit.loops.calls.has(argument) ? builder.newHolding() : undefined;
    const made = this.directCall(argument, isTail ? "adopt" : "awaitValue", holding);
    return builder.await(located(made, argument), origin, !isTail, holding);
  }

  /** Calls the callee's body if it has one, and otherwise calls it natively and waits for the result. */
  private directCall(node: T.CallExpression, wait: string, holding: Holding | undefined): Expression {
    const { builder, unit } = this;
    const deeper = binary("+", unit.own("depth"), num(1));
    const known = unit.knownBodies.get(node);
    let args = node.arguments as Argument[];
    const calling = (fn: Expression, make: (given: () => Argument[]) => Expression): Expression => {
      if (holding === undefined) return make(() => args);
      return callWithRecord(
        unit.loops.calls.get(node) as PlannedCall,
        fn,
        args as Expression[],
        recordIn(holding),
        make,
      );
    };
    if (known !== undefined) {
      this.inOrder(this.listOperands(args), holding !== undefined);
      return calling(id(known), (given) => call(id(known), deeper, nothing(), nothing(), ...given()));
    }
    const text = this.calleeText(node);
    const callee = this.fixTargetOf(node);
    if (this.isApply(node)) args = (args[2] as T.ArrayExpression).elements as Argument[];
    this.inOrder(this.listOperands(args), true);
    const fn = callee.fn.type === "Identifier" ? callee.fn : builder.hold(callee.fn, "callee");
    const self = callee.self ?? nothing();
    const found = unit.callHelper("directOf", fn, t.optionalMemberExpression(fn, id("$direct"), false, true), text);
    const closure = builder.hold(located(found, node), "closure");
    const literal = holding === undefined ? unit.sentLiterals.get(node) : undefined;
    return calling(fn, (given) => {
      const native = unit.callHelper(wait, located(unit.callHelper("apply", fn, self, list(given())), node));
      const sent =
        literal === undefined ? given() : [located(unit.callHelper("packedFor", fn, args[0], id(literal)), node)];
      const direct = located(call(dot(closure, "body"), deeper, closure, self, ...sent), node);
      return choose(differs(closure, nothing()), direct, native);
    });
  }
}

function recordIn({ records }: Holding): () => Expression {
  return () => records[records.push(t.objectExpression([])) - 1];
}

function isNullish(value: Expression): Expression {
  return t.logicalExpression("||", equals(value, t.nullLiteral()), equals(value, nothing()));
}

function asText(value: Expression): Expression {
  return t.templateLiteral([t.templateElement({ raw: "" }), t.templateElement({ raw: "" }, true)], [value]);
}
