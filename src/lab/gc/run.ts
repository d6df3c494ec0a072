// One run of the collector experiment. The host's thread takes it through its phases, and reads its metrics from outside.

import { setTimeout } from "node:timers/promises";
import { start } from "../../runtime/host/embedded.ts";
import type { Options } from "../../runtime/host/options.ts";
import type { Runtime } from "../../runtime/host/runtime-types.ts";
import type { Progress } from "../job.ts";
import { labProgram } from "../locate.ts";
import type * as Load from "../programs/gc-load.ts";

export interface Setting extends Pick<Options, "gcPercent" | "memoryLimit" | "debug"> {
  name: string;
  ballastMiB?: number;
  pool?: boolean;
}

export interface GCJob {
  setting: Setting;
  procs: number;
  /** Zero lets a program run to its end. */
  durationMs: number;
  /** The user's own program. */
  program: { url: string; args: string[] } | undefined;
}

/** The heap over time. Times are in milliseconds since the warm-up, and sizes in bytes. */
export interface History {
  samples: { atMs: number; heap: number; goal: number }[];
  /** The cycles that were seen to end: the heap when marking ended, and its goal. */
  cycles: { atMs: number; heap: number; goal: number }[];
  /** Null if there is none. */
  limit: number | null;
  spike: { fromMs: number; toMs: number } | null;
}

export interface GCSample {
  cycles: number;
  /** Of all the Ps' time, without idle marking. */
  gcCpuFraction: number;
  peakHeapBytes: number;
  peakRssBytes: number;
  finalRssBytes: number;
  /** How far above its goal each cycle that was seen ended, as a fraction of the goal. */
  goalDistances: number[];
  latenciesUs: number[];
  elapsedMs: number;
  limiterEngaged: boolean;
}

type Lab = Runtime<typeof Load>;
type Metrics = Record<string, number>;

const SAMPLE_EVERY_MS = 10;
const HINT_AFTER_MS = 15_000;
const CYCLES = "/gc/cycles/total:gc-cycles";

class Watch {
  private readonly began = performance.now();
  private last: Metrics;
  private peakRss = 0;
  readonly history: History = { samples: [], cycles: [], limit: null, spike: null };

  constructor(
    private readonly lab: Lab,
    private readonly first: Metrics,
  ) {
    this.last = first;
    this.note(first);
  }

  get elapsedMs(): number {
    return performance.now() - this.began;
  }

  /** If the runtime ends, it is `work` that tells why. */
  async during<T>(work: Promise<T>): Promise<T> {
    const ended = Promise.allSettled([work]).then(() => true);
    for (let isOver = false; !isOver; ) {
      isOver = await Promise.race([ended, setTimeout(SAMPLE_EVERY_MS, false)]);
      const [reading] = await Promise.allSettled([this.lab.readMetrics()]);
      if (reading.status === "fulfilled") this.note(reading.value as Metrics);
    }
    return work;
  }

  private note(metrics: Metrics): void {
    const atMs = this.elapsedMs;
    const heap = metrics["/gc/heap/allocs:bytes"] - metrics["/gc/heap/frees:bytes"];
    this.history.samples.push({ atMs, heap, goal: metrics["/gc/heap/goal:bytes"] });
    if (metrics[CYCLES] > this.last[CYCLES]) {
      const [end, goal] = ["end", "goal"].map((name) => metrics[`/gc/heap/last-cycle/${name}:bytes`]);
      this.history.cycles.push({ atMs, heap: end, goal });
    }
    const limit = metrics["/gc/gomemlimit:bytes"];
    this.history.limit = limit > Number.MAX_SAFE_INTEGER ? null : limit;
    this.peakRss = Math.max(this.peakRss, process.memoryUsage.rss());
    this.last = metrics;
  }

  sample(latenciesMs: number[]): GCSample {
    const { first, last, history, elapsedMs } = this;
    const collectorSeconds = ["mark/assist", "mark/dedicated", "pause"]
      .map((name) => `/cpu/classes/gc/${name}:cpu-seconds`)
      .reduce((sum, name) => sum + last[name] - first[name], 0);
    return {
      cycles: last[CYCLES] - first[CYCLES],
      gcCpuFraction: (1000 * collectorSeconds) / (elapsedMs * last["/sched/gomaxprocs:threads"]),
      peakHeapBytes: history.samples.reduce((peak, { heap }) => Math.max(peak, heap), 0),
      peakRssBytes: this.peakRss,
      finalRssBytes: process.memoryUsage.rss(),
      goalDistances: history.cycles.map(({ heap, goal }) => heap / goal - 1),
      latenciesUs: latenciesMs.map((ms) => Math.max(1, Math.round(1000 * ms))),
      elapsedMs,
      limiterEngaged: last["/gc/limiter/last-enabled:gc-cycle"] > 0,
    };
  }
}

/** Returns the latencies. */
async function serve(lab: Lab, watch: Watch, durationMs: number, pooled: boolean): Promise<number[]> {
  const calm = await lab.call("steady", durationMs, pooled);
  const fromMs = watch.elapsedMs;
  const spike = await lab.call("spike", durationMs / 2, pooled);
  watch.history.spike = { fromMs, toMs: watch.elapsedMs };
  await setTimeout(durationMs / 2);
  return [...calm, ...spike];
}

/** A program has no latencies to return. */
async function runProgram(lab: Lab, args: string[], durationMs: number, progress: Progress): Promise<number[]> {
  const ending = lab.call("runMain", args);
  const hint = "main has not returned yet. If it never does, --duration MS ends each run";
  if (durationMs === 0) void setTimeout(HINT_AFTER_MS, hint).then(progress);
  await (durationMs === 0 ? ending : Promise.race([ending, setTimeout(durationMs)]));
  return [];
}

export async function runGCLoad(job: GCJob, progress: Progress): Promise<{ sample: GCSample; history: History }> {
  const { procs, durationMs, program } = job;
  const { gcPercent = 100, memoryLimit = "off", debug = "", ballastMiB = 0, pool = false } = job.setting;
  const lab: Lab = await start(labProgram("gc-load"), { procs, gcPercent, memoryLimit, debug });
  await lab.readMetrics(); // This starts the diagnostics thread.
  await lab.call("addBallast", ballastMiB);
  await (program ? lab.call("load", program.url) : lab.call("warmUp", durationMs / 5, pool));
  const watch = new Watch(lab, (await lab.readMetrics()) as Metrics);
  const work = program ? runProgram(lab, program.args, durationMs, progress) : serve(lab, watch, durationMs, pool);
  const latenciesMs = await watch.during(work).catch((error) => (error?.exitCode === 0 ? [] : Promise.reject(error))); // The program may call process.exit(0).
  return { sample: watch.sample(latenciesMs), history: watch.history };
}
