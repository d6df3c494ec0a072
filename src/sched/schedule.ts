// A P's main loop. It leaves the native stack whenever the event loop must turn or the P sleeps.

import { exchange, fetchOr, peek, store } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { bump, bumpFloat, get, self, set } from "../mem/memory.ts";
import { at, NONE, type None } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { forgetSent } from "../values/caches/just-sent.ts";
import { offerBackground, resumeBackground } from "./background/background-queue.ts";
import { lastParked } from "./background/background-yield.ts";
import { overdue, takeFirstOverdue, takeNextOverdue } from "./background/longest-park.ts";
import { reportIdle } from "./background/policy.ts";
import { endSleep, goIdle, sleep } from "./idling/idle.ts";
import {
  maySpin,
  relieveStuckProcs,
  seesOwnWork,
  spin,
  steal,
  stealOverlooked,
  stopSpinning,
} from "./idling/search.ts";
import { forgetResumed, lastResumed, takeSerialTime } from "./idling/serial.ts";
import { ensureWatcher, nextTimer, runTimers } from "./idling/timers.ts";
import { wakeP } from "./idling/wake.ts";
import { G, P, REQUEST, STATUS, sched } from "./layout.ts";
import { takeGlobal } from "./queues/global-queue.ts";
import { readMail } from "./queues/mailbox.ts";
import { hasPinnedWork } from "./queues/pinned-queue.ts";
import { HALF_RING, peekRunqLength } from "./queues/ring.ts";
import {
  batch,
  demoteRunnext,
  enqueueGlobal,
  startBatch,
  surrenderQueue,
  takeLocal,
  takeRunnext,
} from "./queues/run-queue.ts";
import { noteSwitch } from "./running/execute.ts";
import { FORCED_REQUESTS } from "./running/safepoint.ts";
import { isMidTurn, mayTurnEventLoop, proceed, standstill } from "./running/turns.ts";
import { proc, procCount, REQUESTS, thread } from "./state.ts";

/** So that busy local queues cannot starve the global one. */
const GLOBAL_EVERY_TICKS = 61;
const { setImmediate } = globalThis;

/** The last goroutine that findRunnable returned came from bgq. */
let foundBackground = false;
let lastResourceCheck = 0;

export function startScheduler(): void {
  fetchOr(REQUESTS, FORCED_REQUESTS | REQUEST.resize | REQUEST.watch);
  store(at(proc, P.status), STATUS.running);
  setImmediate(schedule);
}

function schedule(): void {
  if (thread.hasPackagePile) upcalls.supervisor.endStretch(false);
  runUntilTurn();
  if (thread.hasPackagePile) upcalls.supervisor.beginStretch();
}

function runUntilTurn(): void {
  standstill.refusals = 0;
  for (;;) {
    if (isEventLoopDue()) {
      thread.needsTurn = false;
      if (thread.spinning) stopSpinning();
      setImmediate(schedule);
      return;
    }
    if (!runNext() && !findOtherWork() && goIdle() && !sleep(schedule)) return;
  }
}

export function scheduleMidTurn(): void {
  thread.needsTurn = true;
  while (!isEventLoopDue() && isMidTurn() && runNext());
}

function isEventLoopDue(): boolean {
  // A stale word only delays the answer until the next safepoint, and goIdle loads it again.
  if (peek(REQUESTS) !== FORCED_REQUESTS) answerRequests();
  return thread.needsTurn && (!isMidTurn() || mayTurnEventLoop());
}

function runNext(): boolean {
  const { held } = thread;
  thread.held = NONE;
  const g = held !== NONE ? held : findRunnable();
  if (g === NONE) return false;
  if (held === NONE) prepareToRun(g);
  proceed(g);
  return true;
}

/** Starts the loop again after a callback has woken the P. */
export function resumeLoop(): void {
  endSleep();
  setImmediate(schedule);
}

function findRunnable(): G | None {
  foundBackground = false;
  const requested = pollTimersAndHost(!overdue.isWindowOpen);
  if (requested !== NONE) return newSlice(requested);
  if (overdue.isWindowOpen) {
    const late = takeNextOverdue();
    if (late !== NONE) return newSlice(late);
  }
  if (thread.retired) return newSlice(takeLocal() || takeBackground());
  if (get(proc, P.tick) % GLOBAL_EVERY_TICKS === 0) {
    const waiting = startBatch(takeGlobal(batch, 1));
    if (waiting !== NONE) return newSlice(waiting);
  }
  return (
    takeRunnext() ||
    newSlice(
      stealAfterYield() || takeLocal() || startBatch(takeGlobal(batch, HALF_RING)) || steal() || takeBackground(),
    )
  );
}

