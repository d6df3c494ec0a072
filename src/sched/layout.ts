// The scheduler's shared structures. This file touches no memory, so the host can use it too.

import { MAX_PROCS, REGION } from "../mem/layout.ts";
import { RING_SLOTS } from "../mem/sizes.ts";
import { array, float, int, link, ownLine, type Ref, ref, singleton, struct, table, value } from "../mem/struct.ts";

export type G = Ref<"goroutine">;
/** Written by the P that runs it; while it waits, by whoever holds the lock of what it waits on. */
export const G = struct("goroutine", {
  header: int,
  status: int,
  /** Negative for the runtime's own goroutines. */
  id: float,
  /** The next goroutine in a queue. Every goroutine that is not dead is a root, so queues need no barrier. */
  next: link<"goroutine">(),
  stack: ref<"vector">(),
  /** How many words of the stack are in use. */
  top: int,
  /** What its waker left for it. */
  result: value,
  /** How to turn `result` into the outcome of the operation that it waited in. */
  continuation: int,
  waiters: ref<"waiter">(),
  waitReason: int,
  /** The channel or lock that it waits on. */
  blockedOn: value,
  /** One more than the number of the P that it must run on, or zero. */
  pin: int,
  /** Where that P's thread keeps its local frames, or zero. */
  localSlot: int,
  lockDepth: int,
  /** Its place in line, for merging a queue of pinned goroutines with a shared one. */
  ticket: int,
  /** Set by the one waker that wins its select. */
  selectDone: int,
  createdAt: int,
  lastProc: int,
  /** The locks that it holds: see background/held-locks.ts. */
  heldLock: int,
  moreHeldLocks: ref<"block">(),
  /** When it last called backgroundYield, in whole milliseconds, or zero. */
  yieldedAt: int,
  /** The rest is for diag/watcher.ts. */
  ancestors: ref<"block">(),
  since: float,
  waker: int,
  /** While its wait in a run queue is being timed: how many waits that one stands for. */
  weight: int,
});

export const DEAD = 0;
export const RUNNABLE = 1;
export const RUNNING = 2;
export const WAITING = 4;

export type P = Ref<"P">;
export const P = struct("P", {
  /** The safepoint word: REQUEST bits, set by anyone and cleared by the owner. */
  requests: int,

  /** Advanced by the owner and by thieves. */
  head: ownLine(int),
  /** Written by the owner. */
  tail: int,
  /** Filled by the owner, emptied by anyone. */
  runnext: link<"goroutine">(),
  /** Time slices begun. Written by the owner, like the three fields after it, and kept apart from what thieves watch. */
  tick: ownLine(int),
  /** Goroutines started or resumed, also on an inherited slice. */
  switches: int,
  current: link<"goroutine">(),
  /** Values put into the buffers of channels, or taken out. */
  streamed: int,
  ring: ownLine(array(link<"goroutine">(), RING_SLOTS)),

  /** A stack of pinned goroutines that other threads have made runnable. */
  inbox: ownLine(link<"goroutine">()),
  /** Pinned goroutines in the owner's private queue. */
  pinnedCount: int,
  /** What the yield policy was last told about the run queue: one of SAID. Atomic. */
  said: int,

  /** Guarded by sched.lock, like the fields up to the next line. */
  status: ownLine(int),
  idleIndex: int,
  /** Its event loop has drained since it went idle. */
  quiet: int,
  /** Pinned goroutines on the background queue. */
  backgroundHead: link<"goroutine">(),
  backgroundTail: link<"goroutine">(),
  note: int,
  /** Time asleep: the sum, less the start of the current sleep. */
  asleepMs: float,
  /** For schedtrace and sysmon. Written by the owner. */
  spinning: int,
  hasNativeWork: int,
  freeGoroutines: int,

  /** The goroutine whose promise has last settled, and how many others then waited for one. Written by the owner. */
  lastSettled: link<"goroutine">(),
  unsettled: int,
  /** `switches` at that time. A later switch ends the tie, even to the same goroutine or to one that has its record. */
  settledAt: int,
  /** What sysmon has found in idling/serial.ts. The time is atomic. */
  serialMicros: int,
  serialRunner: link<"goroutine">(),
  runsLong: int,

  /** Guards the timer heap. */
  timerLock: ownLine(int),
  timerCount: int,
  /** When the earliest timer is due. */
  timerWhen: float,
  timers: ref<"vector">(),
  timerTimes: ref<"block">(),

  /** Counters, written by the owner. */
  started: ownLine(float),
  finished: float,
  steals: float,
  migrations: float,
  pins: float,
  preemptions: float,
  backgroundParks: float,
  needlessParks: float,
  backgroundMs: float,
});
export const procAt = table(P.layout, REGION.procs, MAX_PROCS);

