// The scenarios of the yield experiment: who sends the requests, how many, and what background work does meanwhile.

import type { Plan } from "../programs/yield-load.ts";
import { poissonArrivals } from "../statistics.ts";

export const SCENARIOS = ["timers", "external", "fanout", "inversion", "overload", "lasting", "io"] as const;
export type Scenario = (typeof SCENARIOS)[number];

export const SCENARIO_TEXT: Record<Scenario, string> = {
  timers: "Timers start the requests.",
  external: "The host's thread sends the requests, and needs a core for a moment to do it.",
  fanout: "A goroutine that never blocks starts the requests, so they queue on its P.",
  inversion: "Requests need a mutex that background work holds, while other foreground work fills every P.",
  overload: "Requests come in bursts of 1.5 times what the Ps can serve.",
  lasting: "Requests come at 1.2 times what the Ps can serve, without a break.",
  io: "A third of the background goroutines block for I/O after each millisecond of work.",
};

/** The Ps have time to spare in these, which are about latency. They get a row with no background work. */
export const LIGHT_SCENARIOS: readonly Scenario[] = ["timers", "external", "fanout"];
/** These have three background goroutines for each P, and measure how long each waits. */
export const STARVING_SCENARIOS: readonly Scenario[] = ["overload", "lasting", "io"];

/** One point of the lists that the flags give. The rate is in requests a second. */
export interface Conditions {
  procs: number;
  rate: number;
}

export interface Traffic extends Conditions {
  durationMs: number;
  /** With a workload: what one of its requests takes. */
  requestMs?: number;
}

const LIGHT_SERVICE_MS = 0.01;
const HEAVY_SERVICE_MS = 0.2;
/** A short run has one shorter period. */
const BURSTS = { share: 0.4, periodMs: 100, load: 1.5 };
const LASTING_LOAD = 1.2;
/** An overload is only lasting if it outlasts the default policy's longest park. */
const LASTING_LEAST_MS = 100;

export function durationOf(scenario: Scenario, durationMs: number): number {
  return scenario === "lasting" ? Math.max(durationMs, LASTING_LEAST_MS) : durationMs;
}

/** Every policy gets the same arrivals for one seed. */
export function planFor(scenario: Scenario, { procs, rate, durationMs, requestMs = 0 }: Traffic, seed: number): Plan {
  const isHeavy = scenario === "overload" || scenario === "lasting";
  const capacity = procs / Math.max(HEAVY_SERVICE_MS, requestMs);
  const periodMs = Math.min(durationMs, BURSTS.periodMs);
  const perMs = (time: number): number => {
    if (scenario === "lasting") return LASTING_LOAD * capacity;
    return isHeavy && time % periodMs < BURSTS.share * periodMs ? BURSTS.load * capacity : rate / 1000;
  };
  const isStarving = STARVING_SCENARIOS.includes(scenario);
  return {
    durationMs: durationOf(scenario, durationMs),
    arrivals: poissonArrivals(perMs, durationOf(scenario, durationMs), seed),
    sender: scenario === "external" ? "host" : scenario === "fanout" ? "goroutine" : "timers",
    serviceMs: isHeavy ? HEAVY_SERVICE_MS : requestMs > 0 ? 0 : LIGHT_SERVICE_MS,
    backgroundGoroutines: isStarving ? 3 * procs : scenario === "fanout" ? Math.max(1, procs - 1) : procs,
    blockers: scenario === "io" ? procs : 0,
    hogs: scenario === "inversion" ? procs + 1 : 0,
    timesWaits: isStarving,
  };
}

const PRACTICE_PER_MS = 40;

/** Many quick requests, so that V8 optimizes their path now. Its compiler's threads would take cores from the Ps. */
export function practicePlan(scenario: Scenario, traffic: Traffic): Plan {
  const perMs = Math.min(PRACTICE_PER_MS, traffic.procs / 2 / (traffic.requestMs ?? 0));
  const arrivals = poissonArrivals(() => perMs, traffic.durationMs, 0);
  return { ...planFor(scenario, traffic, 0), durationMs: traffic.durationMs, serviceMs: 0, arrivals };
}
