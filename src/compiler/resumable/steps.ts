// The body of an async function as a small structured language, in which no expression contains an
// await and all variables belong to the whole function.

import type { Expression, Node, T } from "../ast.ts";

export type Origin = Pick<Node, "loc">;

/** A place where the function may suspend. */
export interface SuspensionPoint {
  origin: Origin;
  /** Set by the liveness pass, which has a bit for each variable. */
  live: bigint;
}

/** A call that passes on a record of the function's values. See loops/plan.ts. */
export interface Holding {
  /** They are filled in when `live` is known. */
  records: T.ObjectExpression[];
  /** The variables with the stores of the loops around it. */
  stores: string[];
  live: bigint;
}

export type Step =
  | { kind: "do"; expression: Expression; origin: Origin; holding?: Holding }
  | { kind: "debugger"; origin: Origin }
  | { kind: "if"; test: Expression; yes: Step[]; no: Step[]; origin: Origin }
  /** It has a safepoint at the end of its body, and resumes from there at its test. */
  | { kind: "loop"; label: string; test: Expression | undefined; body: Step[]; point: SuspensionPoint }
  | { kind: "block"; label: string; body: Step[] }
  | { kind: "break"; label: string }
  /** A switch whose every case breaks out of a block. */
  | { kind: "dispatch"; subject: Expression; cases: { test: Expression; label: string }[]; otherwise: string }
  | { kind: "return" | "throw"; value: Expression; origin: Origin }
  /** The handler has no suspension point. */
  | { kind: "try"; body: Step[]; caught: string; handler: Step[] }
  /** `call` gives a result or SUSPENDED. With `pauses`, it is an await in JavaScript's sense. */
  | { kind: "await"; target: string; call: Expression; pauses: boolean; point: SuspensionPoint; holding?: Holding };

export function childrenOf(step: Step): Step[][] {
  if (step.kind === "if") return [step.yes, step.no];
  if (step.kind === "try") return [step.body, step.handler];
  return step.kind === "loop" || step.kind === "block" ? [step.body] : [];
}

export function someStep(steps: Step[], matches: (step: Step) => boolean): boolean {
  return steps.some((step) => matches(step) || childrenOf(step).some((inner) => someStep(inner, matches)));
}
