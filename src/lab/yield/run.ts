// One run of one scenario, watched from the host's thread. It sleeps between its two looks at the board.

import { setTimeout } from "node:timers/promises";
import type { Runtime } from "../../runtime/host/runtime-types.ts";
import { hostClock, PENDING, START_TIME, STARTED, stepsOf } from "../programs/board.ts";
import type * as Load from "../programs/yield-load.ts";

export type Lab = Runtime<typeof Load>;

/** What one run has measured. */
export interface Sample {
  /** In order of arrival. */
  latenciesUs: number[];
  /** In `external`: the part of each latency that passed before the request was even sent. */
  senderDelaysUs?: number[];
  /** The steps of each background goroutine. The first `blockers` of them block for I/O. */
  operations: number[];
  blockers?: number;
  elapsedMs: number;
  longestParkMs: number;
  /** The longest time between two steps of one background goroutine, wherever it waited. */
  longestWaitMs?: number;
  parks: number;
  needlessParks: number;
}

/** A timed wait overshoots by at least this much. Waking any earlier to watch the clock would take a P's core. */
const OVERSHOOT_MS = 0.05;

/** A log scale has no zero. */
function toMicros(ms: number): number {
  return Math.max(0.1, Math.round(1e4 * ms) / 10);
}

export class Board {
  readonly buffer: SharedArrayBuffer;
  private readonly words: Int32Array;
  private readonly floats: Float64Array;

  constructor(backgroundGoroutines: number) {
    this.buffer = new SharedArrayBuffer(8 * stepsOf(backgroundGoroutines));
    this.words = new Int32Array(this.buffer);
    this.floats = new Float64Array(this.buffer);
  }

  async measure(lab: Lab, plan: Load.Plan): Promise<Sample> {
    this.floats.fill(0);
    Atomics.store(this.words, PENDING, plan.arrivals.length + 1);
    const [{ latenciesMs, longestWaitMs, ...counts }, seen] = await Promise.all([
      lab.call("measure", plan),
      this.watch(lab, plan),
    ]);
    return {
      latenciesUs: Array.from(latenciesMs, toMicros),
      ...seen,
      ...(plan.blockers > 0 ? { blockers: plan.blockers } : {}),
      ...(plan.timesWaits ? { longestWaitMs } : {}),
      ...counts,
    };
  }

  private async watch(lab: Lab, plan: Load.Plan): Promise<Pick<Sample, "operations" | "elapsedMs" | "senderDelaysUs">> {
    await Atomics.waitAsync(this.words, STARTED, 0).value;
    const start = this.floats[START_TIME];
    const look = () => ({
      at: hostClock(),
      steps: Array.from({ length: plan.backgroundGoroutines }, (_, i) => this.floats[stepsOf(i)]),
    });
    this.blockUntil(start);
    const before = look();
    const sent = plan.sender === "host" ? this.send(lab, plan, start) : undefined;
    // Answers that came in meanwhile would keep this thread on a core.
    if (sent === undefined) await setTimeout(Math.max(0, start + plan.durationMs - hostClock() - 2));
    this.blockUntil(start + plan.durationMs);
    const after = look();
    Atomics.sub(this.words, PENDING, 1);
    await sent?.answered;
    return {
      operations: after.steps.map((count, i) => count - before.steps[i]),
      elapsedMs: after.at - before.at,
      ...(sent === undefined ? {} : { senderDelaysUs: sent.delaysUs }),
    };
  }

  /** Sends each request at its time, whatever became of the earlier ones. */
  private send(lab: Lab, plan: Load.Plan, start: number): { delaysUs: number[]; answered: Promise<unknown> } {
    const delaysUs: number[] = [];
    const calls = Array.from(plan.arrivals, (arrival, i) => {
      this.blockUntil(start + arrival);
      delaysUs.push(toMicros(hostClock() - start - arrival));
      return lab.call("request", i);
    });
    return { delaysUs, answered: Promise.all(calls) };
  }

  private blockUntil(time: number): void {
    const early = time - OVERSHOOT_MS - hostClock();
    if (early > 0) Atomics.wait(this.words, STARTED, 1, early);
    while (hostClock() < time);
  }
}
