// Writes an async function's steps as plain statements that can be entered again at any suspension point.
//
// Loops and branches stay native. Points are numbered in source order, and `$at` holds the one to
// resume at, or zero. While it is not zero, statements are skipped and tests take the way that leads
// to that point. An innermost loop has no such test, because it resumes at its own head.

import {
  and,
  assign,
  binary,
  block,
  bool,
  choose,
  contains,
  declare,
  differs,
  dot,
  type Expression,
  equals,
  id,
  index,
  isDeferred,
  lineOf,
  list,
  located,
  mapChildren,
  type Node,
  not,
  num,
  or,
  type Statement,
  statement,
  type T,
  t,
  withOwnCopies,
} from "../ast.ts";
import type { Unit } from "../unit.ts";
import { findOperands } from "./counters.ts";
import { type WideFrames, wideFramesOf } from "./frames.ts";
import type { LiveVariables } from "./liveness.ts";
import { childrenOf, type Step, type SuspensionPoint } from "./steps.ts";

export interface FunctionFacts {
  code: number;
  captures: string[];
  /** Each closure has a body of its own, so a frame must hold the closure. */
  isLocal: boolean;
  /** The variables that no record needs. */
  primitives?: Set<string>;
  /** For a debugger: the variables to save even where they are dead. */
  shown?: string[];
}

/** As in sched/running/depth.ts. Below it, the entry's safepoint needs no call. */
const MAX_DEPTH = 1000;

/** The value as it is. V8 drops a branch that has never run, if that has a load or a call, and then knows the type. */
function asNumber(value: () => Expression, otherwise: Expression): Expression {
  const isNumber = equals(t.unaryExpression("typeof", value()), t.stringLiteral("number"));
  return choose(isNumber, t.unaryExpression("+", value()), otherwise);
}

export class Emitter {
  pollsInLoop = false;
  /** What is being written is never resumed. */
  isEntryOnly = false;
  private readonly sites = new Map<SuspensionPoint, Expression>();
  private readonly numbers = new Map<SuspensionPoint, number>();
  private readonly wide: WideFrames | undefined;
  /** By step: the number of the last point inside it. */
  private readonly lastPoint = new Map<Step, number>();

  constructor(
    private readonly unit: Unit,
    private readonly facts: FunctionFacts,
    private readonly title: string,
    private readonly counters: Set<string>,
    private readonly live: LiveVariables,
    steps: Step[],
  ) {
    this.number(steps);
    this.wide = wideFramesOf([...this.numbers.keys()], live);
  }

  private number(steps: Step[]): void {
    for (const step of steps) {
      const before = this.numbers.size;
      if ("point" in step) this.numbers.set(step.point, before + 1);
      for (const inner of childrenOf(step)) this.number(inner);
      if (this.numbers.size > before) this.lastPoint.set(step, this.numbers.size);
    }
  }

  private lastPointIn(steps: Step[]): number {
    return steps.reduce((last, step) => this.lastPoint.get(step) ?? last, 0);
  }

  private at(): Expression {
    return this.unit.own("at");
  }

  private withClosure(names: string[]): string[] {
    return this.facts.isLocal ? [this.unit.own("closure").name, ...names] : names;
  }

  /** A wide function's variables are added to this afterwards. */
  private saved(point: SuspensionPoint): string[] {
    return this.withClosure(this.wide === undefined ? this.live.namesOf(point.live) : []);
  }

  /** These follow the saved values, in a form that does not pin. */
  private spared(point: SuspensionPoint): string[] {
    if (this.facts.shown === undefined || this.wide !== undefined) return [];
    const saved = this.saved(point);
    return this.facts.shown.filter((name) => !saved.includes(name));
  }

  body(steps: Step[]): Statement[] {
    const { unit, wide } = this;
    const statements = this.statements(steps);
    if (wide === undefined) return statements;
    unit.codes[this.facts.code].frameNames = this.withClosure(wide.names).map((name) => unit.sourceName(name));
    const changes = unit.fresh("changes");
    unit.hoisted.push(declare("const", id(changes), t.valueToNode(wide.changes)));
    const filled = unit.callHelper("fillFrame", unit.own("frame"), list(wide.names.map(id)), id(changes), this.at());
    return [
      declare("let", unit.own("frame")),
      t.labeledStatement(unit.own("run"), block([...statements, t.returnStatement()])),
      t.returnStatement(filled),
    ];
  }

  /** Calls a helper whose last arguments are the frame's site and values, and leaves the function. */
  private leave(point: SuspensionPoint, pauses: boolean, helper: string, ...args: Expression[]): Statement {
    const { unit } = this;
    const number = this.numbers.get(point) as number;
    const [names, spared] = [this.saved(point), this.spared(point)];
    const site =
      this.sites.get(point) ??
      unit.addSite({
        code: this.facts.code,
        index: number,
        functionName: this.title,
        line: lineOf(point.origin),
        pauses,
        names: [...names, ...spared].map((name) => unit.sourceName(name)),
      });
    this.sites.set(point, site);
    const values = list([...names.map(id), ...spared.map((name) => unit.callHelper("spare", id(name)))]);
    if (this.wide === undefined) return t.returnStatement(unit.callHelper(helper, ...args, site, values));
    return block([
      statement(unit.callHelper(helper, ...args, site, assign(unit.own("frame"), values))),
      statement(assign(this.at(), num(number))),
      t.breakStatement(unit.own("run")),
    ]);
  }

