// Looking for work on other Ps: stealing, running their timers, and spinning for a short while.

import { cas, fetchAdd, load, peek } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { MAX_PROCS } from "../../mem/layout.ts";
import { bumpFloat } from "../../mem/memory.ts";
import { clearNote, sleepOnNote } from "../../mem/note.ts";
import { randomBelow } from "../../mem/random.ts";
import { EVENT, ownEvents, tracing } from "../../mem/records/events.ts";
import { at, NONE, type None } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { hasBackgroundForIdleP } from "../background/background-queue.ts";
import { reportSteal } from "../background/policy.ts";
import { type G, mailbox, P, procAt, procIndex, REQUEST, sched } from "../layout.ts";
import { hasMail } from "../queues/mailbox.ts";
import { hasPinnedWork } from "../queues/pinned-queue.ts";
import { grabHalf, HALF_RING, isRunqEmpty, peekRunqLength, ringRoom } from "../queues/ring.ts";
import { batch, keepBatch, startBatch, takeLocal, takeRunnext } from "../queues/run-queue.ts";
import { proc, procCount, REQUESTS, thread, threadCount } from "../state.ts";
import { nextTimer, runTimers } from "./timers.ts";
import { setSpinning, wakeP } from "./wake.ts";

/** About what going to sleep and waking up again costs. */
const SPIN_MS = 0.02;
/** A P usually runs its `runnext` in a moment. A thief gives it this long. */
const RUNNEXT_GRACE_MS = 0.003;
const NAP_MS = 0.05;
/** Values through a buffer within that grace. */
const QUICK_STREAM = 3;

/** The last pass left a `runnext` alone, because its P is switching between goroutines. */
let sawBusyRunnext = false;

/** One pass over the other Ps. Rings come first, then due timers, and `runnext` last. */
export function steal(): G | None {
  const count = threadCount();
  const first = randomBelow(count);
  sawBusyRunnext = false;
  for (let i = 0; i < count; i++) {
    const victim = procAt((first + i) % count);
    // A stale zero is harmless: goIdle looks at every queue again.
    if (victim === proc || peekRunqLength(victim) === 0) continue;
    const stolen = stealFromRing(victim);
    if (stolen > 0) return startBatch(stolen);
  }
  if (runOverdueTimers()) return takeRunnext() || takeLocal();
  for (let i = 0; i < count; i++) {
    const victim = procAt((first + i) % count);
    if (victim !== proc && stealRunnext(victim) > 0) return startBatch(1);
  }
  return NONE;
}

/** By P: how far it had come when this P last found work waiting behind it. */
const seen = { ticks: new Int32Array(MAX_PROCS), switches: new Int32Array(MAX_PROCS), last: 0 };

/**
 * Goroutines that keep yielding never let the global queue run dry, and a P steals only when it has. So such a P also
 * looks at one other each time, and takes the work that has stood still there since its last look.
 */
export function stealOverlooked(): G | None {
  const index = ++seen.last < threadCount() ? seen.last : 0;
  const victim = procAt(index);
  seen.last = index;
  if (victim === proc) return NONE;
  if (nextTimer(victim) !== Infinity && runTimers(victim, now())) return takeRunnext();
  // All of these reads are hints, and a stale one only puts the theft off until the next look.
  if (peekRunqLength(victim) === 0 || ringRoom(proc) < HALF_RING) return NONE;
  const tick = peek(at(victim, P.tick));
  const switches = peek(at(victim, P.switches));
  const fromRing = tick === seen.ticks[index] ? stealFromRing(victim) : 0;
  const count = fromRing === 0 && switches === seen.switches[index] ? stealRunnext(victim) : fromRing;
  seen.ticks[index] = tick;
  seen.switches[index] = switches;
  return startBatch(count);
}

/** These two steal into `batch`, and return how many goroutines that is. */
function stealFromRing(victim: P): number {
  return noteTheft(victim, grabHalf(victim, batch), false);
}

function stealRunnext(victim: P): number {
  return noteTheft(victim, grabRunnext(victim), true);
}

function noteTheft(victim: P, count: number, next: boolean): number {
  if (count === 0) return 0;
  reportSteal(victim, count, next);
  bumpFloat(proc, P.steals, count);
  if (tracing.isOn) ownEvents.put(EVENT.steal, now(), now(), procIndex(victim), count);
  return count;
}

