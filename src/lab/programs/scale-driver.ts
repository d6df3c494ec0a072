// The program that `gort lab scale` runs under the model. It calls one benchmark with ever more operations. What two
// calls have in common is start-up, and so the lab reports the difference between the last two.

import { maxProcs, now, numGoroutine, sleep, spawn } from "gort";
import { gc, readMetrics, setYieldPolicy } from "gort/debug";
import type { Findings, Meter, ModelledCall } from "../../stress/model/protocol.ts";
import { type BenchFunction, benchmarkIn, Call, describeThrown, namesIn, prepare, timed } from "./benchmarks.ts";
import { findMeter } from "./meter.ts";

/** The difference is enough if it is long beside start-up, or as much as can be simulated in a few seconds. */
const ENOUGH = { ms: 2, opsPerProc: 16, steps: 6_000_000 };
const LAST_GROWTH = 3;
/** More would overshoot where contention sets in. */
const MAX_GROWTH = 10;
/** How long to watch the goroutines that a call has left behind, and what they may need just to end. */
const AFTERWARDS = { ms: 3, accessesPerProc: 500 };
const WARM_UP_PER_PROC = 25;
const MARGIN = 1.2;
const MAX_OPERATIONS = 1e9;
/** In this time every P goes to sleep, so that all calls start alike. */
const REST_MS = 0.1;

function meter(): Meter {
  return findMeter() as Meter;
}

class Modelled extends Call {
  ms = 0;
  tally = 0;
  steps = 0;
  leftWork = false;
  cycles = 0;

  protected book(sign: 1 | -1): void {
    this.ms += sign * now();
    if (!meter().job.countsItself) meter().countIn(sign < 0 ? this.tally : 0);
  }

  protected forget(): void {
    this.ms = 0;
    this.tally = meter().newTally();
  }
}

/** The caller is pinned, and may have to wait for its P when this has ended. */
async function inModel(benchmark: BenchFunction, modelled: Modelled): Promise<void> {
  if (meter().job.countsItself) meter().expectLoad();
  else meter().beginCall();
  await timed(benchmark, modelled);
  modelled.steps = meter().endCall();
}

let cyclesSoFar = 0;

/** Returns how many cycles the collector has begun by itself since the last time. */
async function collect(): Promise<number> {
  await gc();
  const before = cyclesSoFar;
  cyclesSoFar = readMetrics()["/gc/cycles/automatic:gc-cycles"] as number;
  return cyclesSoFar - before;
}

async function call(n: number, procs: number): Promise<Modelled> {
  const benchmark = await benchmarkIn(meter().job.url, meter().job.name as string);
  const modelled = new Modelled();
  modelled.resetTimer();
  await prepare(modelled, n, procs);
  await sleep(REST_MS);
  const goroutines = numGoroutine();
  try {
    await spawn(inModel, benchmark, modelled).join();
  } catch (error) {
    meter().fail(describeThrown(error));
  }
  if (meter().job.countsItself) return modelled;
  if (numGoroutine() > goroutines) await sleep(AFTERWARDS.ms);
  modelled.leftWork = meter().workSinceCall() > AFTERWARDS.accessesPerProc * (procs + 2);
  modelled.cycles = await collect();
  return modelled;
}

/** What lies between two calls, as a share of what is enough. */
function progress(small: Modelled, large: Modelled): number {
  const inTime = Math.min((large.ms - small.ms) / ENOUGH.ms, (large.n - small.n) / large.procs / ENOUGH.opsPerProc);
  return Math.max(inTime, (large.steps - small.steps) / ENOUGH.steps, 0);
}

function summary({ n, ms, tally, leftWork, cycles }: Modelled): ModelledCall {
  return { n, ms, tally, leftWork, cycles };
}

async function callUntilEnough(procs: number): Promise<ModelledCall[]> {
  await collect();
  let large = await call(procs, procs);
  for (let growth = LAST_GROWTH; ; ) {
    const small = large;
    large = await call(growth * small.n, procs);
    large.leftWork ||= small.leftWork;
    const share = progress(small, large);
    // Both calls must be long, so that they have the same start-up.
    if (share >= growth / LAST_GROWTH || large.n * MAX_GROWTH > MAX_OPERATIONS) return [summary(small), summary(large)];
    // The next call should be the smaller of a pair that is just enough.
    const wanted = (MARGIN * (1 - small.n / large.n)) / share / (LAST_GROWTH - 1);
    growth = Math.ceil(Math.max(LAST_GROWTH, Math.min(MAX_GROWTH, wanted)));
  }
}

async function measure(procs: number): Promise<ModelledCall[]> {
  if (meter().job.name === undefined) return [];
  if (!meter().job.countsItself) return await callUntilEnough(procs);
  await call(MAX_OPERATIONS, procs);
  return [{ n: 0, ms: 0, tally: 0 }, meter().window()];
}

export async function main(): Promise<void> {
  const procs = await maxProcs();
  // The first call of a load also fills the Ps' caches.
  if (meter().job.countsItself && meter().job.name !== undefined) await call(WARM_UP_PER_PROC * procs, procs);
  const runs: Findings["runs"] = [];
  for (let i = 0; i < meter().job.policies.length; i++) {
    const policy = await setYieldPolicy(meter().job.policies[i]);
    runs.push({ policy, calls: await measure(procs) });
    meter().finishPolicy();
  }
  const names = await namesIn(meter().job.url);
  meter().report({ names, runs });
}
