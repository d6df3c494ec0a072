// The page of `gort lab yield --html`.

import { fileURLToPath } from "node:url";
import { groupsOf } from "../collections.ts";
import { machineFacts } from "../machine.ts";
import { curveFigure, dotFigure, type Looks } from "../page/figures.ts";
import type { Facts, Look, Page, Section } from "../page/model.ts";
import { definitionOf, lookOf } from "../policy-looks.ts";
import { formatProcs } from "../table.ts";
import { formatRate, yieldCurves } from "./curves.ts";
import { percentileFigure, tradeOffFigure } from "./figures.ts";
import { COLUMNS, yieldTables } from "./report.ts";
import {
  allRows,
  COST_NAMES,
  type Cost,
  costGroups,
  plainGroups,
  type Row,
  type Subject,
  type YieldResults,
} from "./results.ts";
import { LIGHT_SCENARIOS, SCENARIO_TEXT, STARVING_SCENARIOS } from "./scenarios.ts";
import { TAKES, TIMELINE_MS, type Timeline } from "./timeline.ts";
import { timelineFigure } from "./timeline-figure.ts";
import type { YieldSettings } from "./yield.ts";

const ADDED_LOOKS: Record<string, Look> = {
  control: { color: "#999999", shape: "crossRot" },
  "no background": { color: "#bbbbbb", shape: "circle" },
};

function costSection(results: YieldResults, looks: Looks<Subject>): Section {
  return {
    title: "The cost of bookkeeping",
    introduction:
      "Every program pays for a policy's hooks, whether or not it has background work. In each chart a mark is a figure, and its whisker the 95% interval.",
    figures: costGroups(results).flatMap((rows) =>
      (Object.entries(COST_NAMES) as [Cost, string][]).map(([cost, name]) => {
        const title = `A ${name} on ${formatProcs(rows[0].procs)}`;
        const chart = { title, caption: "Left is cheaper.", axis: `${name} ns`, isLogarithmic: false };
        return dotFigure(chart, rows, (row) => row.estimates[cost], looks);
      }),
    ),
  };
}

function scenarioSections({ procs, rates }: YieldSettings, results: YieldResults, looks: Looks<Subject>): Section[] {
  const groups = plainGroups(results);
  const light = groups.filter(([{ scenario }]) => LIGHT_SCENARIOS.includes(scenario));
  const whereOf = ([row]: Row[]): string =>
    [
      row.scenario,
      ...(procs.length > 1 ? [formatProcs(row.procs)] : []),
      ...(rates.length > 1 ? [formatRate(row.rate)] : []),
    ].join(", ");
  const dots = (isStarving: boolean, name: string, axis: string, metric: "p50Us" | "longestWaitMs") =>
    groups
      .filter(([{ scenario }]) => STARVING_SCENARIOS.includes(scenario) === isStarving)
      .map((rows) => {
        const caption = SCENARIO_TEXT[rows[0].scenario];
        const chart = { title: `${name}: ${whereOf(rows)}`, caption, axis, isLogarithmic: !isStarving };
        return dotFigure(chart, rows, (row) => row.estimates[metric], looks);
      });
  return [
    {
      title: "The median request",
      introduction: "Latency runs from a request's intended arrival to its start. Left is better.",
      figures: dots(false, "Median", "p50 µs", "p50Us"),
    },
    {
      title: "The tail, and what making way costs",
      introduction: "Point at a mark for its value, or click a name in a legend to hide that policy.",
      figures: light.flatMap((rows) =>
        [percentileFigure, tradeOffFigure].map((draw) => draw(whereOf(rows), rows, looks)),
      ),
    },
    {
      title: "Starvation",
      introduction: `The longest that a background goroutine went without a step. It cannot be longer than the run.`,
      figures: dots(true, "Longest wait", "longest wait ms", "longestWaitMs"),
    },
  ];
}

function timelineSection({ policies }: YieldSettings, timelines: Timeline[]): Section {
  const expected =
    timelines[0].lanes.length === 1
      ? "With one P there is no other queue to overlook, so the blind spot needs --procs 2 or more."
      : "The local policy looks at no other P's queue, so background work goes on while they wait for the sender to be preempted. A policy that sees that queue makes way, and its P steals them.";
  return {
    title: "The blind spot of local",
    introduction: `In fanout, a sender that never blocks starts requests on its own P. ${expected} Where a lane is blank, its P was idle or in the scheduler, or the system had taken its core. Each chart is the least blank of ${TAKES} recordings of ${TIMELINE_MS} ms of the built-in load, which are no part of the tables. All have one scale.`,
    figures: timelines.map((timeline) => timelineFigure(timeline, lookOf(timeline.source, policies).color, timelines)),
  };
}

export function yieldPage(settings: YieldSettings, results: YieldResults, timelines: Timeline[]): Page {
  const { procs, rates, policies, scenarios, workload } = settings;
  const { durationMs, repeat, machine, warnings, verdict } = results;
  const looks: Looks<Subject> = ({ source, role }) => ADDED_LOOKS[role ?? ""] ?? lookOf(source, policies);
  const subjects = groupsOf(allRows(results), ({ label }) => [label]).map(([first]) => first);
  const environment = ["GOGC", "GOMEMLIMIT", "GODEBUG"].flatMap((name): Facts => {
    const value = process.env[name];
    return value ? [[name, value]] : [];
  });
  return {
    title: "gort lab yield",
    warnings,
    verdict,
    introduction:
      "How soon does a foreground request run while background goroutines fill every P? They call backgroundYield after each step, and the yield policy decides whether they make way. The policies and the columns are defined below the tables.",
    tables: yieldTables(results),
    definitions: [
      ["The policies", subjects.map((subject) => [subject.label, definitionOf(subject)])],
      ["The columns", COLUMNS],
    ],
    sections: [
      costSection(results, looks),
      ...scenarioSections(settings, results, looks),
      {
        title: "Curves",
        introduction: "How the figures change along the lists that were given.",
        figures: yieldCurves(results).map((curve) => curveFigure(curve, looks)),
      },
      timelineSection(settings, timelines),
    ],
    settings: [
      ...machineFacts(machine),
      ["Ps", procs.join(", ")],
      ["Requests a second", rates.join(", ")],
      ["Scenarios", scenarios.join(", ")],
      ["Workload", workload === undefined ? "A step is a microsecond of arithmetic" : fileURLToPath(workload)],
      ["Runs", `${repeat} × ${durationMs} ms for each row`],
      ...environment,
    ],
  };
}
