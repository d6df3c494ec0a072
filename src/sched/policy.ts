// Runs the yield policy: its view of the scheduler, its counters, and the hooks that keep them.

import { fetchAdd, load, peek, store } from "../mem/atomics.ts";
import { fatal } from "../mem/fatal.ts";
import { REGION } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { bytesAt, get, self } from "../mem/memory.ts";
import { type Address, at, LINE_WORDS } from "../mem/struct.ts";
import { mailbox, P, procAt, procIndex, sched } from "./layout.ts";
import { hasPinnedWork } from "./pinned-queue.ts";
import { type Counter, MAX_COUNTERS, type SchedView, type YieldPolicy } from "./policy-types.ts";
import { isRunqEmpty, peekRunqLength } from "./ring.ts";
import { procCount, threadCount } from "./state.ts";

/** What the view reports that is not in shared memory. */
export const observed = {
  clock: 0,
  timerDue: false,
  /** These two let the scheduler ask what the policy would say in another situation. */
  supposePinnedWork: false,
  supposeWoken: 0,
};

// A stale answer makes a goroutine yield a few calls early or late, so none of these needs a recheck.
class View implements SchedView {
  get procs(): number {
    return procCount();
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
    if (p >>> 0 !== p || p >= threadCount()) throw new RangeError(`there is no P ${p}`);
    return peekRunqLength(procAt(p)) + (p === self && this.pinnedWork ? Math.max(1, get(procAt(p), P.pinnedCount)) : 0);
  }
  get externalWork(): boolean {
    return observed.timerDue || (peek(mailbox.written) !== peek(mailbox.read) && peek(mailbox.reading) === 0);
  }
  get pinnedWork(): boolean {
    return hasPinnedWork() || observed.supposePinnedWork;
  }
  get clock(): number {
    return observed.clock;
  }
}
export const schedView: SchedView = new View();

export function counterAt(index: number): Address {
  return (REGION.policyCounters.start + index * LINE_WORDS) as Address;
}

// The names follow the counters, as JSON, for threads that do not load the policy.
const NAMES_LENGTH = counterAt(MAX_COUNTERS);

export function counterNames(): string[] {
  const length = load(NAMES_LENGTH);
  return length === 0 ? [] : JSON.parse(bytesAt(NAMES_LENGTH + 1, length).toString());
}

function publishCounterNames(names: readonly string[]): void {
  const text = Buffer.from(JSON.stringify(names));
  text.copy(bytesAt(NAMES_LENGTH + 1, text.length));
  store(NAMES_LENGTH, text.length);
}

class SharedCounter implements Counter {
  constructor(private readonly address: Address) {}
  peek(): number {
    return peek(this.address);
  }
  load(): number {
    return load(this.address);
  }
  add(delta: number): number {
    return (fetchAdd(this.address, delta) + delta) | 0;
  }
}

export const active = {
  /** Until the program has loaded, every goroutine is pinned and no hook is due. */
  policy: { name: "never", shouldYield: () => false } as YieldPolicy,
  counters: {} as Record<string, Counter>,
  restsWhenQuiet: false,
  tracksQueues: false,
  tracksRunnable: false,
};

export function installPolicy(policy: YieldPolicy): void {
  if (self === 0) publishCounterNames(policy.counters ?? []);
  active.policy = policy;
  active.counters = Object.fromEntries(
    (policy.counters ?? []).map((name, i) => [name, new SharedCounter(counterAt(i))]),
  );
  active.restsWhenQuiet = policy.restsWhenQuiet === true;
  active.tracksQueues = policy.onRunqNonEmpty !== undefined || policy.onRunqEmpty !== undefined;
  active.tracksRunnable = policy.onRunnable !== undefined;
}

/** The scheduler cannot go on from the middle of a queue operation. */
function hookFailed(hook: string, error: unknown): never {
  return fatal(
    `${hook} of yield policy ${active.policy.name} threw`,
    error instanceof Error ? `${error.stack}` : String(error),
  );
}

export function shouldYield(): boolean {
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

/**
 * Called after every change to the run queue of `p`, by whoever made it. The owner fills a queue
 * while thieves empty it, so nobody can tell from their own operation that it was a transition.
 * Instead each compares the queue with what the policy was last told, and mends a difference under
 * a lock. The mender looks again after writing `saidNonEmpty`: a change that it misses then comes
 * after that write, so its maker sees the write and takes its own turn.
 */
export function reportQueue(p: P): void {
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
