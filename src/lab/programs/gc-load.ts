// The load of `gort lab gc`: a service with a cache. This is a gort program, run once for each setting.
//
// Requests arrive on a timer, whatever became of earlier ones. Each builds a scratch tree, and some
// replace an entry of the cache. In the spike they come twice as fast, and some of their trees are kept.

import { AtomicInt, go, keepAlive, now, Pool, Shared, SharedMap, Slice, sleep, spawn, WaitGroup } from "gort";
import { readMemStats, readMetrics } from "gort/debug";

/** The heap over time. Times are in milliseconds since the warm-up, and sizes in bytes. */
export interface History {
  samples: { atMs: number; heap: number; goal: number }[];
  /** Null if there is none. */
  limit: number | null;
  spike: { fromMs: number; toMs: number };
}

export interface Measurement {
  cycles: number;
  /** Of all the Ps' time, without idle marking. */
  gcCpu: number;
  peakHeap: number;
  peakRss: number;
  /** After the idle phase. */
  finalRss: number;
  /** For the cycles that were seen: the heap when marking ended, over its goal. */
  ends: number[];
  latenciesMs: number[];
  limited: boolean;
  history: History;
}

class Sample extends Shared {
  constructor(
    readonly atMs: number,
    readonly heap: number,
    readonly goal: number,
  ) {
    super();
  }
}

class Tree extends Shared {
  left: Tree | null;
  right: Tree | null;
  constructor(depth: number) {
    super();
    this.left = depth > 0 ? new Tree(depth - 1) : null;
    this.right = depth > 0 ? new Tree(depth - 1) : null;
  }
  size(): number {
    return 1 + (this.left?.size() ?? 0) + (this.right?.size() ?? 0);
  }
}

const MIB = 2 ** 20;
/** A tree takes 32 KiB, so the cache takes 16 MiB. */
const DEPTH = 10;
const CACHE_ENTRIES = 512;
const REQUESTS_PER_MS = 2;
const SAMPLE_EVERY_MS = 10;
/** The history lies in the heap that it describes, so it keeps only the highest sample of each of these parts of a run. */
const HISTORY_PARTS = 1000;

const cache = new Slice<Tree>(CACHE_ENTRIES);
const scratch = new Pool(() => new Tree(DEPTH));
const requests = new WaitGroup();
const ends = new SharedMap<number, number>();
const samples = new Slice<Sample>();
const stop = new AtomicInt();
let peakRss = 0;

function handle(
  index: number,
  due: number,
  pooled: boolean,
  latencies: Slice<number>,
  kept: Slice<Tree> | undefined,
): void {
  const tree = pooled ? scratch.get() : new Tree(DEPTH);
  if (tree.size() !== 2 ** (DEPTH + 1) - 1) throw new Error("a tree is damaged");
  if (pooled) scratch.put(tree);
  if (index % 16 === 0) cache.set((index / 16) % CACHE_ENTRIES, new Tree(DEPTH));
  if (index % 4 === 0) kept?.set(index % kept.length, new Tree(DEPTH));
  latencies.set(index, now() - due);
  requests.done();
}

async function serve(ms: number, perMs: number, pooled: boolean, kept?: Slice<Tree>): Promise<Slice<number>> {
  const latencies = Slice.f64(Math.round(ms * perMs));
  requests.add(latencies.length);
  for (let i = 0, start = now(); i < latencies.length; i++) {
    await sleep(start + i / perMs - now());
    go(handle, i, start + i / perMs, pooled, latencies, kept);
  }
  await requests.wait();
  return latencies;
}

function metrics(): Record<string, number> {
  return readMetrics() as Record<string, number>;
}

function collectorSeconds(): number {
  const all = metrics();
  return ["mark/assist", "mark/dedicated", "pause"].reduce(
    (sum, name) => sum + all[`/cpu/classes/gc/${name}:cpu-seconds`],
    0,
  );
}

function remember(sample: Sample, partMs: number): void {
  const last = samples.length === 0 ? undefined : samples.get(samples.length - 1);
  if (last === undefined || Math.floor(last.atMs / partMs) < Math.floor(sample.atMs / partMs)) samples.push(sample);
  else if (sample.heap > last.heap) samples.set(samples.length - 1, sample);
}

/** Takes at least one sample, however late it starts. */
async function watch(firstCycle: number, began: number, plannedMs: number): Promise<void> {
  do {
    const all = metrics();
    const cycle = all["/gc/cycles/total:gc-cycles"];
    if (cycle > firstCycle)
      ends.set(cycle, all["/gc/heap/last-cycle/end:bytes"] / all["/gc/heap/last-cycle/goal:bytes"]);
    const heap = all["/gc/heap/allocs:bytes"] - all["/gc/heap/frees:bytes"];
    remember(new Sample(now() - began, heap, all["/gc/heap/goal:bytes"]), plannedMs / HISTORY_PARTS);
    peakRss = Math.max(peakRss, process.memoryUsage.rss());
    await sleep(SAMPLE_EVERY_MS);
  } while (stop.load() === 0);
}

export async function main(steady: string, ballastMiB: string, pool: string): Promise<void> {
  const [steadyMs, pooled] = [Number(steady), pool === "true"];
  const ballast = Slice.bytes(Number(ballastMiB) * MIB);
  for (let i = 0; i < CACHE_ENTRIES; i++) cache.set(i, new Tree(DEPTH));
  await serve(steadyMs / 5, REQUESTS_PER_MS, pooled);

  const [began, firstCycle, secondsBefore] = [now(), readMemStats().numGC, collectorSeconds()];
  const watcher = spawn(watch, firstCycle, began, 2 * steadyMs);
  const calm = await serve(steadyMs, REQUESTS_PER_MS, pooled);
  const fromMs = now() - began;
  const spike = await serve(steadyMs / 2, 2 * REQUESTS_PER_MS, pooled, new Slice<Tree>(4 * CACHE_ENTRIES));
  const toMs = now() - began;
  await sleep(steadyMs / 2);
  stop.store(1);
  await watcher.join();
  keepAlive(ballast);

  const limit = metrics()["/gc/gomemlimit:bytes"];
  const taken = [...samples].map(({ atMs, heap, goal }) => ({ atMs, heap, goal }));
  const measurement: Measurement = {
    cycles: readMemStats().numGC - firstCycle,
    gcCpu: (1000 * (collectorSeconds() - secondsBefore)) / ((now() - began) * metrics()["/sched/gomaxprocs:threads"]),
    peakHeap: Math.max(...taken.map(({ heap }) => heap)),
    peakRss,
    finalRss: process.memoryUsage.rss(),
    ends: [...ends].map(([, end]) => end),
    latenciesMs: [...calm, ...spike],
    limited: metrics()["/gc/limiter/last-enabled:gc-cycle"] > 0,
    history: {
      samples: taken,
      limit: limit > Number.MAX_SAFE_INTEGER ? null : limit,
      spike: { fromMs, toMs },
    },
  };
  console.log(JSON.stringify(measurement));
}
