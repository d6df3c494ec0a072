// Figures and tables as Markdown.

import { median } from "../../src/lab/statistics.ts";
import { formatNumber } from "../../src/lab/table.ts";

/** Three digits, or fewer below one. */
export function figure(value: number): string {
  const size = Math.abs(value);
  if (size >= 1000) return formatNumber(Number(value.toPrecision(3)));
  return formatNumber(value, size >= 99.95 || Number.isInteger(value) ? 0 : size >= 9.995 ? 1 : 2);
}

/** The middle run, and the lowest and the highest. */
export function overRuns(values: number[], unit = ""): string {
  const [value, low, high] = [median(values), Math.min(...values), Math.max(...values)];
  return `${figure(value)}${unit} (${figure(low)}${low < 0 ? " to " : "–"}${figure(high)})`;
}

/** `met` has an answer for each run. */
export function target(text: string, met: boolean[]): string {
  const misses = met.filter((isMet) => !isMet).length;
  if (misses === 0) return text;
  return misses === met.length ? `${text}, **missed**` : `${text}, **missed** in ${misses} of ${met.length}`;
}

/** For each row of the first run: that row in every run. */
export function byRow<T>(runs: { rows: T[] }[]): T[][] {
  return runs[0].rows.map((_, i) => runs.map(({ rows }) => rows[i]));
}

export function only<T>(items: T[], isIt: (item: T) => boolean): T {
  const found = items.filter(isIt);
  if (found.length !== 1) throw new Error(`the stored results have ${found.length} rows for ${isIt}`);
  return found[0];
}

export function table(headings: string[], rows: string[][]): string {
  const widths = headings.map((heading, i) => Math.max(heading.length, ...rows.map((row) => row[i].length)));
  const line = (cells: string[]): string => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`;
  return [headings, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

/** What stands under a table. */
export function method({ command }: { command: string }, brackets: string): string {
  return `From \`${command.replace(/( --)? --json$/, "")}\`. ${brackets}`;
}
