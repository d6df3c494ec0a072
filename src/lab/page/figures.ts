// Charts of estimates, for any experiment.

import type { Estimate } from "../estimates.ts";
import { formatEstimate } from "../format.ts";
import { formatNumber } from "../table.ts";
import type { Axis, Figure, Look, Series } from "./model.ts";

interface Labelled {
  label: string;
}

export type Looks<T> = (subject: T) => Look;

export interface Curve<T> {
  /** What is measured, with its unit, and where. */
  figure: string;
  where: string;
  isLogarithmic: boolean;
  along: string;
  xs: number[];
  lines: { subject: T; ys: (Estimate | null)[] }[];
}

const DOT_ROW_PX = 22;
const MAX_LABEL = 20;

/** Whole powers of ten around the values. */
export function logAxis(title: string, values: number[]): Axis {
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
export function axisFor(title: string, estimates: (Estimate | null)[], isLogarithmic: boolean): Axis {
  const values = estimates.flatMap((estimate) => estimate?.value ?? []);
  return isLogarithmic ? logAxis(title, values) : { title, min: 0, max: 1.15 * Math.max(0, ...values) || 1 };
}

export function rangeOf({ low, high }: Estimate): [number, number] | undefined {
  return low === null || high === null ? undefined : [low, high];
}

export function marked<T extends Labelled>(subject: T, looks: Looks<T>, radius: number): Omit<Series, "points"> {
  const { color, shape } = looks(subject);
  return { label: subject.label, color, marker: { shape, radius } };
}

/** One line of the chart for each subject. */
export function dotFigure<T extends Labelled>(
  { title, caption, axis, isLogarithmic }: Pick<Figure, "title" | "caption"> & { axis: string; isLogarithmic: boolean },
  subjects: T[],
  estimateOf: (subject: T) => Estimate | null,
  looks: Looks<T>,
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

/** The values of the list are evenly spaced. */
export function curveFigure<T extends Labelled>(
  { figure, where, isLogarithmic, along, xs, lines }: Curve<T>,
  looks: Looks<T>,
  caption = "Each line is one policy.",
): Figure {
  const ticks = xs.map((x, i) => ({ value: i, label: x.toLocaleString("en-US") }));
  const all = lines.flatMap(({ ys }) => ys);
  return {
    title: `${figure} by ${along}: ${where}`,
    caption,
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
