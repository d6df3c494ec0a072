// The loads of `gort lab yield`. This is a gort program: the lab starts it once for each number of Ps.

import { stat } from "node:fs/promises";
import {
  backgroundYield,
  go,
  gosched,
  lockThread,
  Mutex,
  now,
  Shared,
  Slice,
  sleep,
  threadLocal,
  WaitGroup,
} from "gort";
import { readMetrics } from "gort/debug";
import { hostClock, PENDING, START_TIME, STARTED, stepsOf } from "./board.ts";
import { compute, operation } from "./work.ts";

export { setYieldPolicy } from "gort/debug";
export { foreground } from "./bookkeeping.ts";

export interface Plan {
  durationMs: number;
  /** When each request is meant to arrive, in milliseconds from the start. */
  arrivals: Float64Array;
  sender: "timers" | "host" | "goroutine";
  /** What a request computes, at least. */
  serviceMs: number;
  backgroundGoroutines: number;
  /** So many of those, the first ones, block for I/O. */
  blockers: number;
  /** Foreground goroutines that never block. With them, background work and requests use one mutex. */
  hogs: number;
  /** Background goroutines read the clock at each step. */
  timesWaits: boolean;
  fairnessMs?: number;
}

export interface Outcome {
  latenciesMs: Float64Array;
  longestParkMs: number;
  longestWaitMs: number;
  parks: number;
  needlessParks: number;
}

type Callback = ((index: number) => unknown) | undefined;

class Run extends Shared {
  start = Infinity;
  end = Infinity;
  serviceMs = 0;
  arrivals = Slice.f64(0);
  latencies = Slice.f64(0);
  mutex: Mutex | undefined = undefined;
  /** The requests and the background goroutines. */
  unfinished = new WaitGroup();
  /** By background goroutine. */
  longestParks = Slice.f64(0);
  longestWaits = Slice.f64(0);
}

/** Time for every goroutine to have started. */
const LEAD_MS = 3;
const STEPS_UNDER_LOCK = 100;
const HOG_STEP_MS = 0.02;
const BLOCK_EVERY_MS = 1;

let current = new Run();
let buffer: SharedArrayBuffer;
let userStep: Callback;
let userRequest: Callback;
const board = threadLocal(() => ({ words: new Int32Array(buffer), floats: new Float64Array(buffer) }));

/** `workload` is the URL of the user's module. */
export async function prepare(shared: SharedArrayBuffer, workload: string | undefined): Promise<void> {
  buffer = shared;
  if (workload === undefined) return;
  const { step, request } = await import(workload);
  const given = [step, request].filter((fn) => fn !== undefined);
  if (given.length === 0 || given.some((fn) => typeof fn !== "function"))
    throw new TypeError("a workload exports a function step, a function request, or both");
  userStep = step;
  userRequest = request;
}

/** The milliseconds of a P that one of the user's requests takes, when there are many. */
export async function timeRequests(count: number, procs: number): Promise<number> {
  const request = userRequest;
  if (request === undefined) return 0;
  const [finished, began] = [new WaitGroup(), now()];
  finished.add(count);
  for (let i = 0; i < count; i++) {
    go(async () => {
      await request(i);
      finished.done();
    });
  }
  await finished.wait();
  return ((now() - began) * procs) / count;
}

function isOver(): boolean {
  return board.value.words[PENDING] === 0;
}

function countStep(index: number): void {
  board.value.floats[stepsOf(index)]++;
}

async function workInBackground(
  run: Run,
  index: number,
  timesWaits: boolean,
  blocks: boolean,
  fairnessMs: number | undefined,
): Promise<number> {
  const [step, { mutex, start, end }] = [userStep, run];
  let [x, lastStep, lastBlocked, longestPark, longestWait] = [index + 1, start, start, 0, 0];
  for (let turn = 0; ; ) {
    if (mutex !== undefined) await mutex.lock();
    for (let i = 0; i < STEPS_UNDER_LOCK; i++) {
      if (timesWaits) {
        const time = Math.min(now(), end);
        longestWait = Math.max(longestWait, time - lastStep);
        lastStep = Math.max(time, start);
      }
      if (isOver()) break;
      if (blocks && lastStep - lastBlocked >= BLOCK_EVERY_MS) {
        await stat(".");
        lastStep = lastBlocked = Math.min(now(), end);
      }
      if (step === undefined) x = operation(x);
      else await step(turn++);
      countStep(index);
      longestPark = Math.max(longestPark, await backgroundYield(fairnessMs));
    }
    mutex?.unlock();
    if (isOver()) break;
  }
  run.longestParks.set(index, longestPark);
  run.longestWaits.set(index, Math.max(longestWait, end - lastStep));
  run.unfinished.done();
  return x;
}

