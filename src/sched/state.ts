// This thread's part of the scheduler, and what the scheduler asks of the layers above it.

import { peek } from "../mem/atomics.ts";
import { self } from "../mem/memory.ts";
import { at, NONE, type None } from "../mem/struct.ts";
import { type G, P, procAt, sched } from "./layout.ts";

/** This thread's P. */
export const proc = procAt(Math.max(self, 0));
export const REQUESTS = at(proc, P.requests);

export const thread = {
  current: NONE as G | None,
  /** Stopped at a safepoint only so that the P could answer a request. It goes on first. */
  held: NONE as G | None,
  /** It was stopped between two awaits. */
  isHeldMidTurn: false,
  spinning: false,
  /** The P has announced that it sleeps. Its event loop may still run callbacks. */
  idle: false,
  retired: false,
  /** The event loop has something to do now. */
  needsTurn: false,
  /** A goroutine has gone to the back of the global queue since this P last looked for work. */
  hasYielded: false,
  /** Goroutines that wait for a promise of this thread. */
  nativeWaits: 0,
  /** Callbacks of the runtime's own that wait for the event loop. */
  errands: 0,
  /** Some timer may have nobody to wake up for it. */
  timersUnwatched: false,
  /** Calls of backgroundYield left before it reads the clock. */
  yieldCountdown: 0,
  /** The watcher hears of every switch. */
  isWatched: false,
  /** Goroutines to make runnable before it hears of one. */
  untilWatched: 0,
  /** It has several goroutines that uncompiled packages have started with their own functions. */
  hasPackagePile: false,
};

export function procCount(): number {
  return peek(sched.procs); // A change comes with a request, so a stale count is soon replaced.
}

export function threadCount(): number {
  return peek(sched.threads);
}

export function eachThread<T>(make: (index: number) => T): T[] {
  return Array.from({ length: threadCount() }, (_, index) => make(index));
}

export interface Watcher {
  /** Answers REQUEST.watch. No goroutine is on the native stack. */
  atSafepoint(): void;
  /** Follows the settings. */
  refresh(): void;
  created(g: G): void;
  runnable(g: G): void;
  /** A goroutine with a weight is taken from its queue. */
  started(g: G): void;
  switching(next: G | None): void;
}

export interface CollectorWork {
  /** Answers the collector's request. No goroutine is on the native stack. */
  atSafepoint(): void;
  /** Does a little marking or sweeping, and returns false if there is none to do. */
  whenIdle(): boolean;
  /** Asked after a P has announced that it sleeps. */
  hasIdleWork(): boolean;
}

export interface Supervisor {
  /** An error has escaped a goroutine. */
  panic(error: unknown, g: G): never;
  /** An error is leaving the native stack, while `g` still has the frames of its callers. */
  noteThrow(error: unknown, g: G): void;
  /** An error is about to become a rejection. */
  mendMessage(error: unknown): void;
  pinned(g: G, site: number, values: unknown[]): void;
  /** Only its unfinished calls without `await` pin it. */
  pinnedByCalls(g: G): void;
  /** Others have waited that long for this P, which `g` is tied to as well, while another was idle. */
  serial(g: G, ms: number, runsLong: boolean): void;
  /** Uncompiled code is starting `g` with an uncompiled function. */
  uncompiledStart(g: G, fn: (...args: never[]) => unknown): void;
  /** While `thread.hasPackagePile`: around such a function, and around the event loop, where they may be running. */
  beginStretch(): void;
  endStretch(isSure: boolean): void;
  /** Answers REQUEST.splitState. */
  lookForSplitState(): void;
  /** With the mailbox read up to `position`, every thread slept, and no timer, I/O or callback could wake one. */
  allAsleep(position: number): void;
  /** Answers REQUEST.process. */
  answerQuestions(): void;
  /** Starts the goroutine for a request from the host. */
  serve(request: number): void;
  /** The P is awake again, outside the scheduler's loop. */
  resumeLoop(): void;
  /** Runs the scheduler inside a microtask, until no turn is interrupted or the event loop must go on. */
  scheduleMidTurn(): void;
}

declare module "../mem/upcalls.ts" {
  interface Upcalls {
    collectorWork: CollectorWork;
    supervisor: Supervisor;
    watcher: Watcher;
  }
}
