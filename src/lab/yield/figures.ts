// The charts of the yield experiment.

import { scaled } from "../estimates.ts";
import { formatEstimate, formatFigure } from "../format.ts";
import { axisFor, type Looks, logAxis, marked, rangeOf } from "../page/figures.ts";
import type { Figure } from "../page/model.ts";
import { supportsQuantile } from "../statistics.ts";
import { formatNumber } from "../table.ts";
import { backgroundShare } from "./curves.ts";
import { percentileName } from "./report.ts";
import type { Row, Subject } from "./results.ts";

const MARKED_QUANTILES = [0, 0.5, 0.9, 0.99, 0.999];

/** Gives each further nine of a quantile the same width. */
function nines(quantile: number): number {
  return Math.log10(1 / (1 - quantile));
}

export function percentileFigure(where: string, rows: Row[], looks: Looks<Subject>): Figure {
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

export function tradeOffFigure(where: string, rows: Row[], looks: Looks<Subject>): Figure {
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
