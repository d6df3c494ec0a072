// What a page of the lab shows, as plain data. Every string is text, never markup.

import type { PointStyle } from "chart.js";
import type { Table } from "../table.ts";

export interface Axis {
  /** With its unit. */
  title: string;
  log?: boolean;
  min?: number;
  max?: number;
  /** In place of numbers. */
  ticks?: { value: number; label: string }[];
}

export interface Point {
  x: number;
  /** Null breaks the line. */
  y: number | null;
  /** Intervals, which are drawn as whiskers. */
  xRange?: [number, number];
  yRange?: [number, number];
  /** What pointing at it shows. */
  note?: string;
}

export interface Series {
  label: string;
  color: string;
  points: Point[];
  /** In pixels. Without it, the points are not joined. */
  lineWidth?: number;
  dash?: number[];
  /** Each value holds until the next. */
  stepped?: boolean;
  /** Fills the chart from the line down. */
  filled?: boolean;
  marker?: { shape: Extract<PointStyle, string>; radius: number };
}

export interface Look {
  color: string;
  shape: NonNullable<Series["marker"]>["shape"];
}

export interface Plot {
  x: Axis;
  y: Axis;
  /** The first is drawn on top. */
  series: Series[];
  /** An axis names the series. */
  hidesLegend?: boolean;
}

export interface Figure {
  title: string;
  caption: string;
  plot: Plot;
  heightPx?: number;
}

export interface Section {
  title: string;
  introduction: string;
  figures: Figure[];
}

export type Facts = [name: string, value: string][];

export interface Page {
  title: string;
  warnings: string[];
  verdict: string[];
  /** What was measured. It stands between the verdict and the tables. */
  introduction: string;
  tables: Table[];
  /** Under a heading each: what the rows and columns mean. */
  definitions: [heading: string, Facts][];
  sections: Section[];
  /** For long tables. */
  hasChartsFirst?: boolean;
  /** The machine and the settings. */
  settings: Facts;
}
