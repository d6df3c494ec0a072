// What a goroutine can ask of the scheduler about itself.

import { now } from "../../mem/clock.ts";
import { bump, get, self } from "../../mem/memory.ts";
import { NONE } from "../../mem/struct.ts";
import { describeValue } from "../../values/copy/format.ts";
import type { Step, Suspended } from "../../values/suspension.ts";
import { addTimer, newTimer, Timer, timerAction } from "../idling/timers.ts";
import { G } from "../layout.ts";
import { enqueueGlobal, readyLast } from "../queues/run-queue.ts";
import { thread } from "../state.ts";
import { WAIT } from "../wait-reasons.ts";
import { blocking } from "./native.ts";
import { park, stepAside } from "./park.ts";

/** Moves the caller to the back of the global run queue. */
export const gosched: () => Promise<void> = blocking<[], void>("gosched", () => stepAside(enqueueGlobal));

export function checkDuration(what: string, ms: number): void {
  if (typeof ms !== "number" || Number.isNaN(ms)) {
    throw new TypeError(
      `${what} needs a number of milliseconds, not ${typeof ms === "number" ? ms : describeValue(ms)}`,
    );
  }
}

/** The time `ms` from now. An endless wait is still a timer, and so is no deadlock. */
export function deadlineIn(ms: number): number {
  return Math.min(now() + ms, Number.MAX_VALUE);
}

const WAKE_SLEEPER = timerAction((timer) => readyLast(get(timer, Timer.target) as G));

function startSleep(g: G, when: number): void {
  addTimer(newTimer(WAKE_SLEEPER, g), when);
}

export function parkFor(reason: number, ms: number): Suspended {
  return park(reason, startSleep, deadlineIn(ms));
}

/** Parks the caller for at least `ms` milliseconds. */
export const sleep: (ms: number) => Promise<void> = blocking(
  "sleep",
  (_depth, _closure, _self, ms: number): Step<void> => {
    checkDuration("sleep", ms);
    return ms > 0 ? parkFor(WAIT.sleep, ms) : undefined;
  },
);

/** Nests. A locked goroutine stays on its thread and `backgroundYield` never parks it. */
export function lockThread(): void {
  if (thread.current !== NONE) bump(thread.current, G.lockDepth, 1);
}

export function unlockThread(): void {
  if (thread.current !== NONE && get(thread.current, G.lockDepth) > 0) bump(thread.current, G.lockDepth, -1);
}

/** The number of the caller's P. */
export function procId(): number {
  return self;
}

/** Declares a module-level value as one per thread on purpose. */
export function threadLocal<T>(make: () => T): { readonly value: T } {
  if (typeof make !== "function") throw new TypeError(`threadLocal needs a function, not ${describeValue(make)}`);
  return new ThreadLocal(make);
}

export class ThreadLocal<T> {
  private made: [T] | undefined;

  constructor(private readonly make: () => T) {}

  get value(): T {
    this.made ??= [this.make()];
    return this.made[0];
  }
}
