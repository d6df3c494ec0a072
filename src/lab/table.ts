export interface Table {
  title: string;
  headings: string[];
  rows: string[][];
  textColumns: number;
  note?: string;
}

/** The name of a policy or a file is its author's text, and must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, "?");
}

/** Lays out rows under their headings. The first `textColumns` are aligned left, and the others right. */
export function formatTable(headings: string[], rows: string[][], textColumns: number): string {
  const all = [headings, ...rows].map((row) => row.map(printable));
  const widths = headings.map((_, column) => Math.max(...all.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return all.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}

export function formatTables(tables: Table[]): string {
  return tables
    .map(({ title, headings, rows, textColumns, note }) =>
      [printable(title), formatTable(headings, rows, textColumns), ...(note ? [note] : [])].join("\n"),
    )
    .join("\n\n");
}

export function formatNumber(value: number | null, digits = 0): string {
  return value === null || Number.isNaN(value)
    ? "-"
    : value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export function formatProcs(procs: number): string {
  return `${procs} ${procs === 1 ? "P" : "Ps"}`;
}

export function formatPercent(ratio: number | null): string {
  return ratio === null || !Number.isFinite(ratio) ? "-" : `${Math.round(100 * ratio)}%`;
}
