// Reads what `--json` has written, in any release, as a flat list of figures.

import { readFileSync } from "node:fs";
import { MIB } from "../mem/layout.ts";
import { UsageError } from "../runtime/common/protocol.ts";
import type { BenchResults, BenchRow } from "./bench/results.ts";
import { degreesOf, type Estimate, errorWithin, scaled } from "./estimates.ts";
import type { GCResults } from "./gc/results.ts";
import type { Machine } from "./machine.ts";
import { hasPolicies } from "./policy-looks.ts";
import { formatCosts } from "./scale/costs.ts";
import type { ScaleResults, ScaleRow } from "./scale/results.ts";
import { supportsQuantile } from "./statistics.ts";
import { formatProcs } from "./table.ts";
import { formatRate } from "./yield/curves.ts";
import { percentileName } from "./yield/report.ts";
import { type Cell, COST_NAMES, type Cost, PERCENTILES, type Row, type YieldResults } from "./yield/results.ts";
import { DEFAULT_RATE } from "./yield/yield.ts";

export interface StoredFigure {
  /** These three identify it. */
  where: string;
  subject: string;
  figure: string;
  value: number;
  /** Below this, all values are as good as nothing. */
  least: number;
  /** As a fraction of the value or of `least`, and NaN if the file has no interval for it. */
  error: number;
}

export interface StoredResults {
  path: string;
  /** The command, without `gort`. */
  command: "lab yield" | "lab gc" | "lab scale" | "bench";
  /** What should be the same in two files. */
  settings: Record<string, string>;
  machine: Machine | undefined;
  warnings: string[];
  degrees: number;
  /** Its release measured in another way, and kept no samples. */
  isEarly: boolean;
  figures: StoredFigure[];
}

const FORMAT_VERSION = 1;
/** The share of background work that starved goroutines get by luck. */
const TRICKLE = 0.01;
/** For an operation, less than this is start-up. */
const LEAST_COUNT = { bytes: 1, events: 0.02 };
/** The end of the name of a figure that is a ratio within its file. */
export const OF_NEVER = "% of never";

type Add = (
  figure: string,
  value: unknown,
  estimate: Estimate | null | undefined,
  isLogarithmic: boolean,
  least?: number,
) => void;
type Adder = (where: string, subject: string) => Add;

/** A list of Ps or rates becomes part of a row's name. A single one is a setting, so that two of them can be compared. */
function placeOf({ scenario, procs, rate, fairnessMs }: Partial<Omit<Cell, "samples">>, all: Row[]): string {
  const varies = (key: "procs" | "rate"): boolean => all.some((row) => row[key] !== all[0][key]);
  return [
    scenario ?? "bookkeeping",
    ...(varies("procs") ? [formatProcs(procs as number)] : []),
    ...(varies("rate") && rate !== undefined ? [formatRate(rate)] : []),
    ...(fairnessMs === undefined ? [] : [`backgroundYield(${fairnessMs})`]),
  ].join(", ");
}

function readYield({ rows, bookkeeping, fairRows = [], controls }: YieldResults, adder: Adder): void {
  for (const row of [...rows, ...fairRows]) {
    const add = adder(placeOf(row, rows), row.label ?? row.policy);
    const { estimates, vsNever }: Partial<Row> = row;
    for (const [name, q] of Object.entries(PERCENTILES) as [keyof typeof PERCENTILES, number][]) {
      const us = Reflect.get(row, name) ?? row.distribution.find(({ quantile }) => quantile === q)?.us;
      if (supportsQuantile(row.requests, q)) add(`${percentileName(q)} µs`, us, estimates?.[name], true);
    }
    const fullSpeed = Math.max(...rows.map(({ backgroundOpsPerSec }) => backgroundOpsPerSec));
    add("background steps/s", row.backgroundOpsPerSec, estimates?.backgroundOpsPerSec, false, TRICKLE * fullSpeed);
    const share = scaled(vsNever?.backgroundOpsPerSec ?? null, 100);
    if (row.backgroundVsNever !== null && (row.source ?? row.policy) !== "never")
      add(`background ${OF_NEVER}`, 100 * row.backgroundVsNever, share, false, 100 * TRICKLE);
    add("longest wait ms", estimates?.longestWaitMs?.value, estimates?.longestWaitMs, true);
    if (row.scenario === "overload" || estimates?.evenness)
      add("evenness", row.backgroundFairness, estimates?.evenness, false);
  }
  for (const row of bookkeeping) {
    const never = [...bookkeeping, ...(controls?.bookkeeping ?? [])].find(
      ({ policy, source = policy, procs }) => source === "never" && procs === row.procs,
    );
    const add = adder(placeOf(row, rows), row.label ?? row.policy);
    for (const [cost, name] of Object.entries(COST_NAMES) as [Cost, string][]) {
      add(`${name} ns`, row[cost], row.estimates?.[cost], true);
      if (never !== undefined && never !== row)
        add(`${name} ${OF_NEVER}`, (100 * row[cost]) / never[cost], row.vsNever?.[cost], true);
    }
  }
}

