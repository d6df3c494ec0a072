// Who marks and sweeps, and when. A P does it between goroutines or inside an allocation:
//
//   dedicated    a quarter of the Ps, where that is near a whole number, do nothing else;
//   fractional   otherwise each P gives a share of its time;
//   idle         a P with nothing to run marks until anything else turns up;
//   assist       a P that allocates faster than the pacer allows pays for it with scanning.

import { heap } from "../heap/layout.ts";
import { SPAN_CLASSES } from "../heap/size-classes.ts";
import { noteCollecting, view } from "../heap/state.ts";
import { isSweepDone, sweepUntil } from "../heap/sweep.ts";
import { cas, fetchAdd, fetchOr, load, peek, peekFloat, wait } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { WORD_BYTES } from "../mem/layout.ts";
import { locks } from "../mem/lock.ts";
import { bumpFloat, debug, get } from "../mem/memory.ts";
import { EVENT, ownEvents, tracing } from "../mem/records/events.ts";
import { MARK_STEP_WORDS, SWEEP_SPANS } from "../mem/sizes.ts";
import { NONE } from "../mem/struct.ts";
import { hasSharedWork, seesOwnWork, stopSpinning } from "../sched/idling/search.ts";
import { nextTimer } from "../sched/idling/timers.ts";
import { ensureAwake, wakeP } from "../sched/idling/wake.ts";
import { REQUEST } from "../sched/layout.ts";
import { hasPinnedWork } from "../sched/queues/pinned-queue.ts";
import { surrenderQueue } from "../sched/queues/run-queue.ts";
import { releaseHeld } from "../sched/schedule.ts";
import { proc, REQUESTS, thread } from "../sched/state.ts";
import { progress, scan } from "./marking/mark.ts";
import { runRootJob } from "./marking/roots.ts";
import { clearUrge, URGE_AFTER_MS, urgeLateProcs, urgeSelf } from "./marking/urge.ts";
import { flushWork, getWork, shareWork } from "./marking/work-buffers.ts";
import { currentAssistRatio, currentWorkers, liveBytes, PERIODIC_SHARE } from "./pacing/pacing.ts";
import { recordPause } from "./pauses.ts";
import { answerRounds, hasMarkWork, isCycleWanted, requestFlush, startCycle } from "./phases.ts";
import { collector, Marker, marker, PHASE, tally } from "./state.ts";

/** An assist scans at least this much, and keeps the rest as credit. */
const MIN_ASSIST_WORDS = 8 * MARK_STEP_WORDS;
const MIN_SLICE_MS = 0.1;
const MAX_SLICE_MS = 0.5;
/** More than `noteCollecting` is ever nested. */
const IDLE = 16;

function isMarking(): boolean {
  const phase = peek(collector.phase); // A request follows each change of phase.
  return view.black && (phase === PHASE.mark || phase === PHASE.flush);
}

/** Returns the words scanned. Fewer than MARK_STEP_WORDS means that the work ran out. */
function step(): number {
  let done = 0;
  while (done < MARK_STEP_WORDS) {
    const entry = getWork();
    const work = entry === NONE ? runRootJob() : scan(entry);
    if (work === 0) break;
    done += work;
  }
  return done;
}

/** Marks for as long as there is work and `goOn` says so. Returns the words scanned. */
function markWhile(goOn: (done: number) => boolean): number {
  fetchAdd(collector.markers, 1);
  noteCollecting(1);
  let total = 0;
  for (let done = MARK_STEP_WORDS; done >= MARK_STEP_WORDS && (total === 0 || goOn(total)); total += done) {
    done = step();
    if (done === 0) break;
    progress.made = true;
    fetchAdd(collector.scanWork, done);
    shareWork();
  }
  flushWork();
  noteCollecting(-1);
  fetchAdd(collector.markers, -1);
  if (hasMarkWork()) wakeP();
  else requestFlush();
  return total;
}

function markInBackground(total: typeof Marker.totalIdleMs, goOn: () => boolean): void {
  const began = now();
  fetchAdd(collector.credit, markWhile(goOn));
  const elapsed = now() - began;
  bumpFloat(marker, total, elapsed);
  if (tracing.isOn) ownEvents.put(EVENT.mark, began, began + elapsed, total === Marker.totalIdleMs ? 1 : 0);
  if (total === Marker.totalIdleMs) tally.idleMs += elapsed;
  else tally.backgroundMs += elapsed;
}

