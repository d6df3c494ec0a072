// Collects the steps of one function, and knows where each jump leads. A jump out of a `finally`'s
// try block records itself, runs the finalizer, and is then made again from outside.

import { and, assign, binary, bool, type Expression, equals, id, keyName, type Node, nothing, num } from "../ast.ts";
import type { Unit } from "../unit.ts";
import { type Holding, type Origin, type Step, someStep } from "./steps.ts";

export interface Target {
  /** The labels that the source gives it. */
  labels: string[];
  breakTo: string;
  continueTo?: string;
  /** A loop or a switch, which a bare `break` leaves. */
  isBreakable: boolean;
}

interface Finalizer {
  label: string;
  completion: string;
  value: string;
  /** The jumps to make again, by their completion number less FIRST_JUMP. */
  jumps: (() => void)[];
}

const THROWN = 1;
const FIRST_JUMP = 2;

export class Builder {
  readonly locals = new Set<string>();
  origin: Origin = { loc: null };
  /** The variables with the stores that the loops around the present step have opened. */
  stores: string[] = [];
  readonly holdings: Holding[] = [];
  /** How many try blocks are open. */
  guarded = 0;
  /** How many of them are the program's own. */
  private watched = 0;
  private steps: Step[] = [];
  private readonly enclosing: (Target | Finalizer)[] = [];

  constructor(readonly unit: Unit) {}

  push(step: Step): void {
    this.steps.push(step);
  }

  collect(build: () => void): Step[] {
    const outer = this.steps;
    this.steps = [];
    build();
    const collected = this.steps;
    this.steps = outer;
    return collected;
  }

  temporary(hint = "temporary"): string {
    const name = this.unit.fresh(hint);
    this.locals.add(name);
    return name;
  }

  /** A reference to a temporary that is not assigned again while the reference is in use. */
  use(name: string): Expression {
    const node = id(name);
    this.unit.stable.add(node);
    return node;
  }

  do(expression: Expression): void {
    if (expression.type === "SequenceExpression") for (const part of expression.expressions) this.do(part);
    else if (!(expression.type === "Identifier" && this.locals.has(expression.name)))
      this.push({ kind: "do", expression, origin: this.origin });
  }

  set(target: string | Node, value: Expression): void {
    this.do(assign(typeof target === "string" ? id(target) : target, value));
  }

  /** Evaluates `value` now, into a new temporary. */
  hold(value: Expression, hint?: string): Expression {
    const name = this.temporary(hint);
    const text = textOf(value);
    if (text !== undefined) this.unit.aliases.set(name, text);
    this.set(name, value);
    return this.use(name);
  }

  if(test: Expression, yes: () => void, no: () => void = () => {}): void {
    const { origin } = this;
    this.push({ kind: "if", test, yes: this.collect(yes), no: this.collect(no), origin });
  }

  block(label: string, build: () => void): void {
    const body = this.collect(build);
    if (someStep(body, (step) => jumpsTo(step, label))) this.push({ kind: "block", label, body });
    else for (const step of body) this.push(step);
  }

  newHolding(): Holding {
    const holding = { records: [], stores: this.stores, live: 0n };
    this.holdings.push(holding);
    return holding;
  }

  /** Makes a call that may answer the collector, as a step of its own. */
  call(call: Expression, holding: Holding): Expression {
    const target = this.temporary("result");
    this.push({ kind: "do", expression: assign(id(target), call), origin: this.origin, holding });
    return this.use(target);
  }

  await(call: Expression, origin: Origin, pauses: boolean, holding?: Holding): Expression {
    const target = this.temporary("result");
    if (pauses && this.watched > 0) this.do(assign(this.unit.own("awaiting"), bool(true)));
    this.push({ kind: "await", target, call, pauses, point: { origin, live: 0n }, holding });
    return this.use(target);
  }

  within(target: Target, build: () => void): void {
    this.enclosing.push(target);
    build();
    this.enclosing.pop();
  }

  /** `break` or `continue`. */
  jump(kind: "breakTo" | "continueTo", label: string | undefined): void {
    const matches = (target: Target): boolean =>
      target[kind] !== undefined && (label === undefined ? target.isBreakable : target.labels.includes(label));
    const next = this.enclosing.findLast((entry) => "jumps" in entry || matches(entry)) as Target | Finalizer;
    if ("jumps" in next) this.viaFinalizer(next, () => this.jump(kind, label));
    else this.push({ kind: "break", label: next[kind] as string });
  }

