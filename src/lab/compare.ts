// What has changed between two stored results. Their rounds are not paired, so the errors of the two add up.

import { UsageError } from "../runtime/common/protocol.ts";
import { groupsOf } from "./collections.ts";
import { type Comparison, differs, judge, noiseOf } from "./estimates.ts";
import { formatEstimate, formatFigure, formatList, formatVerdict } from "./format.ts";
import { criticalT } from "./statistics.ts";
import { OF_NEVER, type StoredFigure, type StoredResults } from "./stored-results.ts";
import { formatTables } from "./table.ts";

export interface Change extends Pick<StoredFigure, "where" | "subject" | "figure"> {
  before: number;
  after: number;
  /** After, over before. Null if that was zero. */
  ratio: Comparison | null;
}

export interface Differences {
  /** Of this format. */
  version: 1;
  warnings: string[];
  verdict: string[];
  rows: Change[];
}

/**
 * All rounds of a file share one spell of its machine and one outcome of V8's compiler, which their intervals cannot
 * show. A ratio within a file is nearly free of both.
 */
const LEAST_CHANGE = { absolute: Math.log(1.25), ratio: Math.log(1.1) };
/** Among hundreds of figures, some have rounds that agree by luck. */
const RISK_PER_FIGURE = 0.002;
/** Where nothing can be tested, a change is listed from this factor on. */
const NOTABLE_RATIO = 1.5;
const MAX_NAMED = 5;

const keyOf = ({ where, subject, figure }: StoredFigure): string => JSON.stringify([where, subject, figure]);

/** A figure without an interval is taken to be as noisy as the other. */
function errorOfRatio(a: StoredFigure, b: StoredFigure): number {
  return Math.hypot(Number.isNaN(a.error) ? b.error : a.error, Number.isNaN(b.error) ? a.error : b.error);
}

function changesIn(a: StoredResults, b: StoredResults): Change[] {
  const later = new Map(b.figures.map((figure) => [keyOf(figure), figure]));
  const pairs = a.figures.flatMap((before) => {
    const after = later.get(keyOf(before));
    return after === undefined ? [] : [{ before, after, error: errorOfRatio(before, after) }];
  });
  const degrees = Math.min(...[a, b].flatMap((file) => (file.isEarly || file.degrees === 0 ? [] : file.degrees)));
  return groupsOf(pairs, ({ before }) => [before.where, before.figure]).flatMap((group) => {
    const errors = group.map(({ error }) => error);
    const noise = Math.max(
      LEAST_CHANGE[group[0].before.figure.endsWith(OF_NEVER) ? "ratio" : "absolute"],
      noiseOf(errors, degrees, pairs.length),
    );
    return group.map(({ before: { where, subject, figure, value, least }, after, error }): Change => {
      const [from, to] = [value, after.value].map((each) => Math.max(each, least));
      const ratio = from === to ? 1 : to / from;
      const bar = Math.max(noise, criticalT(RISK_PER_FIGURE, degrees) * error);
      // A ratio is judged by its logarithm unless it is zero, so that halving counts as much as doubling.
      const judged = Number.isFinite(ratio) ? judge(ratio, error, degrees, ratio > 0, bar) : null;
      const result = judged && ratio === 1 ? { ...judged, verdict: "no difference" as const } : judged;
      return { where, subject, figure, before: value, after: after.value, ratio: result };
    });
  });
}

function sizeOf({ ratio }: Change): number {
  return ratio === null ? Infinity : Math.abs(Math.log(ratio.value));
}

const isUntested = ({ ratio }: Change): boolean => ratio === null || ratio.verdict === null;

function isWorthListing(change: Change): boolean {
  return isUntested(change) ? sizeOf(change) >= Math.log(NOTABLE_RATIO) : change.ratio?.verdict !== "no difference";
}

function largest(changes: Change[]): string {
  const named = changes.toSorted((x, y) => sizeOf(y) - sizeOf(x)).slice(0, MAX_NAMED);
  const describe = ({ where, subject, figure, before, after }: Change): string =>
    `${figure} of ${subject} in ${where} went from ${formatFigure(before)} to ${formatFigure(after)}`;
  return `${changes.length > named.length ? "The largest: " : ""}${named.map(describe).join("; ")}`;
}

