// The results of the yield experiment, as `--json` prints them, and how they follow from the samples.

import { groupsOf, mapValues } from "../collections.ts";
import { type Comparison, type Estimate, Field, type Metric, replicate } from "../estimates.ts";
import type { Machine } from "../machine.ts";
import { fairness, geometricMean, mean, median, quantile, quantiles, sum, supportsQuantile } from "../statistics.ts";
import type { Sample } from "./run.ts";
import type { Conditions, Scenario } from "./scenarios.ts";

export interface Subject {
  /** The policy's own name, and one that no other subject has. */
  policy: string;
  label: string;
  /** A built-in name, or a file URL. */
  source: string;
  /** `never` is the baseline, and a second copy of it the control. */
  role?: "baseline" | "control" | "no background";
}

/** One subject in one scenario, with a sample from each round. */
export interface Cell extends Subject, Conditions {
  scenario: Scenario;
  /** What background goroutines pass to `backgroundYield`. */
  fairnessMs?: number;
  samples: Sample[];
}

export interface Starvation {
  /** On bgq alone, and in any round. */
  longestParkMs: number;
  /** Jain's index of the background goroutines' shares. */
  backgroundFairness: number;
}

export interface Row extends Cell, Starvation {
  requests: number;
  /** These are given however few the requests are. `estimates` has only the percentiles that they support. */
  p50Us: number;
  p99Us: number;
  p999Us: number;
  distribution: { quantile: number; us: number }[];
  backgroundOpsPerSec: number;
  backgroundVsNever: number | null;
  parks: number;
  needlessParks: number;
  /** In `external`: how late the sending thread was. The latencies include this. */
  senderP99Us?: number;
  /** From the first of its `fairRows`. */
  withFairness?: Starvation & { fairnessMs: number };
  estimates: Record<RowMetric, Estimate | null>;
  vsNever: Record<RowMetric, Comparison | null>;
  /** In the baseline's row: the least difference that the rounds can show, as a fraction. */
  noiseFloor?: Record<RowMetric, number | null>;
}

/** The median time in each of a round's short passes. */
export interface Costs {
  spawnNs: number[];
  roundTripNs: number[];
}

export interface CostCell extends Subject {
  procs: number;
  samples: Costs[];
}

export interface Bookkeeping extends CostCell, Record<Cost, number> {
  estimates: Record<Cost, Estimate | null>;
  vsNever: Record<Cost, Comparison | null>;
  noiseFloor?: Record<Cost, number | null>;
}

export interface YieldResults {
  /** Of this format. */
  version: 1;
  /** The first of the list. */
  procs: number;
  durationMs: number;
  repeat: number;
  workload?: string;
  machine: Machine;
  warnings: string[];
  verdict: string[];
  /** These two have the policies that were asked for. */
  rows: Row[];
  bookkeeping: Bookkeeping[];
  /** The same policies with a fairness argument. */
  fairRows: Row[];
  /** What the lab has added. */
  controls: { rows: Row[]; bookkeeping: Bookkeeping[] };
}

const latenciesOf = (samples: Sample[]): number[] => samples.flatMap(({ latenciesUs }) => latenciesUs);
const hasBackground = ([first]: Sample[]): boolean => first.operations.length > 0;
const hasParks = (samples: Sample[]): boolean => samples.some(({ parks }) => parks > 0);
const timesWaits = ([first]: Sample[]): boolean => first.longestWaitMs !== undefined;

export const PERCENTILES = { p50Us: 0.5, p90Us: 0.9, p99Us: 0.99, p999Us: 0.999 };

