// Figures and lists as the reports write them.

import type { Comparison, Estimate } from "./estimates.ts";
import { formatNumber, printable } from "./table.ts";

/** Three digits at most, and two for a small figure. */
export function formatFigure(value: number): string {
  const size = Math.abs(value);
  if (size >= 1000) return formatNumber(Number(value.toPrecision(3)));
  return formatNumber(value, size === 0 || size >= 9.95 ? 0 : size >= 0.995 ? 1 : 2);
}

/** For counts of rare events, which must not show as zero. */
export function formatCount(value: number): string {
  if (value > 0 && value < 0.0001) return "<0.0001";
  return value > 0 && value < 0.1 ? String(Number(value.toPrecision(2))) : formatFigure(value);
}

/** `least` is the bound that the figure cannot pass, and so neither does its interval. */
export function formatEstimate(estimate: Estimate | null, factor = 1, unit = "", least = 0): string {
  if (estimate === null) return "-";
  const { value, low, high } = estimate;
  const figure = formatFigure(factor * value) + unit;
  if (low === null || high === null) return figure;
  const from = Math.max(least, low);
  return `${figure} (${formatFigure(factor * from)}${from < 0 ? " to " : "–"}${formatFigure(factor * high)})`;
}

/** As in "3.6 times the heap" or "106% of the heap". */
export function formatRatio(ratio: number): string {
  return ratio >= 2 ? `${formatFigure(ratio)} times` : `${formatFigure(100 * ratio)}% of`;
}

export function formatShare(estimate: Estimate | null): string {
  return formatEstimate(estimate, 100, "%");
}

/** What to say when a figure is lower than the baseline's, and when it is higher. */
export type Words = [lower: string, higher: string];

export function formatVerdicts(findings: [Comparison | null, Words][]): string {
  const verdicts = findings.map(([comparison]) => comparison?.verdict ?? null);
  const said = findings.flatMap(([, [lower, higher]], i) =>
    verdicts[i] === "lower" ? [lower] : verdicts[i] === "higher" ? [higher] : [],
  );
  if (said.length > 0) return said.join(", ");
  return verdicts.includes("unclear") ? "unclear" : verdicts.includes("no difference") ? "no difference" : "-";
}

const LIST = new Intl.ListFormat("en-GB");

export function formatList(items: string[]): string {
  return LIST.format(items);
}

/** `floors` has a name and a fraction for each figure. */
export function formatNoiseFloor(floors: [string, number | null | undefined][]): string {
  const known = floors.flatMap(([name, floor]) => (floor == null ? [] : [`${formatFigure(100 * floor)}% in ${name}`]));
  return known.length === 0 ? "" : `Noise floor: ${formatList(known)}.`;
}

export const ONE_ROUND = "One round cannot tell a difference from noise: use --repeat 3 or more.";

const WIDTH = 110;

/** For the terminal. */
export function formatVerdict({ warnings, verdict }: { warnings: string[]; verdict: string[] }): string {
  const lines = [...warnings.map((warning) => `Warning: ${warning}`), ...verdict].map((sentence) =>
    `- ${printable(sentence)}`.replace(new RegExp(`(?=.{${WIDTH + 1}})(.{1,${WIDTH}}) `, "g"), "$1\n  "),
  );
  return `Verdict\n${lines.join("\n")}`;
}

/** Indented, with each list of numbers on one line. */
export function formatJSON(results: object): string {
  return JSON.stringify(results, null, 2).replace(/\[\n[-+\d.e,\s]*\]/g, (list) => list.replace(/\s+/g, ""));
}