function readGC({ rows, repeat = 1, file }: GCResults, adder: Adder): void {
  for (const row of rows) {
    const add = adder("gc", row.setting);
    const { estimates }: Partial<typeof row> = row;
    add("cycles", row.cycles, estimates?.cycles, false);
    add("GC CPU %", 100 * row.gcCpuFraction, estimates?.gcCpuFraction, false);
    add("peak heap MiB", row.peakHeapBytes / MIB, estimates?.peakHeapBytes, false);
    add("peak RSS MiB", row.peakRssBytes / MIB, estimates?.peakRssBytes, false);
    add("final RSS MiB", row.finalRssBytes / MIB, estimates?.finalRssBytes, false);
    if (supportsQuantile(repeat * row.requests, 0.99)) add("p99 µs", row.p99Us, estimates?.p99Us, true);
    if (file !== undefined) add("time ms", estimates?.elapsedMs?.value, estimates?.elapsedMs, true);
  }
}

/** A single policy is a setting, so that two of them can be compared. */
function placesOf(rows: (BenchRow | ScaleRow)[], adder: Adder): Add[] {
  return rows.map(({ name, label, procs }) =>
    adder(`${formatProcs(procs)}${hasPolicies(rows) ? `, ${label}` : ""}`, name),
  );
}

function readBench({ rows }: BenchResults, adder: Adder): void {
  for (const [i, add] of placesOf(rows, adder).entries()) {
    const { nsPerOp, bytesPerOp, allocsPerOp, estimates } = rows[i];
    add("ns/op", nsPerOp, estimates?.nsPerOp, true);
    add("bytes/op", bytesPerOp, estimates?.bytesPerOp, false, LEAST_COUNT.bytes);
    add("allocs/op", allocsPerOp, estimates?.allocsPerOp, false, LEAST_COUNT.events);
  }
}

function readScale({ rows }: ScaleResults, adder: Adder): void {
  const exactly = (value: number | null): Estimate => ({ value: value ?? 0, low: value, high: value });
  for (const [i, add] of placesOf(rows, adder).entries()) {
    const { atomicsPerOp, lockWaitsPerOp, transfersPerOp, falseSharingPerOp, modelledNsPerOp } = rows[i];
    const counts = {
      atomics: atomicsPerOp,
      "lock waits": lockWaitsPerOp,
      transfers: transfersPerOp,
      "false sharing": falseSharingPerOp,
    };
    for (const [name, value] of Object.entries(counts))
      add(`${name}/op`, value, exactly(value), false, LEAST_COUNT.events);
    add("modelled ns/op", modelledNsPerOp, exactly(modelledNsPerOp), true);
  }
}

type Results = YieldResults | GCResults | BenchResults | ScaleResults;

/** Reads the figures, and returns what else depends on the command. */
function readRows(results: Results, adder: Adder): Pick<StoredResults, "command" | "settings"> {
  if ("experiment" in results) {
    const policies = [...new Set(results.rows.map(({ label }) => label))].join(", ");
    if (results.experiment === "scale") {
      readScale(results, adder);
      return { command: "lab scale", settings: { policy: policies, costs: formatCosts(results.model.costsNs) } };
    }
    readBench(results, adder);
    return { command: "bench", settings: { policy: policies, duration: `${results.durationMs} ms` } };
  }
  const common = { Ps: String(results.procs), duration: `${results.durationMs} ms` };
  if ("bookkeeping" in results) {
    readYield(results, adder);
    const rate = String(results.rows[0].rate ?? DEFAULT_RATE);
    return { command: "lab yield", settings: { ...common, rate, workload: results.workload ?? "built in" } };
  }
  readGC(results, adder);
  return { command: "lab gc", settings: { ...common, program: results.file ?? "built in" } };
}

function parse(path: string): Results {
  try {
    return JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "ENOENT") throw new UsageError(`no such file: ${path}`);
    throw new UsageError(code === undefined ? `${path} is not JSON` : `cannot read ${path}: ${message}`);
  }
}

export function readResults(path: string): StoredResults {
  const results = parse(path);
  const notResults = new UsageError(`${path} is not what gort lab yield --json prints, or lab gc, lab scale or bench`);
  if (typeof results?.version !== "number" || !Array.isArray(results.rows)) throw notResults;
  if (results.version !== FORMAT_VERSION)
    throw new UsageError(
      `${path} has format version ${results.version}, and this gort reads version ${FORMAT_VERSION}`,
    );
  const { repeat = 1, machine, warnings = [] } = results as Partial<GCResults>;
  const degrees = degreesOf(repeat);
  const figures: StoredFigure[] = [];
  const adder: Adder =
    (where, subject) =>
    (figure, value, estimate, isLogarithmic, least = 0) => {
      if (typeof subject !== "string" || Number.isNaN(value)) throw notResults;
      if (typeof value !== "number") return;
      const error = estimate ? errorWithin(estimate, degrees, isLogarithmic) : Number.NaN;
      const relative = isLogarithmic || error === 0 ? error : error / Math.max(least, estimate?.value ?? 1);
      figures.push({ where, subject, figure, value, least, error: relative });
    };
  try {
    const { command, settings } = readRows(results, adder);
    if (figures.length === 0) throw notResults;
    const isEarly = machine === undefined && !("experiment" in results);
    return { path, command, settings, machine, warnings, degrees, isEarly, figures };
  } catch (error) {
    throw error instanceof TypeError ? notResults : error;
  }
}
