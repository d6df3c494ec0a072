// Lowers the statements of an async function to steps.

import {
  and,
  binary,
  boundNames,
  call,
  choose,
  differs,
  dot,
  type Expression,
  equals,
  id,
  index,
  located,
  type Node,
  not,
  nothing,
  num,
  type Statement,
  type T,
  t,
} from "../ast.ts";
import type { Unit } from "../unit.ts";
import type { Builder } from "./builder.ts";
import { Expressions } from "./expressions.ts";

interface LoopParts {
  test?: Expression | null;
  /** Runs at the start of each iteration. `leave` ends the loop. */
  before?(leave: () => void): void;
  body: Statement;
  /** Runs at the end of each iteration, and after `continue`. */
  after?(leave: () => void): void;
}

export class Statements {
  private readonly expressions: Expressions;
  private readonly unit: Unit;

  constructor(private readonly builder: Builder) {
    this.expressions = new Expressions(builder);
    this.unit = builder.unit;
  }

  private value(node: Expression): Expression {
    return this.expressions.lower(node);
  }

  lower(node: Statement, labels: string[] = []): void {
    const { builder } = this;
    if (node.loc) builder.origin = node;
    switch (node.type) {
      case "BlockStatement":
        for (const child of node.body) this.lower(child);
        return;
      case "ExpressionStatement":
        return builder.do(this.value(node.expression));
      case "VariableDeclaration":
        return this.declaration(node);
      case "IfStatement":
        return builder.if(
          this.value(node.test),
          () => this.lower(node.consequent),
          () => node.alternate && this.lower(node.alternate),
        );
      case "ReturnStatement":
        return this.return(node);
      case "ThrowStatement":
        return builder.push({ kind: "throw", value: this.value(node.argument), origin: builder.origin });
      case "BreakStatement":
        return builder.jump("breakTo", node.label?.name);
      case "ContinueStatement":
        return builder.jump("continueTo", node.label?.name);
      case "LabeledStatement":
        return this.labeled(node.body, [...labels, node.label.name]);
      case "TryStatement":
        return this.try(node);
      case "SwitchStatement":
        return this.switch(node);
      case "DebuggerStatement":
        return builder.push({ kind: "debugger", origin: builder.origin });
      case "EmptyStatement":
        return;
      default:
        builder.stores = this.unit.loops.stores.get(node) ?? [];
        this.anyLoop(node as T.Loop, labels);
        builder.stores = []; // Only an innermost loop has any.
    }
  }

  private declaration(node: T.VariableDeclaration): void {
    for (const { name } of boundNames(node)) this.builder.locals.add(name);
    for (const declarator of node.declarations) {
      const { id: target, init } = declarator;
      if (!init && node.kind === "var") continue;
      this.builder.do(
        this.value(located(t.assignmentExpression("=", target as T.LVal, init ?? nothing()), declarator)),
      );
    }
  }

  private return(node: T.ReturnStatement): void {
    const { builder, unit } = this;
    const { argument } = node;
    const asItIs = (value: Expression): Expression => value;
    if (!argument) return builder.return(nothing(), asItIs);
    if (
      unit.synchronous.has(node) ||
      unit.synchronous.has(argument) ||
      /^(Await|Array)Expression$/.test(argument.type)
    ) {
      return builder.return(this.value(argument), asItIs);
    }
    // Outside a try block, `return f()` and `return await f()` mean the same, and the second makes no promise.
    if (builder.guarded === 0 && argument.type === "CallExpression")
      return builder.return(this.expressions.await(argument, node, true), asItIs);
    if (builder.guarded === 0 && argument.type === "ConditionalExpression") {
      const side = (value: Expression) => () => this.return(located(t.returnStatement(value), node));
      return builder.if(this.value(argument.test), side(argument.consequent), side(argument.alternate));
    }
    return builder.return(this.value(argument), (value) => unit.callHelper("adopt", value));
  }

