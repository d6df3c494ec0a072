// What `gort bench` and `gort lab scale` have in common: finding a file's benchmarks, and calling one.

import { inspect } from "node:util";
import { type Benchmark, maxProcs, Shared, Slice, spawn, type Task } from "gort";

export type BenchFunction = (n: number, b: Benchmark) => unknown;

/** One call of a benchmark. A subclass says what its timer measures. */
export abstract class Call extends Shared implements Benchmark {
  n = 0;
  procs = 0;
  isRunning = false;

  /** Adds the present readings to the totals, times `sign`. */
  protected abstract book(sign: 1 | -1): void;
  protected abstract forget(): void;

  startTimer(): void {
    if (!this.isRunning) this.book(-1);
    this.isRunning = true;
  }

  stopTimer(): void {
    if (this.isRunning) this.book(1);
    this.isRunning = false;
  }

  resetTimer(): void {
    this.forget();
    if (this.isRunning) this.book(-1);
  }

  async runParallel(body: (count: number, worker: number) => unknown): Promise<void> {
    const tasks = new Slice<Task<unknown>>();
    for (let worker = 0; worker < this.procs; worker++)
      tasks.push(spawn(body, Math.floor((this.n + this.procs - 1 - worker) / this.procs), worker));
    for (let worker = 0; worker < this.procs; worker++) await tasks.get(worker).join();
  }
}

/** The functions of a module whose names start with `bench`. */
export async function namesIn(url: string): Promise<string[]> {
  const exported = Object.entries(await import(url));
  return exported.flatMap(([name, value]) => (name.startsWith("bench") && typeof value === "function" ? name : []));
}

export async function benchmarkIn(url: string, name: string): Promise<BenchFunction> {
  return (await import(url))[name];
}

/** The last call may have left another number of Ps. */
export async function prepare(call: Call, n: number, procs: number): Promise<void> {
  if ((await maxProcs()) !== procs) await maxProcs(procs);
  call.n = n;
  call.procs = procs;
}

/** Start it as a goroutine, so that nothing in its caller pins the benchmark. */
export async function timed(benchmark: BenchFunction, call: Call): Promise<void> {
  call.startTimer();
  await benchmark(call.n, call);
  call.stopTimer();
}

/** An error, and the place where it was made. */
export function describeThrown(error: unknown): string {
  if (!(error instanceof Error)) return `it threw ${inspect(error)}`;
  const [, place] = /^ +at (?:.*\()?(.+?:\d+):\d+\)?$/m.exec(error.stack ?? "") ?? [];
  return `it threw ${error.name}: ${error.message}${place === undefined ? "" : ` (${place})`}`;
}