  prologue(self: Expression, args: Expression): Statement {
    const { unit, facts } = this;
    const depth = (): Expression => unit.own("depth");
    const closure = (): Expression => unit.own("closure");
    const mustStop = and(
      or(binary(">", depth(), num(MAX_DEPTH)), this.isRequested(unit.helper("poll"))),
      unit.callHelper("mustDefer", depth()),
    );
    const entry = [
      t.ifStatement(
        mustStop,
        t.returnStatement(unit.callHelper("defer", depth(), unit.code(facts.code), closure(), self, args)),
      ),
      ...facts.captures.map((name, i) => statement(assign(id(name), index(dot(closure(), "captures"), num(i))))),
    ];
    if (this.numbers.size === 0 || this.isEntryOnly) return block(entry);
    const loads = (names: string[], spared: string[] = []): Statement[] => [
      ...spared.map((name, i) =>
        statement(assign(id(name), unit.callHelper("takeSpared", index(closure(), num(names.length + i))))),
      ),
      // In reverse, so that a saved closure replaces the list of values last.
      ...names.map((name, i) => statement(assign(id(name), this.restored(name, i)))).reverse(),
      t.breakStatement(),
    ];
    const restores = [...this.numbers].map(([point, number]) => {
      if (this.wide === undefined) return t.switchCase(num(number), loads(this.saved(point), this.spared(point)));
      return t.switchCase(num(number), number < this.numbers.size ? [] : loads(this.withClosure(this.wide.names)));
    });
    if (this.pollsInLoop) restores.push(t.switchCase(null, [t.returnStatement()])); // See tier-up.ts.
    const resume = [
      statement(assign(this.at(), t.unaryExpression("-", depth()))),
      statement(assign(depth(), dot(unit.helper("base"), "depth"))),
      t.switchStatement(this.at(), restores),
    ];
    return t.ifStatement(binary("<", depth(), num(0)), block(resume), block(entry));
  }

  private restored(name: string, position: number): Expression {
    const value = (): Expression => index(this.unit.own("closure"), num(position));
    return this.counters.has(name) ? asNumber(value, value()) : value();
  }

  private isRequested(poll: Expression): Expression {
    return differs(index(poll, num(0)), num(0));
  }

  statements(steps: Step[]): Statement[] {
    const lastResumable = this.isEntryOnly ? -1 : steps.findLastIndex((step) => this.lastPoint.has(step));
    const output: Statement[] = [];
    let skippable: Statement[] = [];
    for (const [i, step] of steps.entries()) {
      const last = this.lastPoint.get(step);
      if (i > lastResumable) output.push(...this.statement(step));
      else if (last === undefined) skippable.push(...this.statement(step));
      else {
        // With the call in the same branch as the steps before it, V8 knows its callee.
        const emitted = step.kind === "await" ? this.await(step, skippable) : this.statement(step);
        if (step.kind !== "await" && skippable.length > 0)
          output.push(t.ifStatement(equals(this.at(), num(0)), block(skippable)));
        if (i === lastResumable) output.push(...emitted);
        else output.push(t.ifStatement(binary("<=", this.at(), num(last)), block(emitted)));
        skippable = [];
      }
    }
    return output;
  }

  private statement(step: Step): Statement[] {
    switch (step.kind) {
      case "do":
        return [located(statement(this.expression(step.expression)), step.origin)];
      case "debugger":
        return [located(t.debuggerStatement(), step.origin)];
      case "return":
        return [located(t.returnStatement(this.expression(step.value)), step.origin)];
      case "throw":
        return [located(t.throwStatement(this.expression(step.value)), step.origin)];
      case "break":
        return [t.breakStatement(id(step.label))];
      case "block":
        return [t.labeledStatement(id(step.label), block(this.statements(step.body)))];
      case "dispatch": {
        const cases = step.cases.map(({ test, label }) =>
          t.switchCase(this.expression(test), [t.breakStatement(id(label))]),
        );
        return [
          t.switchStatement(this.expression(step.subject), [
            ...cases,
            t.switchCase(null, [t.breakStatement(id(step.otherwise))]),
          ]),
        ];
      }
      case "try":
        return [
          t.tryStatement(
            block(this.statements(step.body)),
            t.catchClause(id(step.caught), block(this.statements(step.handler))),
          ),
        ];
      case "if": {
        let test = this.expression(step.test);
        if (this.lastPoint.has(step) && !this.isEntryOnly)
          test = choose(equals(this.at(), num(0)), test, binary("<=", this.at(), num(this.lastPointIn(step.yes))));
        const otherwise = step.no.length > 0 ? block(this.statements(step.no)) : null;
        return [located(t.ifStatement(test, block(this.statements(step.yes)), otherwise), step.origin)];
      }
      case "loop":
        return this.loop(step);
      case "await":
        return this.await(step, []);
    }
  }