/** Percentiles are over the requests of all rounds together. */
export const ROW_METRICS = {
  ...mapValues(
    PERCENTILES,
    (q): Metric<Sample> => ({
      isLogarithmic: true,
      of: (samples) => quantile(latenciesOf(samples), q),
      applies: (samples) => supportsQuantile(latenciesOf(samples).length, q),
    }),
  ),
  backgroundOpsPerSec: {
    isLogarithmic: false,
    of: (samples) => (1000 * sum(samples.flatMap((run) => run.operations))) / sum(samples.map((run) => run.elapsedMs)),
    applies: hasBackground,
  },
  parksPerRequest: {
    isLogarithmic: false,
    of: (samples) => sum(samples.map((run) => run.parks)) / latenciesOf(samples).length,
    applies: hasParks,
  },
  needlessShare: {
    isLogarithmic: false,
    of: (samples) => sum(samples.map((run) => run.needlessParks)) / sum(samples.map((run) => run.parks)),
    applies: hasParks,
  },
  longestWaitMs: {
    isLogarithmic: true,
    of: (samples) => geometricMean(samples.map(({ longestWaitMs = 0 }) => longestWaitMs)),
    applies: timesWaits,
  },
  evenness: {
    isLogarithmic: false,
    of: (samples) => mean(samples.map(({ operations }) => fairness(operations))),
    applies: timesWaits,
  },
  blockersShare: {
    isLogarithmic: false,
    of: (samples) =>
      sum(samples.flatMap(({ operations, blockers }) => operations.slice(0, blockers))) /
      sum(samples.flatMap(({ operations }) => operations)),
    applies: ([first]) => first.blockers !== undefined,
  },
} satisfies Record<string, Metric<Sample>>;
export type RowMetric = keyof typeof ROW_METRICS;

/** The figures by which a row is called different. */
export const JUDGED = ["p50Us", "backgroundOpsPerSec"] as const satisfies RowMetric[];

export const COST_NAMES = { spawnNs: "spawn", roundTripNs: "round trip" };
export type Cost = keyof typeof COST_NAMES;
const COST_METRICS = mapValues(
  COST_NAMES,
  (_, cost): Metric<Costs> => ({
    isLogarithmic: true,
    of: (samples) => geometricMean(samples.map((round) => median(round[cost]))),
  }),
);

/** Splits the items into those with the same key, in order of first appearance. */

/** The cells that are compared with each other. */
export function rivalsAmong<T extends Cell>(cells: T[]): T[][] {
  return groupsOf(cells, ({ procs, rate, scenario, fairnessMs }) => [procs, rate, scenario, fairnessMs]);
}

/** In how many figures one subject could be called different from another. */
export function chancesIn(cells: Cell[]): number {
  const groups = rivalsAmong(cells.filter(({ fairnessMs }) => fairnessMs === undefined));
  return (
    JUDGED.length * groups.length + Object.keys(COST_NAMES).length * groupsOf(cells, ({ procs }) => [procs]).length
  );
}

export function baselineOf<T extends Subject>(rivals: T[]): T {
  return rivals.find(({ role }) => role === "baseline") as T;
}

function fieldOf<S, T extends Subject & { samples: S[] }>(rivals: T[], metric: Metric<S>, chances: number): Field<T> {
  const control = rivals.find(({ role }) => role === "control") as T;
  return new Field(rivals, ({ samples }) => replicate(metric, samples), baselineOf(rivals), control, chances);
}

/** The p50 of the rivals, set against one of them in place of the baseline. */
export function latencyAgainst(rivals: Row[], reference: Row, chances: number): Field<Row> {
  return new Field(rivals, ({ samples }) => replicate(ROW_METRICS.p50Us, samples), reference, undefined, chances);
}

function judged<K extends string, T extends Subject>(
  cell: T,
  fields: Record<K, Field<T>>,
): {
  estimates: Record<K, Estimate | null>;
  vsNever: Record<K, Comparison | null>;
  noiseFloor?: Record<K, number | null>;
} {
  return {
    estimates: mapValues(fields, (field) => field.estimate(cell)),
    vsNever: mapValues(fields, (field) => field.compare(cell)),
    ...(cell.role === "baseline" ? { noiseFloor: mapValues(fields, (field) => field.noiseFloor) } : {}),
  };
}

const QUANTILES = [0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999];

