// The measuring of `gort bench`. Each number of Ps has a runtime that lasts, in which the benchmarks and policies take
// turns. Every round calls each of them once, in a new order.

import { defaultProcs } from "../../runtime/host/default-procs.ts";
import { start } from "../../runtime/host/embedded.ts";
import type { Runtime } from "../../runtime/host/runtime-types.ts";
import { chooseBenchmarks, type Failure, firstParagraph, loadingError } from "../benchmark-files.ts";
import type { Progress } from "../job.ts";
import { labProgram } from "../locate.ts";
import { labelsOf } from "../policy-looks.ts";
import type * as Driver from "../programs/bench-driver.ts";
import { shuffled } from "../statistics.ts";
import { formatProcs } from "../table.ts";
import { untilQuiet, within } from "../waiting.ts";

export interface BenchSettings {
  /** A file URL. */
  url: string;
  filter: RegExp | undefined;
  procs: number[];
  /** Names of built-in policies, and file URLs. */
  policies: string[];
  /** Of one call. */
  durationMs: number;
  timeoutMs: number;
  repeat: number;
}

/** One benchmark under one policy, on one number of Ps. */
export interface Cell {
  name: string;
  policy: string;
  label: string;
  source: string;
  procs: number;
  /** By round. */
  samples: Driver.Sample[];
}

export const MAX_OPERATIONS = 1e9;
const MAX_GROWTH = 100;
/** V8 compiles for each thread by itself. As multiples of the duration: for a benchmark's first policy, and for the others. */
const WARM_UP = { first: 7, others: 2 };
/** A call is also long enough when the part that it does not time has made it this many times as long. */
const MAX_UNTIMED = 10;

class BenchmarkFailed extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

class Station {
  private source: string | undefined;
  /** The number of operations that takes about the duration. */
  private readonly sizes = new Map<Cell, number>();

  constructor(
    private readonly runtime: Runtime<typeof Driver>,
    private readonly settings: BenchSettings,
  ) {}

  private inTime<T>(work: Promise<T>): Promise<T> {
    return within(this.settings.timeoutMs, work, ". If it needs more, raise --timeout.");
  }

  /** Returns the names of the file's benchmarks, and of the policies. */
  async load(): Promise<{ names: string[]; policies: string[] }> {
    try {
      const policies = [];
      for (const source of this.settings.policies) policies.push(await this.use(source));
      return { names: await this.inTime(this.runtime.call("load", this.settings.url)), policies };
    } catch (error) {
      throw loadingError(error instanceof Error ? error.message : String(error));
    }
  }

  private use(source: string): Promise<string> {
    this.source = source;
    return this.inTime(this.runtime.call("setYieldPolicy", source));
  }

  async call(cell: Cell, n = this.sizes.get(cell) ?? 1): Promise<Driver.Sample> {
    const { name, label, source, procs } = cell;
    const attempt = async (): Promise<Driver.Sample | string> => {
      if (source !== this.source) await this.use(source);
      return this.inTime(this.runtime.call("sample", this.settings.url, name, n, procs));
    };
    const sample = await attempt().catch((error: Error) => firstParagraph(error.message));
    if (typeof sample === "string") throw new BenchmarkFailed({ name, procs, policy: label, message: sample });
    return sample;
  }

  /** Calls it with more and more operations, and goes on while V8 makes it faster. */
  async calibrate(cell: Cell, warmUp: number): Promise<void> {
    const { durationMs } = this.settings;
    const until = performance.now() + warmUp * durationMs;
    for (let n = 1, last = { n: 0, untimedMs: 0 }; ; ) {
      const began = performance.now();
      const { ms } = await this.call(cell, n);
      // A set-up that does not grow with n is no reason to keep n small.
      const untimedMs = performance.now() - began - ms;
      const untimedEach = n < 2 * last.n ? 0 : Math.max(0, untimedMs - 1.5 * last.untimedMs) / (n - last.n);
      const ideal = Math.min((n * durationMs) / ms, last.n === 0 ? Infinity : (MAX_UNTIMED * durationMs) / untimedEach);
      const isEnough = ideal < 2 * n || n === MAX_OPERATIONS;
      const next = Math.max(1, Math.round(Math.min(ideal, MAX_GROWTH * n, MAX_OPERATIONS)));
      this.sizes.set(cell, next);
      if (isEnough && (performance.now() >= until || untimedEach * n > ms)) return;
      last = { n, untimedMs };
      n = next;
    }
  }
}

async function measure(settings: BenchSettings, leftOut: string[], progress: Progress): Promise<Cell[]> {
  const stations = new Map<Cell, Station>();
  for (const procs of settings.procs) {
    const station = new Station(await start(labProgram("bench-driver"), { procs }), settings);
    const { names, policies } = await station.load();
    const labels = labelsOf(policies);
    for (const name of chooseBenchmarks(settings.url, names, settings.filter)) {
      for (const [i, source] of leftOut.includes(name) ? [] : settings.policies.entries())
        stations.set({ name, policy: policies[i], label: labels[i], source, procs, samples: [] }, station);
    }
  }
  // Most failures show at once.
  for (const [cell, station] of stations) await station.call(cell, 1);
  for (const [cell, station] of stations) {
    progress(`warming up ${cell.name} on ${formatProcs(cell.procs)}`);
    const warmUp = cell.source === settings.policies[0] ? WARM_UP.first : WARM_UP.others;
    await station.calibrate(cell, warmUp * Math.ceil(cell.procs / defaultProcs()));
  }
  await untilQuiet();
  for (let round = 1; round <= settings.repeat && stations.size > 0; round++) {
    progress(`round ${round}/${settings.repeat}`);
    for (const [cell, station] of shuffled([...stations])) cell.samples.push(await station.call(cell));
  }
  return [...stations.keys()];
}

/** After a failure nothing in this process can be trusted, so that ends it. */
export async function runBenchRounds(
  { settings, leftOut }: { settings: BenchSettings; leftOut: string[] },
  progress: Progress,
): Promise<Cell[] | Failure> {
  return measure(settings, leftOut, progress).catch((error) => {
    if (error instanceof BenchmarkFailed) return error.failure;
    throw error;
  });
}
