// The `fanout` load, with a record of what each P ran. This is a gort program. Recording reads the clock at
// every step, which is why the measured runs do without it.

import { AtomicInt, backgroundYield, go, lockThread, maxProcs, now, procId, Shared, Slice, WaitGroup } from "gort";
import { compute, operation } from "./work.ts";
import type { Plan } from "./yield-load.ts";

export { setYieldPolicy } from "gort/debug";

export type Activity = "background" | "sender";

/** Times are in milliseconds since the start. */
export interface Recording {
  /** By P: when it ran goroutines other than requests. */
  lanes: { activity: Activity; fromMs: number; toMs: number }[][];
  requests: { arrivedMs: number; startedMs: number; p: number }[];
}

/** Time for every goroutine to have started, also under a policy that never yields. */
const SETTLE_MS = 30;
/** A longer time between two steps shows as a gap. */
const GAP_MS = 0.02;
/** A step makes garbage for V8, so the sender does not take one at every look at the clock. */
const SENDER_STEP_MS = 0.005;

class Stretch extends Shared {
  constructor(
    readonly activity: Activity,
    readonly fromMs: number,
    public toMs: number,
  ) {
    super();
  }
}

class Request extends Shared {
  startedMs = 0;
  p = 0;
  constructor(readonly arrivedMs: number) {
    super();
  }
}

class Run extends Shared {
  /** When the recording starts. */
  origin = 0;
  serviceMs = 0;
  /** Only its own P writes a lane, in a synchronous call. */
  lanes = new Slice<Slice<Stretch>>();
  requests = new Slice<Request>();
  unserved = new WaitGroup();
  background = new WaitGroup();
  stop = new AtomicInt();
}

/** Notes that the caller's P runs `activity` now. */
function step({ lanes, origin }: Run, activity: Activity): void {
  const time = now() - origin;
  const lane = lanes.get(procId());
  const last = lane.length === 0 ? undefined : lane.get(lane.length - 1);
  if (last?.activity === activity && time - last.toMs < GAP_MS) last.toMs = time;
  else lane.push(new Stretch(activity, time, time));
}

async function workInBackground(run: Run, seed: number): Promise<number> {
  let x = seed;
  while (run.stop.load() === 0) {
    x = operation(x);
    step(run, "background");
    await backgroundYield();
  }
  run.background.done();
  return x;
}

function handle(run: Run, request: Request): void {
  const began = now();
  request.startedMs = began - run.origin;
  request.p = procId();
  compute(began + run.serviceMs);
  run.unserved.done();
}

async function fanOut(run: Run): Promise<void> {
  lockThread();
  for (const request of run.requests) {
    const due = run.origin + request.arrivedMs;
    do {
      compute(Math.min(due, now() + SENDER_STEP_MS));
      step(run, "sender");
    } while (now() < due);
    go(handle, run, request);
  }
}

export async function record(plan: Plan): Promise<Recording> {
  const run = new Run();
  for (let p = await maxProcs(); p > 0; p--) run.lanes.push(new Slice());
  for (const arrival of plan.arrivals) run.requests.push(new Request(arrival));
  run.serviceMs = plan.serviceMs;
  run.origin = now() + SETTLE_MS;
  run.unserved.add(run.requests.length);
  run.background.add(plan.backgroundGoroutines);
  for (let i = 0; i < plan.backgroundGoroutines; i++) go(workInBackground, run, i + 1);
  go(fanOut, run);
  await run.unserved.wait();
  run.stop.store(1);
  await run.background.wait();
  return {
    lanes: [...run.lanes].map((lane) =>
      [...lane]
        .filter(({ toMs }) => toMs > 0)
        .map(({ activity, fromMs, toMs }) => ({ activity, fromMs: Math.max(0, fromMs), toMs })),
    ),
    requests: [...run.requests].map(({ arrivedMs, startedMs, p }) => ({ arrivedMs, startedMs, p })),
  };
}