export function procIndex(p: P): number {
  return (p - procAt(0)) / (procAt(1) - procAt(0));
}

export const STATUS = { absent: 0, running: 1, idle: 2, waking: 3, retiredIdle: 4 } as const;

export const SAID = { empty: 0, nonEmpty: 1, changing: 2 } as const;

export const REQUEST = {
  /** The time slice is over. */
  preempt: 1,
  /** Let the event loop turn. */
  turn: 2,
  /** The collector wants something. */
  collector: 4,
  /** The number of Ps has changed. */
  resize: 8,
  /** Never cleared: GODEBUG=forcemigrate. */
  forced: 16,
  /** The settings of diagnostics have changed. */
  watch: 32,
  /** Nothing but to pass through the scheduler. */
  unwind: 64,
  /** Another thread asks about `process`. */
  process: 128,
  /** Pinned goroutines have lost time here. */
  serial: 256,
  /** Look whether a per-thread value has changed. */
  splitState: 512,
} as const;

export const sched = singleton("sched", REGION.sched, {
  /** Guards every field that does not say otherwise. */
  lock: int,
  runqHead: link<"goroutine">(),
  runqTail: link<"goroutine">(),
  bgqHead: link<"goroutine">(),
  bgqTail: link<"goroutine">(),
  bgqTickets: int,
  /** Threads that sleep, those of retired Ps included. */
  asleep: int,
  quiet: int,
  sysmonAsleep: int,

  /** These are also peeked at. Each has a line to itself, since every P reads the others all the time. */
  runqsize: ownLine(int),
  bgqsize: ownLine(int),
  npidle: ownLine(int),
  /** One more than the idle P that wakes up for the timers of busy Ps, and when it will. */
  watcher: int,
  watchUntil: float,

  /** These hardly ever change. GOMAXPROCS: a P from this number on is retired, and runs only what is pinned to it. */
  procs: ownLine(int),
  /** The Ps that have a thread. It never shrinks. */
  threads: int,
  maxStackWords: int,
  /** From setLongestPark, or zero. */
  longestParkMs: float,

  /** Atomic. */
  nmspinning: ownLine(int),
  /** Atomic: batches of goroutine ids handed out. */
  idBatches: ownLine(int),
  /** Atomic: see background/policy-change.ts. */
  arrivals: int,
  patienceMs: int,
  sysmonNote: int,
  idle: ownLine(array(link<"P">(), MAX_PROCS)),
});

export const MAILBOX_BYTES = 1 << 18;

/** A stream of bytes from the host: a length and then a request, over and over. */
export const mailbox = singleton("mailbox", REGION.mailbox, {
  /** Bytes written, by the host. */
  written: int,
  /** Bytes read, by the one P that has set `reading`. */
  read: ownLine(int),
  reading: int,
  /** The host waits on `read` for room. */
  hostWaits: int,
  /** A request that has not arrived in full. */
  partial: ref<"block">(),
  partialBytes: int,
  /** Atomic: the requests that have been read, and those of them that wait for an answer. */
  served: ownLine(int),
  unanswered: int,
  data: ownLine(array(int, MAILBOX_BYTES / 4)),
});