  private labeled(body: Statement, labels: string[]): void {
    if (t.isLoop(body) || body.type === "LabeledStatement") return this.lower(body, labels);
    const breakTo = this.unit.fresh(labels[0]);
    return this.builder.block(breakTo, () =>
      this.builder.within({ labels, breakTo, isBreakable: false }, () => this.lower(body)),
    );
  }

  private try({ block, handler, finalizer }: T.TryStatement): void {
    const { builder } = this;
    const attempt = (): void => {
      if (!handler) return this.lower(block);
      const variable = (handler.param as T.Identifier | null)?.name ?? builder.temporary("error");
      builder.locals.add(variable);
      return builder.tryCatch(
        () => this.lower(block),
        variable,
        () => this.lower(handler.body),
      );
    };
    if (finalizer) builder.tryFinally(attempt, () => this.lower(finalizer), true);
    else attempt();
  }

  /** Each case's statements follow a block that the dispatch, innermost of all, breaks out of. */
  private switch(node: T.SwitchStatement): void {
    const { builder, unit } = this;
    const breakTo = unit.fresh("switch");
    const labels = node.cases.map(() => unit.fresh("case"));
    const otherwise = labels[node.cases.findIndex(({ test }) => !test)] ?? breakTo;
    const cases = node.cases.flatMap(({ test }, i) => (test ? [{ test, label: labels[i] }] : []));
    let steps = builder.collect(() => {
      if (!cases.some(({ test }) => this.expressions.hasAwait(test))) {
        builder.push({ kind: "dispatch", subject: this.value(node.discriminant), cases, otherwise });
        return;
      }
      const subject = builder.hold(this.value(node.discriminant), "subject");
      for (const { test, label } of cases)
        builder.if(equals(subject, this.value(test)), () => builder.push({ kind: "break", label }));
      builder.push({ kind: "break", label: otherwise });
    });
    builder.within({ labels: [], breakTo, isBreakable: true }, () => {
      for (const [i, { consequent }] of node.cases.entries()) {
        steps = [
          { kind: "block", label: labels[i], body: steps },
          ...builder.collect(() => this.lower(t.blockStatement(consequent))),
        ];
      }
    });
    builder.push({ kind: "block", label: breakTo, body: steps });
  }

  private anyLoop(node: T.Loop, labels: string[]): void {
    const { builder } = this;
    const leaveUnless = (test: Expression) => (leave: () => void) => builder.if(not(this.value(test)), leave);
    const tested = (test: Expression | null | undefined): Partial<LoopParts> =>
      test && this.expressions.hasAwait(test) ? { before: leaveUnless(test) } : { test };
    switch (node.type) {
      case "WhileStatement":
        return this.loop(node, labels, { ...tested(node.test), body: node.body });
      case "DoWhileStatement":
        return this.loop(node, labels, { body: node.body, after: leaveUnless(node.test) });
      case "ForStatement": {
        const { init, update } = node;
        if (init) this.lower(init.type === "VariableDeclaration" ? init : t.expressionStatement(init));
        return this.loop(node, labels, {
          ...tested(node.test),
          body: node.body,
          after: () => update && builder.do(this.value(update)),
        });
      }
      case "ForInStatement":
        return this.forIn(node, labels);
      case "ForOfStatement":
        return node.await ? this.forAwait(node, labels) : this.forOf(node, labels);
      default:
        return this.unit.fail(node, `${(node as Node).type} is not supported in an async function`);
    }
  }

  private loop(origin: Node, labels: string[], { test, before, body, after }: LoopParts): void {
    const { builder, unit } = this;
    const breakTo = unit.fresh(labels[0] ?? "loop");
    const continueTo = unit.fresh("next");
    const leave = (): void => builder.push({ kind: "break", label: breakTo });
    const steps = builder.collect(() => {
      before?.(leave);
      builder.within({ labels, breakTo, continueTo, isBreakable: true }, () =>
        builder.block(continueTo, () => this.lower(body)),
      );
      builder.origin = origin;
      after?.(leave);
    });
    builder.push({ kind: "loop", label: breakTo, test: test ?? undefined, body: steps, point: { origin, live: 0n } });
  }