async function hog(run: Run): Promise<void> {
  await sleep(run.start - now());
  while (!isOver()) {
    compute(now() + HOG_STEP_MS);
    await gosched();
  }
  run.unfinished.done();
}

/** Latency is the time from when a request was meant to arrive until it starts to run, and has the mutex if there is one. */
async function handle(run: Run, index: number): Promise<void> {
  const [request, { mutex }] = [userRequest, run];
  if (mutex !== undefined) await mutex.lock();
  const began = now();
  mutex?.unlock();
  run.latencies.set(index, began - run.start - run.arrivals.get(index));
  Atomics.sub(board.value.words, PENDING, 1);
  if (request !== undefined) await request(index);
  compute(began + run.serviceMs);
  run.unfinished.done();
}

/** The host calls this in `external`. */
export async function request(index: number): Promise<void> {
  await handle(current, index);
}

async function arriveByTimer(run: Run): Promise<void> {
  for (let i = 0; i < run.arrivals.length; i++) {
    await sleep(run.start + run.arrivals.get(i) - now());
    go(handle, run, i);
  }
}

/** It never blocks, so what it starts waits in its own P's queue until another P takes it. */
async function fanOut(run: Run): Promise<void> {
  lockThread();
  for (let i = 0; i < run.arrivals.length; i++) {
    for (const due = run.start + run.arrivals.get(i); now() < due; );
    go(handle, run, i);
  }
  while (!isOver());
  run.unfinished.done();
}

function countParks(): { parks: number; needlessParks: number } {
  const metrics = readMetrics() as Record<string, number>;
  return {
    parks: metrics["/sched/background/parks:events"],
    needlessParks: metrics["/sched/background/needless-parks:events"],
  };
}

function newRun({ arrivals, serviceMs, backgroundGoroutines, hogs, sender }: Plan): Run {
  const run = new Run();
  run.serviceMs = serviceMs;
  run.arrivals = Slice.f64(arrivals.length);
  for (let i = 0; i < arrivals.length; i++) run.arrivals.set(i, arrivals[i]);
  run.latencies = Slice.f64(arrivals.length);
  run.longestParks = Slice.f64(backgroundGoroutines);
  run.longestWaits = Slice.f64(backgroundGoroutines);
  if (hogs > 0) run.mutex = new Mutex();
  run.unfinished.add(arrivals.length + backgroundGoroutines + hogs + Number(sender === "goroutine"));
  return run;
}

function begin(plan: Plan): Run {
  const run = newRun(plan);
  const { words, floats } = board.value;
  current = run;
  floats[START_TIME] = hostClock() + LEAD_MS;
  run.start = now() + LEAD_MS;
  run.end = run.start + plan.durationMs;
  if (plan.sender !== "host") go(plan.sender === "timers" ? arriveByTimer : fanOut, run);
  for (let i = 0; i < plan.hogs; i++) go(hog, run);
  for (let i = 0; i < plan.backgroundGoroutines; i++)
    go(workInBackground, run, i, plan.timesWaits, i < plan.blockers, plan.fairnessMs);
  Atomics.store(words, STARTED, 1);
  Atomics.notify(words, STARTED);
  return run;
}

export async function measure(plan: Plan): Promise<Outcome> {
  const { parks, needlessParks } = countParks();
  const run = begin(plan);
  await run.unfinished.wait();
  const after = countParks();
  return {
    latenciesMs: Float64Array.from(run.latencies),
    longestParkMs: Math.max(0, ...run.longestParks),
    longestWaitMs: Math.max(0, ...run.longestWaits),
    parks: after.parks - parks,
    needlessParks: after.needlessParks - needlessParks,
  };
}