function markFractionally(): void {
  const time = now();
  const owed = currentWorkers().fractional * (time - peekFloat(collector.markStartedAt)) - tally.backgroundMs;
  if (owed <= 0) return;
  const until = time + Math.min(MAX_SLICE_MS, Math.max(MIN_SLICE_MS, owed));
  markInBackground(Marker.totalFractionalMs, () => now() < until);
}

function markAsDedicated(): boolean {
  const wanted = load(collector.dedicatedWanted);
  if (wanted <= 0 || thread.retired || !hasMarkWork() || !cas(collector.dedicatedWanted, wanted, wanted - 1))
    return false;
  if (thread.spinning) stopSpinning();
  releaseHeld();
  surrenderQueue();
  const until = now() + MAX_SLICE_MS;
  const isNeeded = (): boolean => hasPinnedWork() || nextTimer(proc) <= now();
  markInBackground(
    Marker.totalDedicatedMs,
    () => (peek(REQUESTS) & ~REQUEST.forced) === 0 && (now() < until || !isNeeded()),
  );
  fetchAdd(collector.dedicatedWanted, 1);
  if (hasMarkWork() && !isNeeded()) fetchOr(REQUESTS, REQUEST.collector);
  return true;
}

function assist(size: number): void {
  tally.debt = Math.min(tally.debt + size * currentAssistRatio(), peek(collector.scanWork) + liveBytes() / WORD_BYTES);
  if (tally.debt <= 0) return;
  const stolen = Math.min(peek(collector.credit), Math.ceil(tally.debt)); // Overdrawing it by a race is harmless.
  if (stolen > 0) {
    fetchAdd(collector.credit, -stolen);
    tally.debt -= stolen;
    if (tally.debt <= 0) return;
  }
  markAsAssist(Math.max(MIN_ASSIST_WORDS, tally.debt));
}

/** It ends in time though some debt remains, so that no allocation makes a long pause. */
function markAsAssist(quota: number): void {
  const began = now();
  tally.debt -= markWhile((done) => done < quota && now() - began < MAX_SLICE_MS);
  const elapsed = now() - began;
  tally.assistMs += elapsed;
  if (tracing.isOn) ownEvents.put(EVENT.assist, began, began + elapsed);
  bumpFloat(marker, Marker.totalAssistMs, elapsed);
}

function sweepInProportion(size: number): void {
  const allocated = liveBytes() + size * WORD_BYTES - peekFloat(collector.marked);
  const target = allocated * peekFloat(collector.sweepPagesPerByte);
  sweepUntil(() => peek(heap.pagesSwept) >= target);
}

function hasSweepWork(): boolean {
  return load(collector.phase) === PHASE.off && load(heap.sweepCursor) < SPAN_CLASSES;
}

function sweepSome(): void {
  sweepUntil((spans) => spans === SWEEP_SPANS);
}

/** This P's duties before it takes `size` more words. */
export function payForAllocation(size: number): void {
  if (locks.held > 0) {
    // Nothing here may run under a lock of the runtime.
    if (!view.black && liveBytes() < peekFloat(collector.trigger)) return;
    fetchOr(REQUESTS, REQUEST.collector);
    return urgeSelf();
  }
  answerRounds(false);
  if (peek(collector.phase) === PHASE.off) {
    sweepInProportion(size);
    if (liveBytes() + size * WORD_BYTES >= peekFloat(collector.trigger)) startCycle();
  } else if (isMarking()) {
    if (hasMarkWork()) markFractionally();
    if (peek(heap.limiting) === 0) assist(size); // The limiter looks again within 10 ms anyway.
  }
  answerRounds(false);
}

/** This P's duties at a safepoint. */
export function workAtSafepoint(): void {
  clearUrge(false);
  answerRounds(true);
  if (load(collector.phase) === PHASE.off) {
    const isDue = isCycleWanted() || liveBytes() > peekFloat(collector.trigger);
    if (!isDue) sweepSome();
    else if (!startCycle()) fetchOr(REQUESTS, REQUEST.collector);
  } else if (debug.gcstoptheworld !== 0) finishCycle(true);
  else if (isMarking() && !markAsDedicated()) {
    if (hasMarkWork()) markFractionally();
    else requestFlush();
  }
}

