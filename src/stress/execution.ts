// What the threads have reported of an execution, put together.

import type { Execution, Outcome, Report } from "./plan.ts";

const OUTCOMES = ["passed", "failed", "refused", "needs threads"];

export function outcomeIn(reports: Report[]): Outcome | undefined {
  return reports.find((report): report is Outcome => OUTCOMES.includes(report.kind));
}

export function executionOf(
  outcome: Outcome,
  reports: Report[],
  counts: Pick<Execution, "steps" | "hash" | "chances" | "isSpent">,
): Execution {
  const ofKind = <K extends Report["kind"]>(kind: K): (Report & { kind: K })[] =>
    reports.filter((report): report is Report & { kind: K } => report.kind === kind);
  for (const { step, where } of ofKind("located")) {
    const located = outcome.kind === "failed" && outcome.steps.find(({ number }) => number === step);
    if (located) located.where = where;
  }
  return {
    outcome,
    ...counts,
    findings: ofKind("found")
      .map(({ finding }) => finding)
      .sort((a, b) => a.step - b.step),
    switches: ofKind("switched")
      .flatMap(({ switches }) => switches)
      .sort((a, b) => a.step - b.step),
    story: ofKind("story")[0]?.events ?? [],
    endless: ofKind("endless")[0]?.origins,
    result: ofKind("returned")[0]?.value,
    counted: ofKind("counted"),
  };
}