function starvation({ samples }: Cell): Starvation {
  return {
    longestParkMs: Math.max(...samples.map((run) => run.longestParkMs)),
    backgroundFairness: median(samples.map((run) => fairness(run.operations))),
  };
}

function rowOf(cell: Cell, fields: Record<RowMetric, Field<Cell>>, fair: Cell | undefined): Row {
  const { samples, ...which } = cell;
  const latencies = latenciesOf(samples);
  const senderDelays = samples.flatMap((run) => run.senderDelaysUs ?? []);
  const distribution = quantiles(latencies, QUANTILES).map((us, i) => ({ quantile: QUANTILES[i], us }));
  const latencyAt = (q: number): number => distribution[QUANTILES.indexOf(q)].us;
  const figures = judged(cell, fields);
  return {
    ...which,
    requests: latencies.length,
    p50Us: latencyAt(0.5),
    p99Us: latencyAt(0.99),
    p999Us: latencyAt(0.999),
    distribution,
    backgroundOpsPerSec: Math.round(figures.estimates.backgroundOpsPerSec?.value ?? 0),
    backgroundVsNever: cell.role === "baseline" ? 1 : (figures.vsNever.backgroundOpsPerSec?.value ?? null),
    parks: sum(samples.map((run) => run.parks)),
    needlessParks: sum(samples.map((run) => run.needlessParks)),
    ...starvation(cell),
    ...(senderDelays.length > 0 ? { senderP99Us: quantile(senderDelays, 0.99) } : {}),
    ...(fair?.fairnessMs === undefined ? {} : { withFairness: { fairnessMs: fair.fairnessMs, ...starvation(fair) } }),
    ...figures,
    samples,
  };
}

/** The same subject under the same load, with each fairness argument. */
export function fairCellsOf<T extends Cell>({ label, scenario, procs, rate }: Cell, cells: T[]): T[] {
  return cells.filter(
    (other) =>
      other.fairnessMs !== undefined &&
      other.label === label &&
      other.scenario === scenario &&
      other.procs === procs &&
      other.rate === rate,
  );
}

export function summarizeRows(cells: Cell[]): Row[] {
  return rivalsAmong(cells).flatMap((rivals) => {
    const fields = mapValues(ROW_METRICS, (metric: Metric<Sample>) => fieldOf(rivals, metric, chancesIn(cells)));
    return rivals.map((cell) =>
      rowOf(cell, fields, cell.fairnessMs === undefined ? fairCellsOf(cell, cells)[0] : undefined),
    );
  });
}

export function summarizeCosts(cells: CostCell[], chances: number): Bookkeeping[] {
  return groupsOf(cells, ({ procs }) => [procs]).flatMap((rivals) => {
    const fields = mapValues(COST_METRICS, (metric) => fieldOf(rivals, metric, chances));
    return rivals.map((cell) => {
      const { samples, ...which } = cell;
      const figures = judged(cell, fields);
      return { ...which, ...mapValues(figures.estimates, (cost) => Math.round(cost?.value ?? 0)), ...figures, samples };
    });
  });
}

/** The baseline and the controls come first. */
function inOrder<T extends Subject>(items: T[]): T[] {
  const rank = ({ role }: T): number => ["no background", "baseline", "control", undefined].indexOf(role);
  return items.toSorted((a, b) => rank(a) - rank(b));
}

type Measured = Pick<YieldResults, "rows" | "fairRows" | "bookkeeping" | "controls">;

export function allRows({ rows, fairRows, controls }: Measured): Row[] {
  return rivalsAmong([...rows, ...fairRows, ...controls.rows]).flatMap(inOrder);
}

/** The rows without a fairness argument, for each scenario under each of the conditions. */
export function plainGroups(results: Measured): Row[][] {
  return rivalsAmong(allRows(results).filter(({ fairnessMs }) => fairnessMs === undefined));
}

/** By number of Ps. */
export function costGroups({ bookkeeping, controls }: Measured): Bookkeeping[][] {
  return groupsOf([...bookkeeping, ...controls.bookkeeping], ({ procs }) => [procs]).map(inOrder);
}
