// How much the background scavenger releases, and how long it sleeps. This is plain arithmetic.

import { controlPI, type Gains } from "./pacer.ts";

const SCAVENGER_CPU = 0.01;
const RETAIN_EXTRA = 1.1;
const LIMIT_SHARE = 0.95;
/** Time counts in milliseconds. */
const GAINS: Gains = { proportional: 0.3375, integralTime: 3.2, resetTime: 1000, min: 0.001, max: 1000 };
/** A clock too coarse to see the work would make it look free. */
const MIN_WORK_MS = 0.01;
const MAX_SLEEP_MS = 250;

export interface Footprint {
  retained: number;
  mapped: number;
  memoryLimit: number;
  /** The pages in spans when the last cycle ended, and the heap goals before and after it. */
  lastInUse: number;
  lastGoal: number;
  goal: number;
}

/** The bytes to release: down to what the next cycle is expected to need, and to 95% of the limit. */
export function scavengeDebt({ retained, mapped, memoryLimit, lastInUse, lastGoal, goal }: Footprint): number {
  const scale = goal / lastGoal;
  // With no cycle yet there is no estimate. With the collector off, both goals are infinite.
  const needed = lastGoal === 0 || goal === Infinity ? Infinity : Math.max(goal, scale * lastInUse) * RETAIN_EXTRA;
  return Math.max(0, retained - needed, mapped - LIMIT_SHARE * memoryLimit);
}

/** Keeps the scavenger at 1% of all the Ps' time, whatever sleeping really takes. */
export class SleepController {
  /** Time worked for each unit of time asleep. */
  private ratio = GAINS.min;
  private integral = 0;

  sleepAfter(workedMs: number): number {
    return Math.min(usable(workedMs) / this.ratio, MAX_SLEEP_MS);
  }

  observe(workedMs: number, sleptMs: number, procs: number): void {
    const period = usable(workedMs) + sleptMs;
    // A step as long as the sleep would overshoot, so the integral moves by one time constant at most.
    const step = controlPI(
      GAINS,
      this.integral,
      SCAVENGER_CPU - usable(workedMs) / (period * procs),
      Math.min(period, GAINS.integralTime),
    );
    this.ratio = step.output;
    this.integral = step.integral;
  }
}

function usable(workedMs: number): number {
  return workedMs > MIN_WORK_MS && workedMs < Infinity ? workedMs : MIN_WORK_MS;
}
