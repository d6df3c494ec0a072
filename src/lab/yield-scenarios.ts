// The scenarios of the yield experiment: who sends the requests, how many, and how long each takes.

import type { Runtime } from "../runtime/host/embedded.ts";
import type * as Load from "./programs/yield-load.ts";
import { poissonArrivals } from "./statistics.ts";

export type Lab = Runtime<typeof Load>;

export const SCENARIOS = ["timers", "external", "fanout", "overload"] as const;
export type Scenario = (typeof SCENARIOS)[number];

const WARM_UP_MS = 100;
/** Light load: 1,000 requests a second of 10 µs each. */
const LIGHT = { perMs: 1, serviceMs: 0.01 };
/** Overload: bursts of 1.5 times what the Ps can do, between quiet times that are long enough to catch up. */
const HEAVY = { serviceMs: 0.2, burstMs: 40, periodMs: 100, load: 1.5 };
const PRACTICE = { perMs: 40, ms: 200 };
export const FAIRNESS_MS = 2;

export function planFor(scenario: Scenario, procs: number, durationMs: number, seed: number): Load.Plan {
  const isHeavy = scenario === "overload";
  const burstRate = (HEAVY.load * procs) / HEAVY.serviceMs;
  const rate = (time: number): number => (isHeavy && time % HEAVY.periodMs < HEAVY.burstMs ? burstRate : LIGHT.perMs);
  return {
    warmUpMs: WARM_UP_MS,
    durationMs,
    arrivals: poissonArrivals(rate, WARM_UP_MS + durationMs, seed),
    serviceMs: isHeavy ? HEAVY.serviceMs : LIGHT.serviceMs,
    backgroundGoroutines: isHeavy ? 3 * procs : scenario === "fanout" ? Math.max(1, procs - 1) : procs,
  };
}

/** Many quick requests, so that V8 has optimized their path. Its compiler's threads would take cores from the Ps. */
export function practicePlan(scenario: Scenario, procs: number): Load.Plan {
  const arrivals = poissonArrivals(() => PRACTICE.perMs, PRACTICE.ms, 0);
  return { ...planFor(scenario, procs, PRACTICE.ms, 0), warmUpMs: 0, serviceMs: 0, arrivals };
}

const hostClock = (): number => Number(process.hrtime.bigint()) / 1e6;
const never = new Int32Array(new SharedArrayBuffer(4));
/** A timed wait overshoots by at least this much. Waking any earlier to watch the clock would take a P's core. */
const OVERSHOOT_MS = 0.05;

/** Sends each request at its time, whatever became of the earlier ones. The lab has nothing else to do meanwhile. */
async function sendFromHost(lab: Lab, plan: Load.Plan): Promise<Load.Measurement | undefined> {
  const start = await lab.call("external", plan);
  const senderDelaysMs: number[] = [];
  const calls = Array.from(plan.arrivals, (arrival, i) => {
    const early = start + arrival - OVERSHOOT_MS - hostClock();
    if (early > 0) Atomics.wait(never, 0, 0, early);
    while (hostClock() < start + arrival);
    if (arrival >= plan.warmUpMs) senderDelaysMs.push(hostClock() - start - arrival);
    return lab.call("request", i);
  });
  await Promise.all(calls);
  return { ...((await lab.call("result")) as Load.Measurement), senderDelaysMs };
}

export async function measure(lab: Lab, scenario: Scenario, plan: Load.Plan): Promise<Load.Measurement> {
  const measured =
    scenario === "external" ? sendFromHost(lab, plan) : lab.call(scenario === "fanout" ? "fanout" : "timers", plan);
  return (await measured) as Load.Measurement;
}
