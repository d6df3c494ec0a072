// What a list of Ps, rates or fairness arguments shows: one figure of each policy along that list.

import { groupsOf } from "../collections.ts";
import { type Estimate, scaled } from "../estimates.ts";
import type { Curve } from "../page/figures.ts";
import { formatNumber, formatProcs } from "../table.ts";
import { allRows, type Bookkeeping, type Row, type Subject, type YieldResults } from "./results.ts";
import { STARVING_SCENARIOS } from "./scenarios.ts";

interface Figure<T> {
  name: string;
  isLogarithmic: boolean;
  of(item: T): Estimate | null;
}

/** As a percentage of the baseline's. */
export function backgroundShare({ role, vsNever }: Row): Estimate | null {
  return role === "baseline" ? { value: 1, low: null, high: null } : vsNever.backgroundOpsPerSec;
}

const LATENCY: Figure<Row> = { name: "p50 µs", isLogarithmic: true, of: (row) => row.estimates.p50Us };
const BACKGROUND: Figure<Row> = {
  name: "background, % of never",
  isLogarithmic: false,
  of: (row) => scaled(backgroundShare(row), 100),
};
const WAIT: Figure<Row> = { name: "longest wait ms", isLogarithmic: true, of: (row) => row.estimates.longestWaitMs };
const EVENNESS: Figure<Row> = { name: "evenness", isLogarithmic: false, of: (row) => row.estimates.evenness };
const ROUND_TRIP: Figure<Bookkeeping> = {
  name: "round trip ns",
  isLogarithmic: true,
  of: (row) => row.estimates.roundTripNs,
};

export function formatRate(rate: number): string {
  return `${formatNumber(rate)} requests a second`;
}

function curvesAlong<T extends Subject>(
  items: T[],
  along: string,
  xOf: (item: T) => number,
  whereOf: (item: T) => string,
  figuresOf: (item: T) => Figure<T>[],
): Curve<Subject>[] {
  return groupsOf(items, (item) => [whereOf(item)]).flatMap((group) => {
    const xs = [...new Set(group.map(xOf))].sort((a, b) => a - b);
    if (xs.length < 2) return [];
    return figuresOf(group[0]).map(({ name, isLogarithmic, of }) => ({
      figure: name,
      where: whereOf(group[0]),
      isLogarithmic,
      along,
      xs,
      lines: groupsOf(group, ({ label }) => [label]).map((own) => ({
        subject: own[0],
        ys: own.toSorted((a, b) => xOf(a) - xOf(b)).map(of),
      })),
    }));
  });
}

export function yieldCurves(results: YieldResults): Curve<Subject>[] {
  const rows = allRows(results);
  const plain = rows.filter(({ fairnessMs }) => fairnessMs === undefined);
  const usual = (): Figure<Row>[] => [LATENCY, BACKGROUND];
  return [
    ...curvesAlong(
      plain,
      "Ps",
      (row) => row.procs,
      (row) => `${row.scenario} at ${formatRate(row.rate)}`,
      usual,
    ),
    ...curvesAlong(
      [...results.controls.bookkeeping, ...results.bookkeeping],
      "Ps",
      (row) => row.procs,
      () => "bookkeeping",
      () => [ROUND_TRIP],
    ),
    ...curvesAlong(
      plain,
      "requests a second",
      (row) => row.rate,
      (row) => `${row.scenario} on ${formatProcs(row.procs)}`,
      usual,
    ),
    ...curvesAlong(
      rows.filter(({ fairnessMs }) => fairnessMs !== undefined),
      "fairness ms",
      (row) => row.fairnessMs as number,
      (row) => `${row.scenario} on ${formatProcs(row.procs)} at ${formatRate(row.rate)}`,
      (row) => (STARVING_SCENARIOS.includes(row.scenario) ? [WAIT, EVENNESS] : usual()),
    ),
  ];
}
