// From what the threads have counted in two calls of a benchmark to the figures for one operation.

import { dirname, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { builtFile } from "../../runtime/host/pool.ts";
import { BundleMap } from "../../stress/bundle-map.ts";
import type { Costs, FieldTally, ModelledCall, Tally } from "../../stress/model/protocol.ts";
import type { Failure } from "../benchmark-files.ts";
import { groupsOf } from "../collections.ts";
import { sum } from "../statistics.ts";
import type { Simulated } from "./simulator.ts";

/** One cache line, or the same line of every structure of its kind. */
export interface HotLine {
  /** The field that most of the transfers were for, and then all that any were for. */
  field: string;
  fields: string[];
  /** Where most of them were asked for. */
  source: string;
  /** How many lines it stands for. */
  lines: number;
  transfersPerOp: number;
  /** Whether most of them were false sharing, how many, and with which field. */
  falseSharing: boolean;
  falseSharingPerOp: number;
  sharedWith: string | null;
  /** The time that Ps have waited for it. */
  modelledWaitNsPerOp: number;
}

export interface Counts {
  /** How many the figures rest on. */
  operations: number;
  accessesPerOp: number;
  atomicsPerOp: number;
  lockWaitsPerOp: number;
  transfersPerOp: number;
  falseSharingPerOp: number;
  /** Null if more operations took no longer. */
  modelledNsPerOp: number | null;
  modelledOpsPerSec: number | null;
  /** How many Ps were awake, on average. */
  modelledBusyProcs: number | null;
  hottest: HotLine[];
}

export interface ScaleRow extends Counts {
  name: string;
  policy: string;
  label: string;
  source: string;
  procs: number;
  /** What may make its figures doubtful. The cycles are those that the collector began by itself in the larger call. */
  gcCycles: number;
  leavesWork: boolean;
  sharesBuffers: boolean;
}

export interface ScaleResults {
  version: 1;
  experiment: "scale";
  file: string | undefined;
  model: { note: string; costsNs: Costs; costsFrom: string };
  warnings: string[];
  verdict: string[];
  failures: Failure[];
  rows: ScaleRow[];
}

const MAX_HOTTEST = 8;
/** A line's transfers are start-up unless the larger call has this many more: as a share, and for each P. */
const LEAST_GROWTH = { share: 0.75, perProc: 1 };
/** They are an accident of one call if they are this rare, and take this little of the Ps' time. */
const NEGLIGIBLE = { perOp: 0.002, time: 0.005 };

let bundleMap: BundleMap | undefined;

function rounded(value: number): number {
  return Number(value.toPrecision(5));
}

function mostFrequentFirst<T>(items: T[], weightOf: (item: T) => number, keyOf: (item: T) => string): string[] {
  const weights = new Map<string, number>();
  for (const item of items) weights.set(keyOf(item), (weights.get(keyOf(item)) ?? 0) + weightOf(item));
  return [...weights].sort(([, a], [, b]) => b - a).map(([key]) => key);
}

/** Each sample stands for the transfers since the last. The program's lines are given from its folder. */
function placesOf(fields: FieldTally[], url: string): Pick<HotLine, "source" | "sharedWith"> {
  bundleMap ??= new BundleMap(builtFile("workers/modelled-proc.js"));
  const map = bundleMap;
  const samples = fields.flatMap(({ samples }) =>
    samples.map((sample, i) => ({ ...sample, weight: sample.at - (samples[i - 1]?.at ?? 0) })),
  );
  const [source = ""] = mostFrequentFirst(
    samples,
    ({ weight }) => weight,
    ({ callers: [program, calls] }) => map.describe(program && relative(dirname(fileURLToPath(url)), program), calls),
  );
  const [sharedWith = null] = mostFrequentFirst(
    samples.filter(({ neighbour }) => neighbour !== undefined),
    ({ weight }) => weight,
    ({ neighbour }) => neighbour as string,
  );
  return { source, sharedWith };
}

export function countsOf(calls: ModelledCall[], tallies: Simulated["tallies"], procs: number, url: string): Counts {
  const [small, large] = calls.map(({ tally }) => tallies.flatMap((own) => own.get(tally) ?? []));
  const [smallFields, largeFields] = [small, large].map((all) => all.flatMap(({ fields }) => [...fields.values()]));
  const [operations, ms] = [calls[1].n - calls[0].n, calls[1].ms - calls[0].ms];
  const growth = <T>(from: T[], to: T[], of: (item: T) => number): number =>
    Math.max(0, sum(to.map(of)) - sum(from.map(of)));
  const perOp = <T>(from: T[], to: T[], of: (item: T) => number): number => rounded(growth(from, to, of) / operations);
  const total = (key: Exclude<keyof Tally, "fields">): number => perOp(small, large, (tally) => tally[key]);
  const transfersOf = ({ transfers }: FieldTally): number => transfers;
  const needlessOf = ({ needless }: FieldTally): number => needless;
  const waitOf = ({ waitMs }: FieldTally): number => 1e6 * waitMs;

  const isSteady = ({ from, to }: Record<"from" | "to", FieldTally[]>): boolean => {
    const more = growth(from, to, transfersOf);
    if (more < Math.max(LEAST_GROWTH.share * sum(from.map(transfersOf)), LEAST_GROWTH.perProc * procs)) return false;
    return more >= NEGLIGIBLE.perOp * operations || growth(from, to, waitOf) >= NEGLIGIBLE.time * procs * 1e6 * ms;
  };
  const lines = groupsOf(largeFields, ({ line }) => [line])
    .map((to) => ({ to, from: smallFields.filter(({ line }) => line === to[0].line) }))
    .filter(isSteady);
  const [before, after] = [lines.flatMap(({ from }) => from), lines.flatMap(({ to }) => to)];
  const hottest = lines
    .sort((a, b) => growth(b.from, b.to, waitOf) - growth(a.from, a.to, waitOf))
    .slice(0, MAX_HOTTEST)
    .map(({ from, to }): HotLine => {
      const fields = mostFrequentFirst(to, transfersOf, ({ field }) => field);
      const transfersPerOp = perOp(from, to, transfersOf);
      const falseSharingPerOp = Math.min(transfersPerOp, perOp(from, to, needlessOf));
      const { source, sharedWith } = placesOf(to, url);
      return {
        field: fields[0],
        fields,
        source,
        lines: new Set(to.flatMap(({ lines }) => [...lines])).size,
        transfersPerOp,
        falseSharing: falseSharingPerOp > transfersPerOp / 2,
        falseSharingPerOp,
        sharedWith,
        modelledWaitNsPerOp: perOp(from, to, waitOf),
      };
    });
  const timed = (value: number): number | null => (ms > 0 ? rounded(value) : null);
  const transfersPerOp = perOp(before, after, transfersOf);
  return {
    operations,
    accessesPerOp: total("accesses"),
    atomicsPerOp: total("atomics"),
    lockWaitsPerOp: total("lockWaits"),
    transfersPerOp,
    falseSharingPerOp: Math.min(transfersPerOp, perOp(before, after, needlessOf)),
    modelledNsPerOp: timed((1e6 * ms) / operations),
    modelledOpsPerSec: timed((1e3 * operations) / ms),
    modelledBusyProcs: timed(Math.min(procs, growth(small, large, ({ awakeMs }) => awakeMs) / ms)),
    hottest,
  };
}