function stealAfterYield(): G | None {
  if (!thread.hasYielded) return NONE;
  thread.hasYielded = false;
  return stealOverlooked();
}

function pollTimersAndHost(mayKeep: boolean): G | None {
  if (nextTimer(proc) !== Infinity) runTimers(proc, now());
  return readMail(mayKeep);
}

function takeBackground(): G | None {
  reportIdle();
  const g = resumeBackground() || takeFirstOverdue();
  foundBackground = g !== NONE;
  return g;
}

function newSlice(g: G | None): G | None {
  if (g !== NONE) bump(proc, P.tick, 1);
  return g;
}

/** With no goroutine to run: helps the collector, or spins. Returns false if the P should go idle. */
function findOtherWork(): boolean {
  lastParked.g = NONE;
  if (lastResumed.g !== NONE) forgetResumed();
  if (thread.retired) return hasPinnedWork();
  if (seesOwnWork() || upcalls.collectorWork.whenIdle()) return true;
  if (!maySpin()) return false;
  const g = newSlice(spin());
  if (g === NONE) return seesOwnWork();
  prepareToRun(g);
  proceed(g);
  return true;
}

function prepareToRun(g: G): void {
  if (thread.spinning) stopSpinning();
  if (thread.timersUnwatched) ensureWatcher();
  // A stale zero is harmless: whoever parked a goroutine since then offers it itself.
  if (peek(sched.bgqsize) !== 0 || lastParked.g !== NONE) noteBackground(g);
  noteSwitch(g);
}

function noteBackground(next: G): void {
  const parked = lastParked.g;
  if (parked !== NONE && (foundBackground || next === parked)) bumpFloat(proc, P.needlessParks, 1);
  lastParked.g = NONE;
  offerBackground();
}

function answerRequests(): void {
  const requests = exchange(REQUESTS, FORCED_REQUESTS);
  if ((requests & REQUEST.serial) !== 0) takeSerialTime();
  if ((requests & REQUEST.splitState) !== 0) upcalls.supervisor.lookForSplitState();
  if ((requests & REQUEST.resize) !== 0) followResize();
  if ((requests & REQUEST.watch) !== 0) upcalls.watcher.atSafepoint();
  if ((requests & REQUEST.collector) !== 0) upcalls.collectorWork.atSafepoint();
  if ((requests & REQUEST.process) !== 0) upcalls.supervisor.answerQuestions();
  if ((requests & REQUEST.turn) !== 0) prepareTurn();
  if ((requests & REQUEST.preempt) !== 0) endSlice();
  if ((requests & REQUEST.turn) !== 0) holdOverdue();
}

function prepareTurn(): void {
  forgetSent();
  thread.needsTurn = true;
  if (now() - lastResourceCheck < 5) return;
  lastResourceCheck = now();
  set(proc, P.hasNativeWork, process.getActiveResourcesInfo().some((resource) => resource !== "Immediate") ? 1 : 0);
  if (!thread.retired) relieveStuckProcs();
}

/** The held goroutine keeps the P if nothing else wants it, unless the P is retired. */
function endSlice(): void {
  bump(proc, P.tick, 1);
  demoteRunnext();
  if (thread.held === NONE) return;
  pollTimersAndHost(false);
  if (!thread.retired && peekRunqLength(proc) === 0 && peek(sched.runqsize) === 0 && !hasPinnedWork()) return;
  bumpFloat(proc, P.preemptions, 1);
  releaseHeld();
}

/** A background goroutine that has been parked too long runs next, in place of the held one. */
function holdOverdue(): void {
  const g = takeFirstOverdue();
  if (g === NONE) return;
  releaseHeld();
  prepareToRun(newSlice(g) as G);
  thread.held = g;
  thread.isHeldMidTurn = false;
}

/** Lets any P take the goroutine that was stopped at a safepoint. */
export function releaseHeld(): void {
  const { held } = thread;
  thread.held = NONE;
  if (held !== NONE) enqueueGlobal(held);
}

export function followResize(): void {
  const wasRetired = thread.retired;
  thread.retired = self >= procCount();
  if (!thread.retired) return;
  if (thread.spinning) stopSpinning();
  if (!wasRetired) wakeP(); // It may have been the one to take from bgq, or to watch a timer.
  surrenderQueue();
  if (thread.held !== NONE && get(thread.held, G.pin) === 0) releaseHeld();
}