  /** `finish` turns the value into what the function returns, once no finalizer is left to run. */
  return(value: Expression, finish: (value: Expression) => Expression): void {
    const finalizer = this.enclosing.findLast((entry) => "jumps" in entry);
    if (finalizer === undefined) this.push({ kind: "return", value: finish(value), origin: this.origin });
    else {
      this.set(finalizer.value, value);
      this.viaFinalizer(finalizer, () => this.return(id(finalizer.value), finish));
    }
  }

  private viaFinalizer(finalizer: Finalizer, again: () => void): void {
    this.set(finalizer.completion, num(FIRST_JUMP + finalizer.jumps.push(again) - 1));
    this.push({ kind: "break", label: finalizer.label });
  }

  private guard(build: () => void, isOwn = true): Step[] {
    this.guarded++;
    this.watched += Number(isOwn);
    const body = this.collect(build);
    this.watched -= Number(isOwn);
    this.guarded--;
    return body;
  }

  /** In a call without `await`, an await that throws at once must still let the caller go on first. */
  private pauseIfAwaitThrew(body: Step[]): void {
    if (!someStep(body, (step) => step.kind === "await" && step.pauses)) return;
    const { unit } = this;
    const threwEagerly = and(unit.own("awaiting"), binary(">=", unit.own("depth"), unit.helper("EAGER")));
    this.if(threwEagerly, () => this.await(nothing(), this.origin, true));
  }

  /** While the goroutine still has its frames, the runtime notes them for a traceback. */
  private keepCaught(caught: string, into: string): void {
    this.set(into, this.unit.callHelper("caught", id(caught)));
  }

  tryCatch(build: () => void, variable: string, handle: () => void, isOwn = true): void {
    const body = this.guard(build, isOwn);
    const caught = this.unit.fresh("caught");
    const handler = this.collect(() => {
      if (isOwn) this.pauseIfAwaitThrew(body);
      handle();
    });
    if (!someStep(handler, (step) => "point" in step)) {
      this.push({
        kind: "try",
        body,
        caught,
        handler: [...this.collect(() => this.set(variable, id(caught))), ...handler],
      });
      return;
    }
    const label = this.unit.fresh("try");
    const attempt: Step = {
      kind: "try",
      body: [...body, { kind: "break", label }],
      caught,
      handler: this.collect(() => this.keepCaught(caught, variable)),
    };
    this.push({ kind: "block", label, body: [attempt, ...handler] });
  }

  /** `finalize` gets an expression that says whether the block threw. `isOwn` says that the program wrote it. */
  tryFinally(build: () => void, finalize: (threw: Expression) => void, isOwn = false): void {
    const [completion, value] = [this.temporary("completion"), this.temporary("pending")];
    const finalizer: Finalizer = { label: this.unit.fresh("try"), completion, value, jumps: [] };
    const completes = (how: number): Expression => equals(id(completion), num(how));
    this.set(completion, num(0));
    this.set(value, nothing());
    this.enclosing.push(finalizer);
    const body = this.guard(build, isOwn);
    this.enclosing.pop();
    const caught = this.unit.fresh("caught");
    const handler = this.collect(() => {
      this.set(completion, num(THROWN));
      this.keepCaught(caught, value);
      this.set(value, this.unit.callHelper("holdThrow", id(value)));
    });
    this.block(finalizer.label, () => this.push({ kind: "try", body, caught, handler }));
    if (isOwn) this.pauseIfAwaitThrew(body);
    finalize(completes(THROWN));
    const thrown = this.unit.callHelper("releaseThrow", id(value));
    this.if(completes(THROWN), () => this.push({ kind: "throw", value: thrown, origin: this.origin }));
    for (const [i, again] of finalizer.jumps.entries()) this.if(completes(FIRST_JUMP + i), again);
  }
}

/** An expression as V8 would show it in a message, if it is a chain of members and calls. */
function textOf(node: Node): string | undefined {
  if (node.type === "Identifier") return node.name;
  if (node.type === "SequenceExpression") return textOf(node.expressions[node.expressions.length - 1]);
  const first =
    node.type === "CallExpression" ? node.callee : node.type === "MemberExpression" ? node.object : undefined;
  const start = first && textOf(first);
  if (start === undefined || node.type !== "MemberExpression") return start && `${start}(...)`;
  const { property, computed } = node;
  const key = keyName({ key: property, computed });
  return key === undefined
    ? `${start}[${textOf(property) ?? "..."}]`
    : property.type === "NumericLiteral"
      ? `${start}[${key}]`
      : `${start}.${key}`;
}

function jumpsTo(step: Step, label: string): boolean {
  if (step.kind === "dispatch") return step.otherwise === label || step.cases.some((clause) => clause.label === label);
  return step.kind === "break" && step.label === label;
}