  /** The variable of a for-in or for-of loop, its source, and a position in that. */
  private iteration(node: T.ForXStatement): { item: string; source: Expression; position: string } {
    const { builder } = this;
    const item = boundNames(node.left)[0].name;
    builder.locals.add(item);
    const source = builder.hold(
      this.value(node.right),
      node.right.type === "Identifier" ? node.right.name.replace(/^\$+/, "") : "iterable",
    );
    const position = builder.temporary("position");
    builder.set(position, num(0));
    return { item, source, position };
  }

  private forIn(node: T.ForInStatement, labels: string[]): void {
    const { builder, unit } = this;
    const { item, source, position } = this.iteration(node);
    const keys = builder.hold(unit.callHelper("keysOf", source), "keys");
    this.loop(node, labels, {
      before: (leave) => {
        builder.set(position, unit.callHelper("nextKey", source, keys, id(position)));
        builder.if(binary(">=", id(position), dot(keys, "length")), leave);
        builder.set(item, index(keys, t.updateExpression("++", id(position))));
      },
      body: node.body,
    });
  }

  /** An array or a Slice needs only a position. Anything else has a cursor, which is a local value. */
  private forOf(node: T.ForOfStatement, labels: string[]): void {
    const { builder, unit } = this;
    const { item, source, position } = this.iteration(node);
    const cursor = builder.hold(located(unit.callHelper("iterate", source), node.right), "iterator");
    const advance = (): Expression => t.updateExpression("++", id(position));
    const before = (leave: () => void): void =>
      builder.if(
        t.unaryExpression("!", cursor),
        () => {
          builder.if(binary(">=", id(position), dot(source, "length")), leave);
          const ofArray = index(source, advance());
          unit.loopItems.add(ofArray);
          builder.set(item, choose(equals(cursor, nothing()), ofArray, call(dot(source, "get"), advance())));
        },
        () => {
          builder.set(item, call(dot(cursor, "take")));
          builder.if(dot(cursor, "done"), leave);
        },
      );
    builder.tryFinally(
      () => this.loop(node, labels, { before, body: node.body }),
      (threw) => builder.do(and(cursor, call(dot(cursor, "close"), threw))),
    );
  }

  /** A channel needs no cursor, and its next value is a direct call. */
  private forAwait(node: T.ForOfStatement, labels: string[]): void {
    const { builder, unit } = this;
    const { item, source } = this.iteration(node);
    const cursor = builder.hold(located(unit.callHelper("iterateAsync", source), node.right), "iterator");
    const ask = (method: string, ...args: Expression[]): Expression => call(dot(cursor, method), ...args);
    const before = (leave: () => void): void => {
      const next = choose(
        equals(cursor, nothing()),
        unit.callHelper("nextItem", source),
        unit.callHelper("awaitValue", ask("step")),
      );
      const result = builder.await(located(next, node.right), node, true);
      builder.set(item, choose(equals(cursor, nothing()), result, ask("itemOf", result)));
      builder.if(equals(id(item), unit.helper("DONE")), leave);
    };
    // If the loop has thrown, that error wins over one from closing.
    const close = (threw: Expression): void => {
      const caught = builder.temporary("error");
      builder.tryCatch(
        () => {
          const closing = builder.hold(ask("close"), "closing");
          builder.if(differs(closing, unit.helper("DONE")), () =>
            builder.do(ask("checkClosed", builder.await(unit.callHelper("awaitValue", closing), node, true))),
          );
        },
        caught,
        () => builder.if(not(threw), () => builder.push({ kind: "throw", value: id(caught), origin: node })),
        false,
      );
    };
    builder.tryFinally(
      () => this.loop(node, labels, { before, body: node.body }),
      (threw) => builder.if(and(differs(cursor, nothing()), not(dot(cursor, "done"))), () => close(threw)),
    );
  }
}
