// The loads of `gort lab yield`. This is a gort program: the lab starts it once for each policy.

import {
  AtomicInt,
  backgroundYield,
  Chan,
  go,
  lockThread,
  maxProcs,
  now,
  Shared,
  Slice,
  sleep,
  spawn,
  WaitGroup,
} from "gort";
import { readMetrics } from "gort/debug";

export interface Plan {
  warmUpMs: number;
  durationMs: number;
  /** When each request is meant to arrive, in milliseconds from the start. */
  arrivals: Float64Array;
  /** What a request computes. */
  serviceMs: number;
  backgroundGoroutines: number;
  fairnessMs?: number;
}

export interface Measurement {
  latenciesMs: number[];
  /** In `external`: the part of each latency that passed before the request was even sent. */
  senderDelaysMs?: number[];
  /** By background goroutine: its operations after the warm-up. */
  operations: number[];
  elapsedMs: number;
  longestParkMs: number;
  parks: number;
  needlessParks: number;
}

class Run extends Shared {
  start = Infinity;
  measureFrom = Infinity;
  serviceMs = 0;
  arrivals = Slice.f64(0);
  latencies = Slice.f64(0);
  requests = new WaitGroup();
  background = new WaitGroup();
  /** For each background goroutine, on a cache line of its own: its operations, and its longest park. */
  progress = Slice.f64(0);
  stop = new AtomicInt();
  result = new Chan<Measurement>(1);
}

const LINE = 8;
let run = new Run();

/** One operation of background work: about a microsecond of arithmetic. */
export function operation(seed: number): number {
  let x = seed;
  for (let i = 0; i < 500; i++) x = Math.imul(x, 48271) ^ (x >>> 15);
  return x;
}

async function workInBackground(
  { progress, stop, background }: Run,
  index: number,
  fairnessMs?: number,
): Promise<number> {
  let x = index + 1;
  while (stop.load() === 0) {
    x = operation(x);
    progress.set(index * LINE, progress.get(index * LINE) + 1);
    const parkedMs = await backgroundYield(fairnessMs);
    if (parkedMs > progress.get(index * LINE + 1)) progress.set(index * LINE + 1, parkedMs);
  }
  background.done();
  return x;
}

export function compute(until: number): void {
  while (now() < until);
}

/** Latency is the time from when a request was meant to arrive until it starts to run. */
function handle(current: Run, index: number): void {
  const began = now();
  current.latencies.set(index, began - current.start - current.arrivals.get(index));
  compute(began + current.serviceMs);
  current.requests.done();
}

function counter(name: string): number {
  return readMetrics()[`/sched/background/${name}:events`] as number;
}

function snapshot({ progress }: Run): { at: number; operations: number[]; parks: number; needless: number } {
  const operations = Array.from({ length: progress.length / LINE }, (_, i) => progress.get(i * LINE));
  return { at: now(), operations, parks: counter("parks"), needless: counter("needless-parks") };
}

async function observe(current: Run, durationMs: number): Promise<void> {
  await sleep(current.measureFrom - now());
  const before = snapshot(current);
  for (let i = 0; i < before.operations.length; i++) current.progress.set(i * LINE + 1, 0);
  await sleep(current.measureFrom + durationMs - now());
  const after = snapshot(current);
  await current.requests.wait();
  current.stop.store(1);
  await current.background.wait();
  const isMeasured = (index: number): boolean => current.start + current.arrivals.get(index) >= current.measureFrom;
  await current.result.send({
    latenciesMs: [...current.latencies].filter((_, index) => isMeasured(index)),
    operations: after.operations.map((count, i) => count - before.operations[i]),
    elapsedMs: after.at - before.at,
    longestParkMs: Math.max(...after.operations.map((_, i) => current.progress.get(i * LINE + 1))),
    parks: after.parks - before.parks,
    needlessParks: after.needless - before.needless,
  });
}

/** Time for every goroutine to have started, also under a policy that never yields. */
export const SETTLE_MS = 30;

function prepare(plan: Plan): Run {
  run = new Run();
  run.serviceMs = plan.serviceMs;
  run.arrivals = Slice.f64(plan.arrivals.length);
  for (const [i, arrival] of plan.arrivals.entries()) run.arrivals.set(i, arrival);
  run.latencies = Slice.f64(plan.arrivals.length);
  run.progress = Slice.f64(plan.backgroundGoroutines * LINE);
  run.requests.add(plan.arrivals.length);
  run.background.add(plan.backgroundGoroutines);
  run.start = now() + SETTLE_MS;
  run.measureFrom = run.start + plan.warmUpMs;
  go(observe, run, plan.durationMs);
  return run;
}

function startBackground(current: Run, plan: Plan): void {
  for (let i = 0; i < plan.backgroundGoroutines; i++) go(workInBackground, current, i, plan.fairnessMs);
}

async function arriveByTimer(current: Run): Promise<void> {
  for (let i = 0; i < current.arrivals.length; i++) {
    await sleep(current.start + current.arrivals.get(i) - now());
    go(handle, current, i);
  }
}

/** It never blocks, so what it starts waits in its own P's queue until another P takes it. */
async function fanOut(current: Run): Promise<void> {
  lockThread();
  for (let i = 0; i < current.arrivals.length; i++) {
    for (const due = current.start + current.arrivals.get(i); now() < due; );
    go(handle, current, i);
  }
}

export async function timers(plan: Plan): Promise<Measurement | undefined> {
  const current = prepare(plan);
  go(arriveByTimer, current);
  startBackground(current, plan);
  return current.result.recv();
}

export async function fanout(plan: Plan): Promise<Measurement | undefined> {
  const current = prepare(plan);
  startBackground(current, plan);
  go(fanOut, current);
  return current.result.recv();
}

/** Returns the start on the clock of `process.hrtime`, in milliseconds. The host then calls `request`. */
export function external(plan: Plan): number {
  const current = prepare(plan);
  startBackground(current, plan);
  return current.start + (Number(process.hrtime.bigint()) / 1e6 - now());
}

export function request(index: number): void {
  handle(run, index);
}

export function result(): Promise<Measurement | undefined> {
  return run.result.recv();
}

async function spawnMany(count: number): Promise<void> {
  const finished = new WaitGroup();
  for (let batch = 0; batch < count; batch += 100) {
    finished.add(100);
    for (let i = 0; i < 100; i++) go(finish, finished);
    await finished.wait();
  }
}

async function finish(finished: WaitGroup): Promise<void> {
  finished.done();
}

async function pingPong(count: number): Promise<void> {
  const [ping, pong] = [new Chan<number>(), new Chan<number>()];
  go(async () => {
    for await (const n of ping) await pong.send(n);
  });
  for (let i = 0; i < count; i++) {
    await ping.send(i);
    await pong.recv();
  }
  ping.close();
}

/** A foreground-only load on every P. Returns the nanoseconds that one P takes for a spawn or a round trip. */
export async function foreground(load: "spawn" | "channel", count: number): Promise<number> {
  const procs = await maxProcs();
  const began = now();
  const tasks = Slice.from(Array.from({ length: procs }, () => spawn(load === "spawn" ? spawnMany : pingPong, count)));
  for (const task of tasks) await task.join();
  return ((now() - began) * 1e6) / count;
}
