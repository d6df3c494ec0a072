// What a yield policy is, and what it may look at.

/** Unlocked reads of scheduler state: cheap, and possibly stale. */
export interface SchedView {
  readonly procs: number;
  readonly self: number;
  readonly npidle: number;
  readonly runqsize: number;
  readonly bgqsize: number;
  /** The goroutines in a P's queue that the caller's P could run. Those pinned to another P do not count. */
  runqLength(p: number): number;
  /** A timer is due, or a host call or I/O result waits to be made runnable. */
  readonly externalWork: boolean;
  /** Work waits that only the caller's P can run, so an idle P is no help with it. */
  readonly pinnedWork: boolean;
  /** The runtime's clock in milliseconds, as `backgroundYield` last read it: about every 10 µs. */
  readonly clock: number;
}

export interface Counter {
  /** An unlocked read. */
  peek(): number;
  load(): number;
  /** Returns the new value. */
  add(delta: number): number;
}

/** A policy file exports one of these as its default. Hooks that it leaves out cost nothing. */
export interface YieldPolicy<N extends string = string> {
  name: string;
  /** Shared by all Ps, each on its own cache line. */
  counters?: readonly N[];
  /** Where a goroutine that yields goes: the background queue (the default) or the global run queue. */
  queue?: "background" | "global";
  /**
   * While the global queue and the caller's own are empty, and no host call or pinned work waits,
   * `shouldYield` is asked only about every 10 µs. That makes `backgroundYield` two or three times cheaper.
   */
  restsWhenQuiet?: boolean;
  /** These two alternate strictly for each P, starting with non-empty; a thief may be the caller. */
  onRunqNonEmpty?(counters: Record<N, Counter>, p: number): void;
  onRunqEmpty?(counters: Record<N, Counter>, p: number): void;
  /** +1 when a foreground goroutine that any P may run becomes runnable, -1 when it starts to run. */
  onRunnable?(counters: Record<N, Counter>, delta: 1 | -1): void;
  shouldYield(sched: SchedView, counters: Record<N, Counter>): boolean;
  /** Asked before a P with nothing else to do takes a background goroutine. True if left out. */
  mayResume?(sched: SchedView, counters: Record<N, Counter>): boolean;
  /** Checked by `gort stress` whenever no queue operation is in flight. Throws to fail. */
  invariant?(sched: SchedView, counters: Record<N, Counter>): void;
}

export const MAX_COUNTERS = 32;
export const HOOKS = ["onRunqNonEmpty", "onRunqEmpty", "onRunnable", "shouldYield", "mayResume", "invariant"] as const;

const LIKE_A_HOOK = /^(on[A-Z]|onrun|should|may[A-Z]|mayres|invar)/;

/** Checks a policy, and returns it. */
export function definePolicy<const N extends string>(policy: YieldPolicy<N>): YieldPolicy<N> {
  if (typeof policy?.name !== "string" || typeof policy.shouldYield !== "function") {
    throw new TypeError("a yield policy is an object with a name and a shouldYield function");
  }
  const refuse = (problem: string): never => {
    throw new TypeError(`yield policy ${policy.name}: ${problem}`);
  };
  const { counters = [], queue = "background" } = policy;
  if (!Array.isArray(counters) || counters.some((name) => typeof name !== "string" || !/^[\w.-]{1,64}$/.test(name))) {
    refuse("counters is a list of names, each of up to 64 letters, digits, dots, dashes and underscores");
  }
  if (counters.length > MAX_COUNTERS) refuse(`it may have at most ${MAX_COUNTERS} counters`);
  if (queue !== "background" && queue !== "global") refuse('queue is "background" or "global"');
  for (const hook of HOOKS) {
    if (policy[hook] !== undefined && typeof policy[hook] !== "function") refuse(`${hook} is not a function`);
  }
  const misspelt = Object.keys(policy).find((name) => LIKE_A_HOOK.test(name) && !HOOKS.some((hook) => hook === name));
  if (misspelt !== undefined) refuse(`there is no hook ${misspelt}. The hooks are ${HOOKS.join(", ")}.`);
  return policy;
}
