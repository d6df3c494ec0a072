// The loads of `gort lab scale`. Each P has work of its own, so what they share is the scheduler and the policy.
// `gort bench` can time them too.

import { AtomicInt, type Benchmark, backgroundYield, Chan, go, now, WaitGroup } from "gort";
import type { Meter } from "../../stress/model/protocol.ts";
import { findMeter } from "./meter.ts";
import { compute } from "./work.ts";

const BATCH = 20;
const STEP_MS = 0.001;
const STEPS_PER_REQUEST = 400;
/** For each P. The long one outlasts the time between two scans of a policy. */
const WINDOW_STEPS = { short: 25_000, long: 60_000 };

const IS_MODELLED = findMeter() !== undefined;

/** Returns whether to go on. */
function did(operations: number, window = WINDOW_STEPS.short): boolean {
  return !IS_MODELLED || (findMeter() as Meter).countOperations(operations, window);
}

/** The workers start together, each on a P of its own. Otherwise the first Ps to be ready would steal for a long time. */
async function onEveryProc(
  b: Benchmark,
  work: (count: number, worker: number, procs: number) => Promise<void>,
): Promise<void> {
  const arrived = new AtomicInt();
  await b.runParallel(async (count, worker) => {
    arrived.add(1);
    while (arrived.load() < b.procs) compute(now() + 2 * STEP_MS);
    await work(count, worker, b.procs);
  });
}

async function child(finished: WaitGroup): Promise<void> {
  did(0.5);
  finished.done();
}

async function spawnAndWait(count: number): Promise<void> {
  const finished = new WaitGroup();
  for (let left = count; left > 0 && did(0); left -= BATCH) {
    const batch = Math.min(left, BATCH);
    finished.add(batch);
    for (let i = 0; i < batch; i++) {
      did(0.5);
      go(child, finished);
    }
    await finished.wait();
  }
}

/** An operation is one goroutine: half at its start, and half at its end. */
export async function benchSpawn(_n: number, b: Benchmark): Promise<void> {
  await onEveryProc(b, spawnAndWait);
}

async function echo(ping: Chan<number>, pong: Chan<number>): Promise<void> {
  for await (const value of ping) await pong.send(value);
}

async function roundTrips(count: number): Promise<void> {
  const ping = new Chan<number>();
  const pong = new Chan<number>();
  go(echo, ping, pong);
  for (let i = 0; i < count; i++) {
    await ping.send(i);
    await pong.recv();
    if (!did(1)) break;
  }
  ping.close();
}

/** An operation is a round trip between two goroutines. */
export async function benchChannel(_n: number, b: Benchmark): Promise<void> {
  await onEveryProc(b, roundTrips);
}

async function request(requests: WaitGroup): Promise<void> {
  requests.done();
}

async function background(count: number, worker: number, procs: number): Promise<void> {
  const requests = new WaitGroup();
  for (let step = 0; step < count; step++) {
    compute(now() + STEP_MS);
    // The workers' requests are spread over the period.
    if ((step + Math.floor((worker * STEPS_PER_REQUEST) / procs)) % STEPS_PER_REQUEST === 0) {
      requests.add(1);
      go(request, requests);
    }
    if (!did(1, WINDOW_STEPS.long)) break;
    await backgroundYield();
  }
  await requests.wait();
}

/** An operation is a microsecond of background work and a `backgroundYield`. Now and then it starts a request. */
export async function benchYield(_n: number, b: Benchmark): Promise<void> {
  await onEveryProc(b, background);
}
