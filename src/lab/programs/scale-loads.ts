// The loads of `gort lab scale`. Each P has work of its own, so what they share is the scheduler and the policy.
// `gort bench` can time them too.

import { type Benchmark, backgroundYield, Chan, go, now, WaitGroup } from "gort";
import type { Meter } from "../../stress/model/protocol.ts";
import { findMeter } from "./meter.ts";
import { compute } from "./work.ts";

const BATCH = 20;
const STEP_MS = 0.001;
const STEPS_PER_REQUEST = 200;

const IS_MODELLED = findMeter() !== undefined;

/** Returns whether to go on. */
function did(operations: number): boolean {
  return !IS_MODELLED || (findMeter() as Meter).countOperations(operations);
}

async function finish(finished: WaitGroup, operations: number): Promise<void> {
  did(operations);
  finished.done();
}

async function spawnAndWait(count: number): Promise<void> {
  const finished = new WaitGroup();
  for (let left = count; left > 0 && did(0); left -= BATCH) {
    const batch = Math.min(left, BATCH);
    finished.add(batch);
    for (let i = 0; i < batch; i++) {
      did(0.5);
      go(finish, finished, 0.5);
    }
    await finished.wait();
  }
}

/** An operation is one goroutine, from its start to its end. */
export async function benchSpawn(_n: number, b: Benchmark): Promise<void> {
  await b.runParallel(spawnAndWait);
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
  await b.runParallel(roundTrips);
}

async function background(count: number, worker: number): Promise<void> {
  const requests = new WaitGroup();
  for (let step = 0; step < count; step++) {
    compute(now() + STEP_MS);
    // The workers' requests are spread over the period.
    if ((step + 37 * worker) % STEPS_PER_REQUEST === 0) {
      requests.add(1);
      go(finish, requests, 0);
    }
    if (!did(1)) break;
    await backgroundYield();
  }
  await requests.wait();
}

/** An operation is a microsecond of background work and a `backgroundYield`. Now and then it starts a request. */
export async function benchYield(_n: number, b: Benchmark): Promise<void> {
  await b.runParallel(background);
}