/** The same for a loop of a plain function, which must not touch the scheduler. */
export function workInLoop(hasRoots: boolean): void {
  if (load(collector.phase) === PHASE.off) {
    if (liveBytes() > peekFloat(collector.trigger)) startCycle();
  } else if (debug.gcstoptheworld !== 0 && hasRoots) finishCycle(true);
  else if (isMarking()) {
    if (hasMarkWork()) markFractionally();
    else requestFlush();
  }
}

/** What this P has done for a periodic cycle with nothing else to do. */
const idling = { cycle: 0, ms: 0 };

/** Nothing waits for a periodic cycle, so it gets a share of the time even from an idle P. sysmon wakes that again. */
function isAheadOfShare(): boolean {
  if (peek(collector.isPeriodic) === 0 || idling.cycle !== peek(collector.cycle)) return false;
  return idling.ms + tally.backgroundMs >= PERIODIC_SHARE * (now() - peekFloat(collector.startedAt));
}

export function hasIdleWork(): boolean {
  return (isMarking() ? hasMarkWork() : hasSweepWork()) && !isAheadOfShare();
}

export function workWhenIdle(): boolean {
  if (!hasIdleWork()) return false;
  if (thread.spinning) stopSpinning();
  const began = now();
  const until = peek(collector.isPeriodic) === 0 ? Infinity : began + MAX_SLICE_MS;
  const isStillIdle = (): boolean => !seesOwnWork() && !hasSharedWork() && Math.min(nextTimer(proc), until) > now();
  noteCollecting(-IDLE);
  if (isMarking()) markInBackground(Marker.totalIdleMs, isStillIdle);
  else sweepSome();
  noteCollecting(IDLE);
  if (until === Infinity) return true;
  idling.ms = (idling.cycle === peek(collector.cycle) ? idling.ms : 0) + now() - began;
  idling.cycle = peek(collector.cycle);
  return true;
}

/** How long a P that cannot go on waits for the others to answer a round. */
const PATIENCE_MS = 3000;

/** For how long the present round has been open, or zero. */
export function roundAge(): number {
  const phase = load(collector.phase);
  return phase === PHASE.off || phase === PHASE.mark ? 0 : now() - peekFloat(collector.phaseStartedAt);
}

export function isRoundStuck(): boolean {
  return roundAge() > PATIENCE_MS;
}

/** Does a little for the cycle in progress. Returns false if it is up to other Ps now. */
export function helpCycle(atSafepoint: boolean): boolean {
  const round = load(collector.round);
  ensureAwake();
  answerRounds(atSafepoint);
  const marks = isMarking() && hasMarkWork();
  // Marking ends only when nobody counts as a marker. Of many Ps that came to look for work, one always would.
  if (marks) markAsAssist(MIN_ASSIST_WORDS);
  else if (isMarking()) requestFlush();
  return marks || load(collector.round) !== round || load(collector.phase) === PHASE.off;
}

export function awaitRound(): void {
  if (roundAge() > URGE_AFTER_MS) urgeLateProcs();
  wait(collector.round, get(marker, Marker.answered), 0.05);
}

/** Does nothing else until the cycle in progress has ended. Outside a safepoint, its roots must be scanned. */
function finishCycle(atSafepoint: boolean): void {
  const began = now();
  const cycle = load(collector.cycle);
  while (load(collector.completed) < cycle && (atSafepoint || !isRoundStuck()))
    if (!helpCycle(atSafepoint)) awaitRound();
  if (debug.gcstoptheworld === 2) finishSweep();
  bumpFloat(marker, Marker.totalPauseMs, now() - began);
  recordPause(now() - began);
}

export function finishSweep(): void {
  sweepUntil();
  for (const { sweepgen } = view; !isSweepDone() && load(collector.cycle) === sweepgen; )
    wait(heap.sweepers, load(heap.sweepers), 0.02);
}

/** The last resort of an allocation. */
export function makeRoom(): void {
  if (locks.held === 0 && (view.black || load(collector.phase) === PHASE.finish) && debug.gccheckmark === 0)
    finishCycle(false);
  if (load(collector.phase) === PHASE.off) finishSweep();
}
