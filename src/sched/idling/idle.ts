// Going idle, and sleeping until there is work. An idle P waits on its note and on its event loop at
// once, except just before a timer is due, which the event loop's whole milliseconds would miss.

import { load, poke } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get, increase, read, readFloat, self, set, writeFloat } from "../../mem/memory.ts";
import { clearNote, isWoken, sleepOnNote, watchNote } from "../../mem/note.ts";
import { at, NONE } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { hasBackground, hasBackgroundForIdleP, hasPinnedBackground } from "../background/background-queue.ts";
import { longestPark } from "../background/longest-park.ts";
import { mayResume } from "../background/policy.ts";
import { mailbox, P, procAt, REQUEST, STATUS, sched } from "../layout.ts";
import { hasMail } from "../queues/mailbox.ts";
import { proc, REQUESTS, thread, threadCount } from "../state.ts";
import { giveUpSpinning, hasSharedWork, startSpinning } from "./search.ts";
import { nextBusyTimer, nextTimer } from "./timers.ts";
import { leaveIdle, markAsleep } from "./wake.ts";

const NOTE = at(proc, P.note);
/** A timer nearer than this is waited for on the note alone. */
const PRECISE_MS = 2;
/** While I/O may finish, that wait is cut into pieces of this length. */
const PRECISE_WITH_IO_MS = 0.2;
const MAX_TIMEOUT_MS = 2 ** 31 - 1;
/** A policy that has refused to resume may change its mind with no event to say so. */
const ASK_POLICY_EVERY_MS = 5;
const MAX_REFUSALS = 200;

// Node's timers are captured here, so that a program that fakes them does not fake the scheduler's.
const { setTimeout, clearTimeout, setInterval } = globalThis;

const sleeper = {
  deadline: Infinity,
  timeout: undefined as NodeJS.Timeout | undefined,
  /** A waitAsync on the note is pending. It cannot be cancelled, so it serves the next sleep too. */
  watching: false,
  refusals: 0,
  /** The deadline is for asking the policy again. */
  asksPolicy: false,
  /** Holds the thread's event loop open once nothing else does. */
  anchor: undefined as NodeJS.Timeout | undefined,
};

/** Announces that this P sleeps. Returns false instead if there turns out to be work. */
export function goIdle(): boolean {
  clearNote(NOTE);
  lock(sched.lock);
  const parked = hasBackground();
  if ((!thread.retired && read(sched.runqsize) > 0) || (parked && mayResume())) {
    unlock(sched.lock);
    return false;
  }
  markAsleep();
  const isLast = read(sched.asleep) === threadCount();
  unlock(sched.lock);

  const wasSpinning = thread.spinning;
  if (wasSpinning) giveUpSpinning();
  if (load(at(proc, P.inbox)) !== NONE || (load(REQUESTS) & ~REQUEST.forced) !== 0) return cancel(wasSpinning);
  if (!thread.retired) {
    // If another P still spins, it is the one to look again.
    const responsible = wasSpinning || load(sched.nmspinning) === 0;
    if (responsible ? hasSharedWork() : hasMail()) return cancel(true);
    // While this P counted as spinning, nobody who offered it background work has woken it.
    if (wasSpinning && hasBackgroundForIdleP()) return cancel(wasSpinning);
    if (upcalls.collectorWork.hasIdleWork()) return cancel(wasSpinning);
  }
  sleeper.deadline = Math.min(nextTimer(proc), thread.retired ? Infinity : watchBusyProcs());
  const wasRefused = parked && (isLast || hasPinnedBackground());
  sleeper.refusals = wasRefused ? sleeper.refusals + 1 : 0;
  const mayChange = sleeper.refusals <= MAX_REFUSALS || sleeper.deadline < Infinity || longestPark() < Infinity;
  sleeper.asksPolicy = wasRefused && mayChange;
  if (sleeper.asksPolicy) sleeper.deadline = Math.min(sleeper.deadline, now() + ASK_POLICY_EVERY_MS);
  return true;
}

/** A P that was spinning spins again, since others have left the search to it. When it stops, it hands that on. */
function cancel(spin: boolean): false {
  leaveIdle();
  if (spin && !thread.spinning) startSpinning();
  return false;
}

/** Becomes the watcher if a busy P has a timer that no idle P would wake up for. Returns when to wake. */
function watchBusyProcs(): number {
  const earliest = nextBusyTimer();
  if (earliest === Infinity) return Infinity;
  lock(sched.lock);
  const takesOver = read(sched.watcher) === 0 || earliest < readFloat(sched.watchUntil);
  if (takesOver) {
    writeFloat(sched.watchUntil, earliest);
    poke(sched.watcher, self + 1);
  }
  unlock(sched.lock);
  return takesOver ? earliest : Infinity;
}

/** Sleeps after goIdle. Returns true if the P is awake again, and false if `onWake` will be called later. */
export function sleep(onWake: () => void): boolean {
  const remaining = sleeper.deadline - now();
  if (remaining <= PRECISE_MS) {
    const expectsIO = thread.nativeWaits + get(proc, P.hasNativeWork) > 0;
    if (remaining > 0) sleepOnNote(NOTE, expectsIO ? Math.min(remaining, PRECISE_WITH_IO_MS) : remaining);
    thread.needsTurn ||= expectsIO;
  } else if (watch(onWake)) {
    if (remaining < Infinity) sleeper.timeout = setTimeout(wake, Math.min(remaining - 1.5, MAX_TIMEOUT_MS), onWake);
    // Another P may stop the timer that this is for, and then it must not hide a deadlock.
    if (!sleeper.asksPolicy) sleeper.timeout?.unref();
    return false;
  }
  leaveIdle();
  return true;
}

function watch(onWake: () => void): boolean {
  if (sleeper.watching) return !isWoken(NOTE);
  const woken = watchNote(NOTE);
  if (woken === undefined) return false;
  sleeper.watching = true;
  woken.then(() => {
    sleeper.watching = false;
    wake(onWake);
  });
  return true;
}

function wake(onWake: () => void): void {
  if (!thread.idle) return;
  leaveIdle();
  endSleep();
  onWake();
}

/** Undoes what `sleep` has left with the event loop. */
export function endSleep(): void {
  clearTimeout(sleeper.timeout);
  sleeper.timeout = undefined;
  sleeper.anchor?.unref();
}

/**
 * Called when the event loop has drained, so that no callback can ever run on this thread by itself.
 * That is exactly what deadlock detection needs to know, and Node knows it best.
 */
export function onLoopDrained(): void {
  sleeper.anchor ??= setInterval(() => {}, MAX_TIMEOUT_MS);
  sleeper.anchor.ref();
  lock(sched.lock);
  const status = get(proc, P.status);
  if ((status === STATUS.idle || status === STATUS.retiredIdle) && get(proc, P.quiet) === 0) {
    set(proc, P.quiet, 1);
    increase(sched.quiet, 1);
  }
  // Once the lock is free, another P may wake and read a request that this verdict is not about.
  const mailRead = load(mailbox.read);
  const allAsleep = isAllAsleep();
  unlock(sched.lock);
  if (allAsleep) upcalls.supervisor.allAsleep(mailRead);
}

/** Called with sched.lock held. */
function isAllAsleep(): boolean {
  if (read(sched.quiet) < threadCount() || hasMail()) return false;
  for (let i = 0; i < threadCount(); i++)
    if (nextTimer(procAt(i)) < Infinity || isWoken(at(procAt(i), P.note))) return false;
  return true;
}