function onlyIn(own: StoredResults, other: StoredResults): string[] {
  const missing = (key: "where" | "subject"): string[] => {
    const known = new Set(other.figures.map((figure) => figure[key]));
    return [...new Set(own.figures.map((figure) => figure[key]))].filter((name) => !known.has(name));
  };
  const names = [...missing("where"), ...missing("subject")];
  return names.length === 0 ? [] : [`Only in ${own.path}: ${names.join("; ")}.`];
}

function verdictOf(changes: Change[]): string[] {
  if (changes.length === 0) return ["The files have no figure in common."];
  const changed = changes.filter(({ ratio }) => differs(ratio));
  const count = (verdict: string): number => changes.filter(({ ratio }) => ratio?.verdict === verdict).length;
  const untested = changes.filter(isUntested);
  const notable = untested.filter(isWorthListing);
  const parts = [
    ...(changed.length > 0 ? [`${changed.length} changed`] : []),
    ...(count("no difference") > 0 ? [`${count("no difference")} show no difference`] : []),
    ...(count("unclear") > 0 ? [`${count("unclear")} moved far but need more rounds`] : []),
    ...(untested.length > 0 ? [`${untested.length} moved but have no intervals to test that by`] : []),
  ];
  return [
    `Of ${changes.length} figures, ${formatList(parts)}.`,
    ...(changed.length > 0 ? [`Changed. ${largest(changed)}.`] : []),
    ...(notable.length > 0 ? [`Changed by half or more, perhaps by chance. ${largest(notable)}.`] : []),
  ];
}

function warningsOf(a: StoredResults, b: StoredResults): string[] {
  const describe = ({ settings, machine }: StoredResults): Record<string, string | undefined> => ({
    ...settings,
    CPU: machine && `${machine.cores} × ${machine.cpu}`,
    Node: machine?.node,
  });
  const [first, second] = [describe(a), describe(b)];
  const unlike = Object.keys(first)
    .filter((name) => first[name] !== undefined && second[name] !== undefined && first[name] !== second[name])
    .map((name) => `${name} (${first[name]}, ${second[name]})`);
  return [
    ...(unlike.length > 0 ? [`The runs differ in ${formatList(unlike)}.`] : []),
    ...(a.isEarly !== b.isEarly
      ? [
          `${(a.isEarly ? a : b).path} has no samples, and is taken to be as noisy as the other file. Its release also measured ${a.command === "lab yield" ? "bookkeeping with another load" : "RSS without a diagnostics thread"}.`,
        ]
      : []),
    ...[a, b].flatMap(({ path, warnings }) => warnings.map((warning) => `${path}: ${warning}`)),
  ];
}

export function compareResults(a: StoredResults, b: StoredResults): Differences {
  if (a.command !== b.command) throw new UsageError(`${a.path} is from ${a.command}, and ${b.path} from ${b.command}`);
  const rows = changesIn(a, b);
  return {
    version: 1,
    warnings: warningsOf(a, b),
    verdict: [...verdictOf(rows), ...onlyIn(a, b), ...onlyIn(b, a)],
    rows,
  };
}

export function formatDifferences(differences: Differences, showsAll: boolean): string {
  const listed = differences.rows.filter((change) => showsAll || isWorthListing(change));
  const table = {
    title: showsAll ? "Every figure." : "The figures that moved. --all lists the others too.",
    headings: ["where", "what", "figure", "before", "after", "after / before", "verdict"],
    rows: listed.map(({ where, subject, figure, before, after, ratio }) => [
      ...[where, subject, figure, formatFigure(before), formatFigure(after)],
      formatEstimate(ratio, 100, "%"),
      ratio?.verdict ?? "not tested",
    ]),
    textColumns: 3,
  };
  return [...(listed.length > 0 ? [formatTables([table])] : []), formatVerdict(differences)].join("\n\n");
}
