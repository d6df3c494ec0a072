// The page of `gort lab yield --html`.

import type { Axis, Facts, Figure, Page, Section } from "./page/model.ts";
import { type Look, lookOf } from "./policy-looks.ts";
import { formatNumber } from "./table.ts";
import type { Row, YieldResults, YieldSettings } from "./yield.ts";
import { yieldTables } from "./yield-report.ts";
import type { Scenario } from "./yield-scenarios.ts";
import { TAKES, TIMELINE_MS, type Timeline } from "./yield-timeline.ts";
import { timelineFigure } from "./yield-timeline-figure.ts";

type StyledRow = Row & Look;

const SCENARIO_TEXT: Record<Scenario, string> = {
  timers: "Timers start the requests.",
  external: "The host's thread sends the requests, from outside the runtime.",
  fanout: "One busy goroutine starts the requests, so they queue on its P.",
  overload: "Requests come in bursts of more than the Ps can serve.",
};

const COLUMNS: Facts = [
  ["background", "Operations a second by all background goroutines. One is about a microsecond of arithmetic."],
  ["vs never", "The column to its left, as a share of the same figure under the policy that never yields."],
  ["parks", "How often a background goroutine made way."],
  ["needless", "Parks after which the P found no foreground work to run."],
];

/** A log axis has no zero. This is the rows' resolution. */
const LEAST_US = 0.1;
const MARKED_QUANTILES = [0, 0.5, 0.9, 0.99, 0.999];

/** Gives each further nine of a quantile the same width. */
function nines(quantile: number): number {
  return Math.log10(1 / (1 - quantile));
}

function percentileName(quantile: number): string {
  return `p${Math.round(1000 * quantile) / 10}`;
}

/** A row without requests has no latency to draw. */
function onLogAxis(us: number): number | null {
  return Number.isNaN(us) ? null : Math.max(us, LEAST_US);
}

/** Whole powers of ten around the latencies. */
function latencyAxis(title: string, latenciesUs: number[]): Axis {
  const powers = latenciesUs.flatMap((us) => onLogAxis(us) ?? []).map(Math.log10);
  const low = powers.length === 0 ? 0 : Math.floor(Math.min(...powers));
  const high = Math.max(low + 1, Math.ceil(Math.max(...powers)));
  const steps = high - low > 2 ? [1] : [1, 2, 5];
  const decades = Array.from({ length: high - low }, (_, i) => steps.map((step) => step * 10 ** (low + i)));
  const ticks = [...decades.flat(), 10 ** high].map((value) => ({
    value,
    label: formatNumber(value, value < 1 ? 1 : 0),
  }));
  return { title: `${title} (µs, log scale)`, log: true, min: 10 ** low, max: 10 ** high, ticks };
}

function percentileFigure(scenario: Scenario, rows: StyledRow[]): Figure {
  const ticks = MARKED_QUANTILES.map((quantile) => ({ value: nines(quantile), label: percentileName(quantile) }));
  return {
    title: `Latency: ${scenario}`,
    caption: `${SCENARIO_TEXT[scenario]} Each line sorts one policy's ${formatNumber(rows[0].requests)} requests from quick to slow, and lower is better.`,
    plot: {
      x: { title: "percentile of requests", min: 0, max: ticks.at(-1)?.value, ticks },
      y: latencyAxis(
        "latency",
        rows.flatMap((row) => row.distribution.map(({ us }) => us)),
      ),
      series: rows.map(({ policy, color, shape, distribution }) => ({
        label: policy,
        color,
        lineWidth: 2,
        marker: { shape, radius: 3 },
        points: distribution.map(({ quantile, us }) => ({
          x: nines(quantile),
          y: onLogAxis(us),
          note: `${policy}: ${percentileName(quantile)} is ${formatNumber(us, 1)} µs`,
        })),
      })),
    },
  };
}

function tradeOffFigure(scenario: Scenario, rows: StyledRow[]): Figure {
  const thousands = rows.map((row) => row.backgroundOpsPerSec / 1000);
  return {
    title: `Trade-off: ${scenario}`,
    caption: "Each mark is one policy. Down is a shorter wait for requests, and right is more background work done.",
    plot: {
      x: { title: "background throughput (thousand operations/s)", min: 0, max: 1.05 * Math.max(1, ...thousands) },
      y: latencyAxis(
        "p99 latency",
        rows.map((row) => row.p99Us),
      ),
      series: rows.map(({ policy, color, shape, p99Us }, i) => ({
        label: policy,
        color,
        marker: { shape, radius: 6 },
        points: [
          {
            x: thousands[i],
            y: onLogAxis(p99Us),
            note: `${policy}: ${formatNumber(p99Us, 1)} µs at ${formatNumber(thousands[i])}k/s`,
          },
        ],
      })),
    },
  };
}

function timelineSection({ procs, policies }: YieldSettings, timelines: Timeline[]): Section {
  const expected =
    procs === 1
      ? "With one P there is no other queue to overlook, so the blind spot needs --procs 2 or more."
      : "The local policy looks at no other P's queue, so background work goes on while they wait for the sender to be preempted. A policy that sees that queue makes way, and its P steals them.";
  return {
    title: "The blind spot of local",
    introduction: `In fanout, a sender that never blocks starts requests on its own P. ${expected} Where a lane is blank, its P was idle or in the scheduler, or the system had taken its core. Each chart is the least blank of ${TAKES} recordings of ${TIMELINE_MS} ms, which are no part of the tables.`,
    figures: timelines.map((timeline) => timelineFigure(timeline, lookOf(timeline.source, policies).color)),
  };
}

export function yieldPage(settings: YieldSettings, results: YieldResults, timelines: Timeline[]): Page {
  const { procs, policies, scenarios, durationMs, repeat } = settings;
  const rowsOf = (scenario: Scenario): StyledRow[] =>
    results.rows
      .filter((row) => row.scenario === scenario)
      .map((row, i) => ({ ...row, ...lookOf(policies[i], policies) }));
  const environment = ["GOGC", "GOMEMLIMIT", "GODEBUG"].flatMap((name): Facts => {
    const value = process.env[name];
    return value ? [[name, value]] : [];
  });
  return {
    title: "gort lab yield",
    introduction:
      "How soon does a foreground request run while background goroutines fill every P? They call backgroundYield after each step, and the yield policy decides whether they make way.",
    sections: [
      {
        title: "Latency by percentile",
        introduction:
          "Latency runs from a request's intended arrival to its start. Point at a mark for its value, or click a name in a legend to hide that policy.",
        figures: scenarios.map((scenario) => percentileFigure(scenario, rowsOf(scenario))),
      },
      {
        title: "Latency against background throughput",
        introduction: "Making way costs background work. The best policies are near the lower right corner.",
        figures: scenarios.map((scenario) => tradeOffFigure(scenario, rowsOf(scenario))),
      },
      timelineSection(settings, timelines),
    ],
    tables: yieldTables(results),
    columns: COLUMNS,
    settings: [
      ["Ps", String(procs)],
      ["Policies", results.bookkeeping.map(({ policy }) => policy).join(", ")],
      ["Scenarios", scenarios.join(", ")],
      ["Runs", `${repeat} × ${durationMs} ms for each row`],
      ...environment,
    ],
  };
}