/** By P: its count of switches when its stream was last spared. */
const spared = new Int32Array(MAX_PROCS);

/**
 * Two goroutines that pass small values quickly take turns on one P faster than they work on two, which must move the
 * channel's cache lines for each value. So the one that waits gets one more look's time for the buffer to fill or drain.
 */
function sparesStream(victim: P, switches: number, streamedBefore: number): boolean {
  const index = procIndex(victim);
  if (((peek(at(victim, P.streamed)) - streamedBefore) | 0) < QUICK_STREAM || spared[index] === switches) return false;
  spared[index] = switches;
  return true;
}

function grabRunnext(victim: P): number {
  const g = peek(at(victim, P.runnext)); // The swap below fails if this was stale.
  if (g === NONE) return 0;
  const switches = peek(at(victim, P.switches));
  const streamed = peek(at(victim, P.streamed));
  for (const until = now() + RUNNEXT_GRACE_MS; now() < until; );
  if (peek(at(victim, P.switches)) !== switches || sparesStream(victim, switches, streamed)) {
    sawBusyRunnext = true;
    return 0;
  }
  batch[0] = g;
  return cas(at(victim, P.runnext), g, NONE) ? 1 : 0;
}

function runOverdueTimers(): boolean {
  let time = 0;
  for (let i = 0; i < threadCount(); i++) {
    if (nextTimer(procAt(i)) === Infinity) continue;
    time ||= now();
    if (runTimers(procAt(i), time)) return true;
  }
  return false;
}

/** Takes work from Ps that have not answered a preemption, being inside a long synchronous call. */
export function relieveStuckProcs(): void {
  for (let i = 0; i < threadCount(); i++) {
    const p = procAt(i);
    if (p === proc || (peek(at(p, P.requests)) & REQUEST.preempt) === 0) continue;
    runTimers(p, now());
    if (ringRoom(proc) >= HALF_RING) keepBatch(0, stealFromRing(p) || stealRunnext(p));
  }
}

export function startSpinning(): void {
  fetchAdd(sched.nmspinning, 1);
  setSpinning(true);
}

export function giveUpSpinning(): void {
  setSpinning(false);
  fetchAdd(sched.nmspinning, -1);
}

/** Work that came while this P spun woke nobody, so if any is left another P must take over the search. */
export function stopSpinning(): void {
  giveUpSpinning();
  if (load(sched.npidle) !== 0 && (hasSharedWork() || hasBackgroundForIdleP() || upcalls.collectorWork.hasIdleWork()))
    wakeP();
  thread.timersUnwatched = true;
}

/** Whether there is foreground work that any P could take. */
export function hasSharedWork(): boolean {
  if (load(sched.runqsize) > 0 || hasMail()) return true;
  for (let i = 0; i < threadCount(); i++) if (!isRunqEmpty(procAt(i))) return true;
  return false;
}

/** Whether this P should stop what it does for lack of work, and look again. These are hints. */
export function seesOwnWork(): boolean {
  return (
    (peek(REQUESTS) & ~REQUEST.forced) !== 0 ||
    hasPinnedWork() ||
    peekRunqLength(proc) > 0 ||
    peek(sched.runqsize) > 0 ||
    peek(mailbox.written) !== peek(mailbox.read)
  );
}

/** At most half of the busy Ps spin. */
export function maySpin(): boolean {
  // Stale counts only make one P more or fewer spin: goIdle looks again if none does.
  return thread.spinning || (thread.nativeWaits === 0 && 2 * peek(sched.nmspinning) < procCount() - peek(sched.npidle));
}

/** Returns NONE when the time is up, or when there is something else for this P to look at. */
export function spin(): G | None {
  if (!thread.spinning) startSpinning();
  for (let until = now() + SPIN_MS; !seesOwnWork(); ) {
    const g = steal();
    if (g !== NONE) return g;
    if (sawBusyRunnext) {
      // Goroutines are waking each other on one P. Were this P to stop spinning, their next wake-up
      // would pay for waking it again; were it to spin on, it would take their cache lines.
      clearNote(at(proc, P.note));
      if (!seesOwnWork()) sleepOnNote(at(proc, P.note), NAP_MS);
      until = now() + SPIN_MS;
    } else if (now() >= until) break;
  }
  return NONE;
}
