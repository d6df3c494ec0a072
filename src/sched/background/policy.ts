// Runs the yield policy: its view of the scheduler, and its hooks.

import { cas, load, peek, store } from "../../mem/atomics.ts";
import { fatal } from "../../mem/fatal.ts";
import { get, self } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at } from "../../mem/struct.ts";
import { mailbox, P, procAt, procIndex, SAID, sched } from "../layout.ts";
import { hasPinnedWork } from "../queues/pinned-queue.ts";
import { isRunqEmpty, peekRunqLength } from "../queues/ring.ts";
import { proc, procCount, threadCount } from "../state.ts";
import { makeCounters } from "./policy-counters.ts";
import type { Counters, Queue, SchedView, YieldPolicy } from "./policy-types.ts";

/** What the view reports that is not in shared memory. */
export const observed = {
  clock: 0,
  timerDue: false,
  requeued: false,
  /** These two let the scheduler ask what the policy would say in another situation. */
  supposePinnedWork: false,
  supposeWoken: 0,
};

function checkedProc(p: number): P {
  if (p >>> 0 !== p || p >= threadCount()) throw new RangeError(`there is no P ${p}`);
  return procAt(p);
}

// A stale answer makes a goroutine yield a few calls early or late, so none of these needs a recheck.
class View implements SchedView {
  get procs(): number {
    return procCount();
  }
  get threads(): number {
    return threadCount();
  }
  get self(): number {
    return self;
  }
  get npidle(): number {
    return peek(sched.npidle) - observed.supposeWoken;
  }
  get runqsize(): number {
    return peek(sched.runqsize);
  }
  get bgqsize(): number {
    return peek(sched.bgqsize);
  }
  runqLength(p: number): number {
    return peekRunqLength(checkedProc(p)) + (p === self && this.pinnedWork ? Math.max(1, get(proc, P.pinnedCount)) : 0);
  }
  isRunqEmpty(p: number): boolean {
    return isRunqEmpty(checkedProc(p));
  }
  switches(p: number): number {
    return peek(at(checkedProc(p), P.switches));
  }
  get externalWork(): boolean {
    return observed.timerDue || this.hostCallWaits;
  }
  get hostCallWaits(): boolean {
    return peek(mailbox.written) !== peek(mailbox.read) && peek(mailbox.reading) === 0;
  }
  get requeued(): boolean {
    return observed.requeued;
  }
  get pinnedWork(): boolean {
    return hasPinnedWork() || observed.supposePinnedWork;
  }
  get clock(): number {
    return observed.clock;
  }
}
export const schedView: SchedView = new View();

type Hooks = Pick<YieldPolicy, "shouldYield" | "onPut" | "onTake" | "onRunnable" | "onRunqNonEmpty" | "onRunqEmpty">;

/** The hottest hooks are bound here, so that finding one costs the same however many policies have been installed. */
function hotHooksOf(policy: YieldPolicy): Hooks {
  return {
    shouldYield: policy.shouldYield.bind(policy),
    onPut: policy.onPut?.bind(policy),
    onTake: policy.onTake?.bind(policy),
    onRunqNonEmpty: policy.onRunqNonEmpty?.bind(policy),
    onRunqEmpty: policy.onRunqEmpty?.bind(policy),
    onRunnable: policy.onRunnable?.bind(policy),
  };
}

/** Until the program has loaded, every goroutine is pinned and no hook is due. */
const WHILE_LOADING: YieldPolicy = { name: "never", shouldYield: () => false };

export const active = {
  policy: WHILE_LOADING,
  hooks: hotHooksOf(WHILE_LOADING),
  counters: {} as Counters<string>,
  restsWhenQuiet: false,
  tracksQueues: false,
  tracksRunnable: false,
  /** Whether `reportPut` and `reportTake` have anything to do. */
  hearsPuts: false,
  hearsTakes: false,
};

export function installPolicy(given: YieldPolicy): void {
  // Its hooks run inside any goroutine, and what they share may be racy on purpose.
  const policy = RACE ? race.unchecked(given) : given;
  active.policy = policy;
  active.hooks = hotHooksOf(policy);
  active.counters = makeCounters(policy.counters ?? [], policy.perP ?? []);
  active.restsWhenQuiet = policy.restsWhenQuiet === true;
  active.tracksQueues = policy.onRunqNonEmpty !== undefined || policy.onRunqEmpty !== undefined;
  active.tracksRunnable = policy.onRunnable !== undefined;
  active.hearsPuts = active.tracksQueues || policy.onPut !== undefined;
  active.hearsTakes = active.tracksQueues || policy.onTake !== undefined;
}

/** The scheduler cannot go on from the middle of a queue operation. */
function hookFailed(hook: string, error: unknown): never {
  return fatal(
    `${hook} of yield policy ${active.policy.name} threw`,
    error instanceof Error ? `${error.stack}` : String(error),
  );
}

export function shouldYield(): boolean | Queue {
  return active.hooks.shouldYield(schedView, active.counters);
}

export function mayResume(): boolean {
  try {
    return active.policy.mayResume === undefined || active.policy.mayResume(schedView, active.counters);
  } catch (error) {
    return hookFailed("mayResume", error);
  }
}

export function reportRunnable(delta: 1 | -1): void {
  try {
    active.hooks.onRunnable?.(active.counters, delta);
  } catch (error) {
    hookFailed("onRunnable", error);
  }
}

export function reportPut(count: number, next: boolean): void {
  try {
    active.hooks.onPut?.(schedView, active.counters, count, next);
  } catch (error) {
    hookFailed("onPut", error);
  }
  if (active.tracksQueues) reportQueue(proc);
}

export function reportTake(count: number, next: boolean): void {
  try {
    active.hooks.onTake?.(schedView, active.counters, count, next);
  } catch (error) {
    hookFailed("onTake", error);
  }
  if (active.tracksQueues) reportQueue(proc);
}

export function reportSteal(victim: P, count: number, next: boolean): void {
  try {
    active.policy.onSteal?.(schedView, active.counters, count, next, procIndex(victim));
  } catch (error) {
    hookFailed("onSteal", error);
  }
  if (active.tracksQueues) reportQueue(victim);
}

export function reportIdle(): void {
  try {
    active.policy.onIdle?.(schedView, active.counters);
  } catch (error) {
    hookFailed("onIdle", error);
  }
}

/**
 * Called after every change to the run queue of `p`, by whoever made it. The owner fills a queue
 * while thieves empty it, so nobody can tell from their own operation that it was a transition.
 * Instead each compares the queue with what the policy was last told, and claims the right to mend a
 * difference. The mender looks again after giving that up, so nobody waits for it: a change that it
 * misses then comes after that write, and its maker takes its own turn.
 */
function reportQueue(p: P): void {
  const word = at(p, P.said);
  for (let said = load(word); isOutOfDate(p, said); said = load(word)) {
    if (!cas(word, said, SAID.changing)) continue;
    try {
      if (said === SAID.empty) active.hooks.onRunqNonEmpty?.(active.counters, procIndex(p));
      else active.hooks.onRunqEmpty?.(active.counters, procIndex(p));
    } catch (error) {
      hookFailed("a queue hook", error);
    }
    store(word, said === SAID.empty ? SAID.nonEmpty : SAID.empty);
  }
}

function isOutOfDate(p: P, said: number): boolean {
  return said !== SAID.changing && (said === SAID.empty) !== isRunqEmpty(p);
}