  private loop(step: Step & { kind: "loop" }): Statement[] {
    const { unit } = this;
    this.pollsInLoop = true;
    const stops = and(this.isRequested(unit.own("requests")), binary("<", unit.own("depth"), unit.helper("EAGER")));
    const safepoint = t.ifStatement(stops, this.leave(step.point, false, "stop"));
    let test = step.test === undefined ? bool(true) : this.expression(step.test);
    if (step.test !== undefined && this.lastPointIn(step.body) > 0) test = or(differs(this.at(), num(0)), test);
    const body = this.statements(step.body);
    const opening = unit.beforeLoop.get(step.point.origin as Node);
    const loop = located(
      opening === undefined ||
        this.wide !== undefined ||
        this.lastPointIn(step.body) > 0 ||
        this.accumulates(step, body)
        ? t.whileStatement(test, block([...body, safepoint]))
        : this.overSlices(step.label, test, body, safepoint),
      step.point.origin,
    );
    const arrived = t.ifStatement(
      equals(this.at(), num(this.numbers.get(step.point) as number)),
      statement(assign(this.at(), num(0))),
    );
    const labeled = t.labeledStatement(id(step.label), loop);
    const typed = this.lastPointIn(step.body) > 0 ? [] : this.typeOperands(step);
    return [arrived, ...typed, opening === undefined ? labeled : block([...opening, labeled])];
  }

  /** With its safepoint at the head, such a variable would leave by two ways at once, and V8 would box it in each turn. */
  private accumulates(loop: Step & { kind: "loop" }, body: Statement[]): boolean {
    const names = this.live.namesOf(loop.point.live);
    return contains(
      block(body),
      (node) =>
        node.type === "AssignmentExpression" && node.left.type === "Identifier" && names.includes(node.left.name),
    );
  }

  private typeOperands(loop: Step & { kind: "loop" }): Statement[] {
    const operands = findOperands(loop);
    const names = this.wide === undefined ? this.live.namesOf(loop.point.live) : [];
    return names
      .filter((name) => operands.has(name))
      .map((name) =>
        statement(
          assign(
            id(name),
            asNumber(() => id(name), this.unit.callHelper("asItIs", id(name))),
          ),
        ),
      );
  }

  /**
   * In a loop that has opened slices, the safepoint of one turn comes at the head of the next. V8 then keeps its many
   * variables in registers, where it would write each new value to the stack for the calls that follow a safepoint.
   */
  private overSlices(label: string, test: Expression, body: Statement[], safepoint: T.IfStatement): Statement {
    const hasTurned = (): T.Identifier => this.unit.own("hasTurned");
    safepoint.test = and(safepoint.test, hasTurned());
    const leave = t.ifStatement(not(test), t.breakStatement(id(label)));
    return t.forStatement(
      declare("let", hasTurned(), bool(false)),
      null,
      assign(hasTurned(), bool(true)),
      block([safepoint, leave, ...body]),
    );
  }

  private await(step: Step & { kind: "await" }, before: Statement[]): Statement[] {
    const { unit } = this;
    const result = (): Expression => id(step.target);
    let suspends = equals(result(), unit.helper("SUSPENDED"));
    const mayPause = binary(">=", unit.own("depth"), unit.helper("PAUSING"));
    if (step.pauses) suspends = or(suspends, and(mayPause, unit.callHelper("mustPause", unit.own("depth"))));
    const leave = step.pauses
      ? this.leave(step.point, true, this.wide === undefined ? "suspend" : "suspendLater", unit.own("depth"), result())
      : this.leave(step.point, false, "save");
    const { origin } = step.point;
    const start = [
      ...before,
      located(statement(assign(result(), this.expression(step.call))), origin),
      t.ifStatement(suspends, leave),
    ];
    const resume = [
      statement(assign(this.at(), num(0))),
      located(statement(assign(result(), unit.callHelper("outcomeOf", unit.own("outcome")))), origin),
    ];
    return this.isEntryOnly ? start : [t.ifStatement(equals(this.at(), num(0)), block(start), block(resume))];
  }

  /** Hoisted variables are assigned again by the next iteration, so methods capture copies of them. */
  private expression(root: Expression): Expression {
    const visit = (node: Node): Node => {
      mapChildren(node, (child, key) => (isDeferred(node, key) ? child : visit(child)));
      const captures = this.unit.capturing.get(node);
      return captures === undefined ? node : withOwnCopies(captures, node as Expression);
    };
    return visit(root) as Expression;
  }
}
