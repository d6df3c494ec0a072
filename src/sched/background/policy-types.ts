// What a yield policy is, and what it may look at.

/** Unlocked reads of scheduler state: cheap, and possibly stale. */
export interface SchedView {
  readonly procs: number;
  /** `procs`, and the Ps that `maxProcs` has retired. */
  readonly threads: number;
  readonly self: number;
  readonly npidle: number;
  readonly runqsize: number;
  readonly bgqsize: number;
  /** The goroutines in a P's queue that the caller's P could run. Those pinned to another P do not count. */
  runqLength(p: number): number;
  /** The one read that is never stale: whether a P's queue had nothing to steal at some instant of this call. */
  isRunqEmpty(p: number): boolean;
  /** Changes whenever that P starts or resumes a goroutine. */
  switches(p: number): number;
  /** A timer is due, or a host call or I/O result waits to be made runnable. */
  readonly externalWork: boolean;
  /** `externalWork` without the timers. */
  readonly hostCallWaits: boolean;
  /** Work waits that only the caller's P can run, so an idle P is no help with it. */
  readonly pinnedWork: boolean;
  /** The caller's last `backgroundYield` put it on its P's own queue. */
  readonly requeued: boolean;
  /** The runtime's clock in milliseconds, as `backgroundYield` last read it: about every 10 µs. */
  readonly clock: number;
}

/** A 32-bit word on a cache line of its own. All but `peek` and `poke` are sequentially consistent. */
export interface Counter {
  /** An unlocked read. */
  peek(): number;
  /** An unlocked write, for a word that only one thread writes. */
  poke(value: number): void;
  load(): number;
  store(value: number): void;
  /** Returns the new value. */
  add(delta: number): number;
  compareAndSwap(expected: number, next: number): boolean;
  /** These three return the old value. */
  exchange(value: number): number;
  or(mask: number): number;
  and(mask: number): number;
}

export type Counters<N extends string, A extends string = never> = Record<N, Counter> & Record<A, readonly Counter[]>;

/** Where a goroutine that yields goes: to bgq, or to the back of the global queue or of its P's own. */
export const QUEUES = ["background", "global", "local"] as const;
export type Queue = (typeof QUEUES)[number];

/** A policy file exports one of these as its default. Hooks that it leaves out cost nothing. */
export interface YieldPolicy<N extends string = string, A extends string = never> {
  name: string;
  /** Shared by all Ps. */
  counters?: readonly N[];
  /** Arrays with one counter for each P. */
  perP?: readonly A[];
  /** Where `true` from `shouldYield` sends the caller. The default is the background queue. */
  queue?: Queue;
  /**
   * While the global queue and the caller's own are empty, and no host call or pinned work waits,
   * `shouldYield` is asked only about every 10 µs. That makes `backgroundYield` two or three times cheaper.
   */
  restsWhenQuiet?: boolean;
  /** A goroutine that has been parked this long gets a short turn. `setLongestPark` overrides it. */
  longestParkMs?: number;

  /** P `sched.self` has put goroutines in its own queue. `next` says that it was in `runnext`. */
  onPut?(sched: SchedView, counters: Counters<N, A>, count: number, next: boolean): void;
  /** It has taken some out, to run one or to move them to the global queue. */
  onTake?(sched: SchedView, counters: Counters<N, A>, count: number, next: boolean): void;
  /** It has taken some out of another P's queue. `onPut` follows for those that it does not run at once. */
  onSteal?(sched: SchedView, counters: Counters<N, A>, count: number, next: boolean, victim: number): void;
  /** It has found no foreground goroutine, and will now take a background one, spin or sleep. */
  onIdle?(sched: SchedView, counters: Counters<N, A>): void;

  /** These two alternate strictly for each P, starting with non-empty, for two atomics a call. A thief may be the caller. */
  onRunqNonEmpty?(counters: Counters<N, A>, p: number): void;
  onRunqEmpty?(counters: Counters<N, A>, p: number): void;
  /** +1 when a foreground goroutine that any P may run becomes runnable, -1 when it starts to run. */
  onRunnable?(counters: Counters<N, A>, delta: 1 | -1): void;

  shouldYield(sched: SchedView, counters: Counters<N, A>): boolean | Queue;
  /** Asked before a P with nothing else to do takes a background goroutine. True if left out. */
  mayResume?(sched: SchedView, counters: Counters<N, A>): boolean;
  /** Checked by `gort stress` whenever no queue operation is in flight. Throws to fail. */
  invariant?(sched: SchedView, counters: Counters<N, A>): void;
}

export const MAX_COUNTERS = 32;
export const MAX_ARRAYS = 8;
// biome-ignore format: a table
export const HOOKS = [
  "onPut", "onTake", "onSteal", "onIdle", "onRunqNonEmpty", "onRunqEmpty", "onRunnable", "shouldYield", "mayResume",
  "invariant",
] as const;

const LIKE_A_HOOK = /^(on[A-Z]|onrun|should|may[A-Z]|mayres|invar)/;

/** Checks a policy, and returns it. */
export function definePolicy<const N extends string, const A extends string = never>(
  policy: YieldPolicy<N, A>,
): YieldPolicy<N, A> {
  if (typeof policy?.name !== "string" || typeof policy.shouldYield !== "function") {
    throw new TypeError("a yield policy is an object with a name and a shouldYield function");
  }
  const refuse = (problem: string): never => {
    throw new TypeError(`yield policy ${policy.name}: ${problem}`);
  };
  const checkNames = (member: string, names: readonly string[], most: number): void => {
    if (!Array.isArray(names) || names.some((name) => typeof name !== "string" || !/^[\w.-]{1,64}$/.test(name))) {
      refuse(`${member} is a list of names, each of up to 64 letters, digits, dots, dashes and underscores`);
    }
    if (names.length > most) refuse(`it may have at most ${most} ${member === "perP" ? "arrays in perP" : member}`);
  };
  const { counters = [], perP = [], queue = "background", longestParkMs = Infinity } = policy;
  checkNames("counters", counters, MAX_COUNTERS);
  checkNames("perP", perP, MAX_ARRAYS);
  const twice = perP.find((name) => (counters as readonly string[]).includes(name));
  if (twice !== undefined) refuse(`${twice} is both in counters and in perP`);
  if (!QUEUES.includes(queue)) refuse('queue is "background", "global" or "local"');
  if (!(typeof longestParkMs === "number" && longestParkMs > 0)) refuse("longestParkMs is a number above 0");
  for (const hook of HOOKS) {
    if (policy[hook] !== undefined && typeof policy[hook] !== "function") refuse(`${hook} is not a function`);
  }
  const misspelt = Object.keys(policy).find((name) => LIKE_A_HOOK.test(name) && !HOOKS.some((hook) => hook === name));
  if (misspelt !== undefined) refuse(`there is no hook ${misspelt}. The hooks are ${HOOKS.join(", ")}.`);
  return policy;
}
