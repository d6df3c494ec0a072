// The program that `gort bench` starts for each number of Ps. The host asks it for one call of a benchmark at a time.

import { now, numGoroutine, Slice, sleep, spawn } from "gort";
import { gc, readMetrics, setMemProfileRate } from "gort/debug";
import { benchmarkIn, Call, describeThrown, namesIn, prepare, timed } from "./benchmarks.ts";

export { setYieldPolicy } from "gort/debug";

const COUNTERS = {
  bytes: "/gc/heap/allocs:bytes",
  allocs: "/gc/heap/allocs:objects",
  steals: "/sched/steals:goroutines",
  migrations: "/sched/migrations:events",
  pins: "/sched/pins:events",
} as const;
export type Counter = keyof typeof COUNTERS;

/** What happened while the timer ran. */
export interface Sample extends Record<Counter, number> {
  n: number;
  ms: number;
  /** Of all the process's threads. */
  cpuMs: number;
  /** How often the timer was started. */
  starts: number;
  /** Goroutines that it had started went on working after it returned. */
  leftWork: boolean;
}

/** How long to watch the goroutines that a call has left behind. */
const WATCH_MS = 4;

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

class Timed extends Call {
  ms = 0;
  cpuMs = 0;
  starts = 0;
  counts = Slice.f64(Object.keys(COUNTERS).length);

  /** Reading the counters takes a while, which is outside the time. */
  protected book(sign: 1 | -1): void {
    if (sign > 0) {
      this.ms += now();
      this.cpuMs += cpuMs();
    }
    const metrics = readMetrics();
    for (const [i, name] of Object.values(COUNTERS).entries())
      this.counts.set(i, this.counts.get(i) + sign * (metrics[name] as number));
    if (sign < 0) {
      this.starts++;
      this.cpuMs -= cpuMs();
      this.ms -= now();
    }
  }

  protected forget(): void {
    this.ms = 0;
    this.cpuMs = 0;
    this.starts = 0;
    this.counts.fill(0);
  }
}

/** As under `gort run`, allocations are not sampled. */
export async function load(url: string): Promise<string[]> {
  const names = await namesIn(url);
  setMemProfileRate(0);
  return names;
}

function workedMs(): number {
  return 1000 * (readMetrics()["/cpu/classes/user:cpu-seconds"] as number);
}

async function isStillWorking(): Promise<boolean> {
  const [began, before] = [now(), workedMs()];
  await sleep(WATCH_MS);
  return workedMs() - before > (now() - began) / 2;
}

/** Returns text if the benchmark has thrown. */
export async function sample(url: string, name: string, n: number, procs: number): Promise<Sample | string> {
  const benchmark = await benchmarkIn(url, name);
  const call = new Timed();
  await prepare(call, n, procs);
  await gc();
  const goroutines = numGoroutine();
  try {
    await spawn(timed, benchmark, call).join();
  } catch (error) {
    return describeThrown(error);
  }
  const leftWork = numGoroutine() > goroutines && (await isStillWorking());
  const counts = Object.keys(COUNTERS).map((counter, i) => [counter, Math.max(0, call.counts.get(i))]);
  return { n, ms: call.ms, cpuMs: call.cpuMs, starts: call.starts, leftWork, ...Object.fromEntries(counts) };
}
