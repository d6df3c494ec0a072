// Runs the yield policy: its view of the scheduler, and its hooks.

import { load, peek, store } from "../mem/atomics.ts";
import { fatal } from "../mem/fatal.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, self } from "../mem/memory.ts";
import { at } from "../mem/struct.ts";
import { mailbox, P, procAt, procIndex, sched } from "./layout.ts";
import { hasPinnedWork } from "./pinned-queue.ts";
import { makeCounters } from "./policy-counters.ts";
import type { Counters, Queue, SchedView, YieldPolicy } from "./policy-types.ts";
import { isRunqEmpty, peekRunqLength } from "./ring.ts";
import { proc, procCount, threadCount } from "./state.ts";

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

export const active = {
  /** Until the program has loaded, every goroutine is pinned and no hook is due. */
  policy: { name: "never", shouldYield: () => false } as YieldPolicy,
  counters: {} as Counters<string>,
  restsWhenQuiet: false,
  tracksQueues: false,
  tracksRunnable: false,
  /** Whether `reportPut` and `reportTake` have anything to do. */
  hearsPuts: false,
  hearsTakes: false,
};

export function installPolicy(policy: YieldPolicy): void {
  active.policy = policy;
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
  return active.policy.shouldYield(schedView, active.counters);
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
    active.policy.onRunnable?.(active.counters, delta);
  } catch (error) {
    hookFailed("onRunnable", error);
  }
}

export function reportPut(count: number, next: boolean): void {
  try {
    active.policy.onPut?.(schedView, active.counters, count, next);
  } catch (error) {
    hookFailed("onPut", error);
  }
  if (active.tracksQueues) reportQueue(proc);
}

export function reportTake(count: number, next: boolean): void {
  try {
    active.policy.onTake?.(schedView, active.counters, count, next);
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
 * Instead each compares the queue with what the policy was last told, and mends a difference under
 * a lock. The mender looks again after writing `saidNonEmpty`: a change that it misses then comes
 * after that write, so its maker sees the write and takes its own turn.
 */
function reportQueue(p: P): void {
  if (isUpToDate(p)) return;
  lock(at(p, P.sayingLock));
  try {
    while (!isUpToDate(p)) {
      const nonEmpty = get(p, P.saidNonEmpty) === 0;
      store(at(p, P.saidNonEmpty), nonEmpty ? 1 : 0);
      const index = procIndex(p);
      if (nonEmpty) active.policy.onRunqNonEmpty?.(active.counters, index);
      else active.policy.onRunqEmpty?.(active.counters, index);
    }
  } catch (error) {
    hookFailed("a queue hook", error);
  }
  unlock(at(p, P.sayingLock));
}

function isUpToDate(p: P): boolean {
  return (load(at(p, P.saidNonEmpty)) === 0) === isRunqEmpty(p);
}
