// From rounds to figures with intervals, and to verdicts.
//
// The unit of evidence is a round, since the requests of one run share its luck. A figure's error is the jackknife's: how
// much it moves when one round is left out. Subjects share their rounds, so what befalls a whole round drops out of a ratio.

import { criticalT, mean, median, sum } from "./statistics.ts";

/** One kind of figure, from the samples `S` of some rounds. */
export interface Metric<S> {
  /** Times vary by factors, and are never zero. */
  isLogarithmic: boolean;
  of(rounds: S[]): number;
  /** Whether all the rounds together are enough for it. */
  applies?(rounds: S[]): boolean;
}

/** A value with its 95% interval. One round gives no interval. */
export interface Estimate {
  value: number;
  low: number | null;
  high: number | null;
}

/** `unclear` is a large difference from too few rounds. Null is for a single round. */
export type Verdict = "lower" | "higher" | "no difference" | "unclear" | null;

/** The ratio of two figures. */
export interface Comparison extends Estimate {
  verdict: Verdict;
}

/** A figure, and what it would be without each round. */
export interface Replicated {
  isLogarithmic: boolean;
  value: number;
  without: number[];
}

/** More rounds than this are left out in groups. */
const MAX_GROUPS = 20;
const INTERVAL_RISK = 0.05;
/** The chance that two equal subjects are called different anywhere in one report. */
const REPORT_RISK = 0.02;
const LARGE_RATIO = 3;

export function degreesOf(rounds: number): number {
  return Math.min(rounds, MAX_GROUPS) - 1;
}

export function replicate<S>(metric: Metric<S>, rounds: S[]): Replicated | undefined {
  const value = metric.applies?.(rounds) === false ? Number.NaN : metric.of(rounds);
  if (!Number.isFinite(value)) return undefined;
  const groups = rounds.length > 1 ? degreesOf(rounds.length) + 1 : 0;
  const without = Array.from({ length: groups }, (_, left) => metric.of(rounds.filter((_, i) => i % groups !== left)));
  return { isLogarithmic: metric.isLogarithmic, value, without };
}

function ratioOf(a: Replicated, b: Replicated): Replicated {
  return { ...a, value: a.value / b.value, without: a.without.map((value, i) => value / b.without[i]) };
}

/** On the figure's scale. NaN if the rounds do not tell. */
function errorOf({ isLogarithmic, without }: Replicated): number {
  const values = isLogarithmic ? without.map(Math.log) : without;
  const centre = mean(values);
  return Math.sqrt((sum(values.map((value) => (value - centre) ** 2)) * (values.length - 1)) / values.length);
}

export function withInterval(value: number, error: number, degrees: number, isLogarithmic: boolean): Estimate {
  if (!Number.isFinite(error)) return { value, low: null, high: null };
  const reach = criticalT(INTERVAL_RISK, degrees) * error;
  return isLogarithmic
    ? { value, low: value / Math.exp(reach), high: value * Math.exp(reach) }
    : { value, low: value - reach, high: value + reach };
}

/** The reverse of `withInterval`. */
export function errorWithin({ low, high }: Estimate, degrees: number, isLogarithmic: boolean): number {
  if (low === null || high === null) return Number.NaN;
  return (isLogarithmic ? Math.log(high / low) : high - low) / 2 / criticalT(INTERVAL_RISK, degrees);
}

export function estimateOf(figure: Replicated | undefined): Estimate | null {
  if (figure === undefined) return null;
  return withInterval(figure.value, errorOf(figure), figure.without.length - 1, figure.isLogarithmic);
}

/** How far a ratio is from 1, on its scale. */
function distance(ratio: number, isLogarithmic: boolean): number {
  return Math.abs(isLogarithmic ? Math.log(ratio) : ratio - 1);
}

/**
 * The least distance that is believed, among ratios with these errors. A few rounds may agree by luck, so the bar comes
 * from the typical error. It is high enough for a report that gives a subject so many `chances` to seem different.
 */
export function noiseOf(errors: number[], degrees: number, chances: number): number {
  const known = errors.filter(Number.isFinite);
  if (known.length === 0) return Number.NaN;
  // The median of a sample's error is below the true one by this factor, and tells half as much as their mean would.
  const typical = median(known) / (1 - 2 / (9 * degrees)) ** 1.5;
  return criticalT(REPORT_RISK / chances, degrees * Math.max(1, known.length / 2)) * typical;
}

/** A ratio differs from 1 if it is beyond the noise, and well beyond its own error too. */
export function judge(
  ratio: number,
  error: number,
  degrees: number,
  isLogarithmic: boolean,
  noise: number,
): Comparison {
  const estimate = withInterval(ratio, error, degrees, isLogarithmic);
  if (estimate.low === null) return { ...estimate, verdict: null };
  if (distance(ratio, isLogarithmic) > Math.max(noise, criticalT(REPORT_RISK, degrees) * error))
    return { ...estimate, verdict: ratio < 1 ? "lower" : "higher" };
  return { ...estimate, verdict: Math.max(ratio, 1 / ratio) > LARGE_RATIO ? "unclear" : "no difference" };
}

export function differs(comparison: Comparison | null | undefined): boolean {
  return comparison?.verdict === "lower" || comparison?.verdict === "higher";
}

/** One figure of subjects that ran in the same rounds. The control is a second copy of the baseline. */
export class Field<T> {
  private readonly figures: Map<T, Replicated | undefined>;
  private readonly noise: number;
  /** The noise, plus the distance between the two copies: what differs from one of them alone may be its luck. */
  private readonly floor: number;

  constructor(
    subjects: T[],
    figureOf: (subject: T) => Replicated | undefined,
    private readonly baseline: T,
    private readonly control: T | undefined,
    chances: number,
  ) {
    this.figures = new Map(subjects.map((subject) => [subject, figureOf(subject)]));
    const ratios = subjects.flatMap((subject) => (subject === baseline ? [] : (this.ratio(subject, baseline) ?? [])));
    this.noise = noiseOf(ratios.map(errorOf), (ratios[0]?.without.length ?? 0) - 1, chances);
    const copies = control === undefined ? undefined : this.ratio(control, baseline);
    this.floor = this.noise + (copies === undefined ? 0 : distance(copies.value, copies.isLogarithmic));
  }

  private ratio(subject: T, other: T): Replicated | undefined {
    const [a, b] = [this.figures.get(subject), this.figures.get(other)];
    return a === undefined || b === undefined || b.value === 0 ? undefined : ratioOf(a, b);
  }

  estimate(subject: T): Estimate | null {
    return estimateOf(this.figures.get(subject));
  }

  /** The control is judged without the floor that it sets itself, so that it can fail. */
  compare(subject: T, other = this.baseline): Comparison | null {
    const ratio = subject === other ? undefined : this.ratio(subject, other);
    if (ratio === undefined) return null;
    const bar = subject === this.control ? this.noise : this.floor;
    return judge(ratio.value, errorOf(ratio), ratio.without.length - 1, ratio.isLogarithmic, bar);
  }

  /** The least difference that can be seen, as a fraction. */
  get noiseFloor(): number | null {
    if (Number.isNaN(this.floor)) return null;
    return this.figures.get(this.baseline)?.isLogarithmic ? Math.expm1(this.floor) : this.floor;
  }
}

export function scaled(estimate: Estimate | null, factor: number): Estimate | null {
  const times = (value: number | null): number | null => (value === null ? null : factor * value);
  return estimate && { value: factor * estimate.value, low: times(estimate.low), high: times(estimate.high) };
}
