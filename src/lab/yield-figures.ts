// The charts of the yield experiment.

import type { Estimate } from "./estimates.ts";
import { formatEstimate, formatFigure } from "./format.ts";
import type { Axis, Figure, Series } from "./page/model.ts";
import type { Look } from "./policy-looks.ts";
import { supportsQuantile } from "./statistics.ts";
import { formatNumber } from "./table.ts";
import { backgroundShare, type Curve, scaled } from "./yield-curves.ts";
import { percentileName } from "./yield-report.ts";
import type { Row, Subject } from "./yield-results.ts";

export type Looks = (subject: Subject) => Look;

const MARKED_QUANTILES = [0, 0.5, 0.9, 0.99, 0.999];
const DOT_ROW_PX = 22;
const MAX_LABEL = 20;

/** Gives each further nine of a quantile the same width. */
function nines(quantile: number): number {
  return Math.log10(1 / (1 - quantile));
}

/** Whole powers of ten around the values. */
function logAxis(title: string, values: number[]): Axis {
  const powers = values.filter((value) => value > 0).map(Math.log10);
  const low = powers.length === 0 ? 0 : Math.floor(Math.min(...powers));
  const high = Math.max(low + 1, Math.ceil(Math.max(...powers)));
  const steps = high - low > 2 ? [1] : [1, 2, 5];
  const decades = Array.from({ length: high - low }, (_, i) => steps.map((step) => step * 10 ** (low + i)));
  const ticks = [...decades.flat(), 10 ** high].map((value) => ({
    value,
    label: formatNumber(value, Math.max(0, -Math.floor(Math.log10(value)))),
  }));
  return { title: `${title} (log scale)`, log: true, min: 10 ** low, max: 10 ** high, ticks };
}

/** The axis fits the values. A wide interval runs off its end. */
function axisFor(title: string, estimates: (Estimate | null)[], isLogarithmic: boolean): Axis {
  const values = estimates.flatMap((estimate) => estimate?.value ?? []);
  return isLogarithmic ? logAxis(title, values) : { title, min: 0, max: 1.15 * Math.max(0, ...values) || 1 };
}

function rangeOf({ low, high }: Estimate): [number, number] | undefined {
  return low === null || high === null ? undefined : [low, high];
}

function marked(subject: Subject, looks: Looks, radius: number): Omit<Series, "points"> {
  const { color, shape } = looks(subject);
  return { label: subject.label, color, marker: { shape, radius } };
}

/** One line of the chart for each subject. */
export function dotFigure<T extends Subject>(
  { title, caption, axis, isLogarithmic }: Pick<Figure, "title" | "caption"> & { axis: string; isLogarithmic: boolean },
  subjects: T[],
  estimateOf: (subject: T) => Estimate | null,
  looks: Looks,
): Figure {
  const shortened = (label: string): string => (label.length > MAX_LABEL ? `${label.slice(0, MAX_LABEL - 1)}…` : label);
  const ticks = subjects.map(({ label }, i) => ({ value: -i, label: shortened(label) })).reverse();
  return {
    title,
    caption,
    heightPx: DOT_ROW_PX * subjects.length + 70,
    plot: {
      x: axisFor(axis, subjects.map(estimateOf), isLogarithmic),
      y: { title: "", min: 0.4 - subjects.length, max: 0.6, ticks },
      hidesLegend: true,
      series: subjects.map((subject, i) => {
        const estimate = estimateOf(subject);
        const note = `${subject.label}: ${formatEstimate(estimate)}`;
        const points = estimate === null ? [] : [{ x: estimate.value, y: -i, xRange: rangeOf(estimate), note }];
        return { ...marked(subject, looks, 4), points };
      }),
    },
  };
}

export function percentileFigure(where: string, rows: Row[], looks: Looks): Figure {
  const supported = ({ distribution, requests }: Row): Row["distribution"] =>
    distribution.filter(({ quantile }) => supportsQuantile(requests, quantile));
  const last = nines(supported(rows[0]).at(-1)?.quantile ?? 0.5);
  const ticks = MARKED_QUANTILES.map((quantile) => ({ value: nines(quantile), label: percentileName(quantile) }));
  const all = rows.flatMap((row) => supported(row).map(({ us }) => us));
  return {
    title: `Latency: ${where}`,
    caption: `Each line sorts one policy's ${formatNumber(rows[0].requests)} requests from quick to slow, and ends where fewer than ten are left.`,
    heightPx: 300 + 8 * rows.length,
    plot: {
      x: { title: "percentile of requests", min: 0, max: last, ticks: ticks.filter(({ value }) => value <= last) },
      y: logAxis("latency µs", all),
      series: rows.map((row) => ({
        ...marked(row, looks, 3),
        lineWidth: 2,
        points: supported(row).map(({ quantile, us }) => ({
          x: nines(quantile),
          y: us,
          note: `${row.label}: ${percentileName(quantile)} is ${formatFigure(us)} µs`,
        })),
      })),
    },
  };
}

export function tradeOffFigure(where: string, rows: Row[], looks: Looks): Figure {
  const shares = rows.map((row) => scaled(backgroundShare(row), 100));
  const medians = rows.map((row) => row.estimates.p50Us);
  return {
    title: `Trade-off: ${where}`,
    caption: "Each mark is one policy. Down is a shorter wait for requests, and right is more background work done.",
    heightPx: 300 + 8 * rows.length,
    plot: {
      x: axisFor("background, % of never", shares, false),
      y: axisFor("p50 µs", medians, true),
      series: rows.flatMap((row, i) => {
        const [x, y] = [shares[i], medians[i]];
        if (x === null || y === null) return [];
        const note = `${row.label}: ${formatEstimate(y)} µs at ${formatEstimate(x)}%`;
        const points = [{ x: x.value, y: y.value, xRange: rangeOf(x), yRange: rangeOf(y), note }];
        return [{ ...marked(row, looks, 5), points }];
      }),
    },
  };
}

/** The values of the list are evenly spaced. */
export function curveFigure({ figure, where, isLogarithmic, along, xs, lines }: Curve, looks: Looks): Figure {
  const ticks = xs.map((x, i) => ({ value: i, label: x.toLocaleString("en-US") }));
  const all = lines.flatMap(({ ys }) => ys);
  return {
    title: `${figure} by ${along}: ${where}`,
    caption: "Each line is one policy.",
    heightPx: 300 + 8 * lines.length,
    plot: {
      x: { title: along, min: -0.2, max: xs.length - 0.8, ticks },
      y: axisFor(figure, all, isLogarithmic),
      series: lines.map(({ subject, ys }) => ({
        ...marked(subject, looks, 3),
        lineWidth: 2,
        points: ys.map((y, x) => ({
          x,
          y: y?.value ?? null,
          yRange: y === null ? undefined : rangeOf(y),
          note: `${subject.label}: ${formatEstimate(y)}`,
        })),
      })),
    },
  };
}
