// A cycle, as a series of handshakes. In each round every P does one thing, whenever it next can,
// and the last to answer starts the next round. No P waits for another.
//
//   arm     Turn the write barrier on.
//   sync    Nothing. Afterwards no store is in flight that began while some P had no barrier.
//   scan    Shade this thread's roots, and allocate black. The only round that needs a safepoint,
//           or a loop that knows its callers' values (marking/in-loop.ts). The others are also answered inside an allocation.
//   (mark)  Markers work until none finds anything to do.
//   flush   Share all grey objects, and say whether any were made since the last flush. A round in
//           which nobody made any proves that there were none when it began, and so never will be.
//   check   Only with gccheckmark: stop, and verify the marks.
//   finish  Turn the barrier off, give up the cached spans, and enter the next sweep generation.

import { allocateBlack, releaseSpans } from "../heap/allocate.ts";
import { isMarked, marksOf } from "../heap/bitmap.ts";
import { heap } from "../heap/layout.ts";
import { flushPageCache } from "../heap/page-cache.ts";
import { SPAN_CLASSES } from "../heap/size-classes.ts";
import { liveWords, noteCollecting, view } from "../heap/state.ts";
import { isSweepDone, sweepUntil } from "../heap/sweep.ts";
import { BIRTH_MASK, BIRTH_SHIFT, birthOf, TYPE, typeOf } from "../heap/types.ts";
import { exchange, fetchAdd, load, peek, poke, store } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { lock, unlock } from "../mem/lock.ts";
import { bumpFloat, debug, get, increase, read, readFloat, set, write, writeFloat } from "../mem/memory.ts";
import { logEvent } from "../mem/records/debug-log.ts";
import { EVENT, ownEvents, tracing } from "../mem/records/events.ts";
import { upcalls } from "../mem/upcalls.ts";
import { ensureAwake, requestOfAll, wakeP } from "../sched/idling/wake.ts";
import { REQUEST } from "../sched/layout.ts";
import { dropSpareGoroutines } from "../sched/running/goroutine.ts";
import { type Gate, gateLock, unlockAndWakeAll } from "../sync/gate.ts";
import { agePools } from "../sync/pool.ts";
import { weakHolders } from "../values/handle.ts";
import { closeBooks, handInTally, noteMarkEnd, openBooks } from "./accounting.ts";
import { checkMarks } from "./marking/checkmarks.ts";
import { progress, shade } from "./marking/mark.ts";
import { hasRootJobs, prepareRootJobs, scanLocalRoots } from "./marking/roots.ts";
import { urgeLoopingProcs, urgeSelf } from "./marking/urge.ts";
import { discardWork, flushWork, hasSharedWork } from "./marking/work-buffers.ts";
import { commitPacing, currentWorkers, liveBytes, resetPressure } from "./pacing/pacing.ts";
import { recordPause } from "./pauses.ts";
import { collector, Marker, marker, PHASE, tally } from "./state.ts";

/** Goroutines that wait for a cycle to end. */
export const CYCLE_END = collector.waiters as number as Gate;

/** Called once, before any P runs. */
export function initCollector(gcPercent: number, memoryLimit: number): void {
  writeFloat(heap.memoryLimit, memoryLimit);
  write(collector.gcPercent, gcPercent);
  write(heap.sweepCursor, SPAN_CLASSES);
  commitPacing();
  resetPressure();
}

/** A new thread has no roots and no spans, so it can count as having answered every round so far. */
export function joinCollector(): void {
  lock(collector.lock);
  while (read(collector.phase) === PHASE.check) {
    unlock(collector.lock);
    lock(collector.lock);
  }
  const phase = read(collector.phase);
  const inCycle = phase !== PHASE.off && phase !== PHASE.finish;
  increase(collector.members, 1);
  set(marker, Marker.answered, read(collector.round));
  enterGeneration(read(collector.cycle) - (inCycle ? 1 : 0));
  view.sweeping = !inCycle;
  view.barrier = inCycle;
  view.black = inCycle && phase >= PHASE.scan;
  view.epoch = view.sweepgen + (view.black ? 1 : 0);
  unlock(collector.lock);
}

function enterGeneration(sweepgen: number): void {
  view.sweepgen = sweepgen;
  view.birth = (sweepgen & BIRTH_MASK) << BIRTH_SHIFT;
}

/** Called with collector.lock held. */
function enterPhase(phase: number): void {
  const time = now();
  const last = read(collector.phase);
  if (tracing.isOn && last !== PHASE.off)
    ownEvents.put(EVENT.phase, readFloat(collector.phaseStartedAt), time, last, read(collector.cycle));
  writeFloat(collector.phaseStartedAt, time);
  store(collector.phase, phase);
}

/** Called with collector.lock held. The caller then notifies the Ps. */
function beginRound(phase: number): void {
  write(collector.unanswered, read(collector.members));
  enterPhase(phase);
  fetchAdd(collector.round, 1);
}

function notifyProcs(): void {
  ensureAwake();
  requestOfAll(REQUEST.collector);
  urgeLoopingProcs();
}

/** Starts a cycle, unless one is in progress. Returns false if the last one is still being swept. */
export function startCycle(): boolean {
  const last = view.sweepgen;
  if (load(collector.phase) !== PHASE.off) return true;
  sweepUntil();
  lock(collector.lock);
  const isDue = read(collector.phase) === PHASE.off && read(collector.cycle) === last;
  const starts = isDue && isSweepDone();
  if (starts) {
    increase(collector.cycle, 1);
    write(collector.forced, read(collector.wanted) > last ? 1 : 0);
    const isOnlyTime = read(collector.forced) === 0 && liveBytes() < readFloat(collector.trigger);
    poke(collector.isPeriodic, isOnlyTime ? read(collector.isPeriodOver) : 0);
    write(collector.isPeriodOver, 0);
    increase(collector.forcedCycles, read(collector.forced));
    store(liveWords(last + 1), 0);
    store(collector.scanWork, 0);
    store(collector.credit, 0);
    resetPressure();
    openBooks();
    beginRound(PHASE.arm);
  }
  unlock(collector.lock);
  if (starts) notifyProcs();
  return starts || !isDue;
}

/** Answers the open round, and any that follow at once. */
export function answerRounds(atSafepoint: boolean): void {
  // A stale round is harmless: the request that comes with a new one brings this P here again.
  while (peek(collector.round) !== get(marker, Marker.answered)) {
    const round = load(collector.round);
    const phase = load(collector.phase);
    if (!atSafepoint && (phase === PHASE.scan || phase === PHASE.check)) return urgeSelf();
    const began = now();
    noteCollecting(1);
    answer(phase);
    noteCollecting(-1);
    const answered = countPause(began);
    set(marker, Marker.answered, round);
    reportAnswer(phase);
    const ended = countPause(answered);
    recordPause(ended - began);
    if (tracing.isOn) ownEvents.put(EVENT.handshake, began, ended, phase);
  }
}

/** Returns the time. */
function countPause(since: number): number {
  const time = now();
  tally.pauseMs += time - since;
  bumpFloat(marker, Marker.totalPauseMs, time - since);
  return time;
}

function answer(phase: number): void {
  if (phase === PHASE.arm) {
    view.barrier = true;
    view.sweeping = false;
  } else if (phase === PHASE.scan) {
    agePools();
    dropSpareGoroutines();
    allocateBlack();
    scanLocalRoots();
    flushWork();
  } else if (phase === PHASE.flush) {
    flushWork();
    reportSurvivors();
  } else if (phase === PHASE.check) checkMarks(read(collector.members));
  else if (phase === PHASE.finish) finishMarking();
}

/** Before the last round, since a P that has answered it goes on from this count while another is late. */
function reportSurvivors(): void {
  const words = tally.markedWords + view.blackWords;
  fetchAdd(liveWords(view.sweepgen + 1), words - tally.reportedWords);
  tally.reportedWords = words;
}

function finishMarking(): void {
  view.barrier = false;
  discardWork();
  releaseSpans();
  flushPageCache();
  reportSurvivors();
  tally.markedWords += view.blackWords;
  tally.blackWords = view.blackWords;
  view.black = false;
  view.blackWords = 0;
  view.sweeping = true;
  enterGeneration(view.sweepgen + 1);
  const marks = marksOf(view.sweepgen);
  for (const holder of weakHolders) holder.keepOnly((object) => isMarked(marks, object));
}

function reportAnswer(phase: number): void {
  lock(collector.lock);
  if (phase === PHASE.flush && progress.made) write(collector.dirty, 1);
  if (phase === PHASE.flush) progress.made = false;
  if (phase === PHASE.finish) handInTally();
  increase(collector.unanswered, -1);
  const isLast = read(collector.unanswered) === 0;
  if (isLast) advance(phase);
  unlock(collector.lock);
  if (!isLast) return;
  if (phase === PHASE.finish) afterCycle();
  else notifyProcs();
}

/** Called with collector.lock held, when every P has answered. */
function advance(phase: number): void {
  if (phase === PHASE.arm) beginRound(PHASE.sync);
  else if (phase === PHASE.sync) beginRound(PHASE.scan);
  else if (phase === PHASE.scan) beginMarking();
  else if (phase === PHASE.flush) judgeFlush();
  else if (phase === PHASE.check) beginRound(PHASE.finish);
  else endCycle();
}

function beginMarking(): void {
  prepareRootJobs();
  store(collector.dedicatedWanted, currentWorkers().dedicated);
  writeFloat(collector.markStartedAt, now());
  enterPhase(PHASE.mark);
}

export function hasMarkWork(): boolean {
  return hasSharedWork() || hasRootJobs();
}

/** Called by a marker that has run out of work, and has shared its own. */
export function requestFlush(): void {
  if (load(collector.phase) !== PHASE.mark || load(collector.markers) > 0 || hasMarkWork()) return;
  lock(collector.lock);
  const starts = read(collector.phase) === PHASE.mark;
  if (starts) beginRound(PHASE.flush);
  unlock(collector.lock);
  if (starts) notifyProcs();
}

function judgeFlush(): void {
  const dirty = read(collector.dirty) !== 0;
  write(collector.dirty, 0);
  if (hasMarkWork()) enterPhase(PHASE.mark);
  else if (dirty) beginRound(PHASE.flush);
  else {
    noteMarkEnd();
    store(collector.stopped, 0);
    store(collector.checked, 0);
    beginRound(debug.gccheckmark !== 0 ? PHASE.check : PHASE.finish);
  }
}

function endCycle(): void {
  discardWork();
  store(heap.pagesSwept, 0);
  store(heap.reclaimCursor, 0);
  store(heap.sweepCursor, 0);
  closeBooks();
  enterPhase(PHASE.off);
  // Last, since a P that has waited for this cycle expects to sweep, and to start the next.
  store(collector.completed, read(collector.cycle));
}

declare module "../mem/upcalls.ts" {
  interface Upcalls {
    cycleEnded(): void;
  }
}

function afterCycle(): void {
  logEvent(`gc ${read(collector.completed)} has ended, with ${readFloat(collector.marked)} bytes live`, "cycles");
  upcalls.cycleEnded();
  lock(gateLock(CYCLE_END));
  unlockAndWakeAll(CYCLE_END);
  if (isCycleWanted()) notifyProcs();
  else wakeP(); // For sweeping.
}

export function isCycleWanted(): boolean {
  return load(collector.wanted) > load(collector.cycle) || load(collector.isPeriodOver) !== 0;
}

/** Asks for a whole cycle that starts after now, and returns its number. */
export function wantCycle(): number {
  lock(collector.lock);
  const wanted = read(collector.cycle) + 1;
  store(collector.wanted, wanted);
  const wasPeriodic = exchange(collector.isPeriodic, 0) !== 0;
  unlock(collector.lock);
  if (wasPeriodic) notifyProcs();
  return wanted;
}

/** Whether an object that a handle knew to be alive in `epoch` still is. If so, it survives this cycle too. */
export function revive(object: number, epoch: number): boolean {
  lock(collector.lock);
  const phase = read(collector.phase);
  const isMarking = phase !== PHASE.off && phase <= PHASE.flush;
  const judged = read(collector.cycle) - (isMarking ? 1 : 0);
  const isAlive = epoch >= judged || (isMarked(marksOf(judged), object) && isOriginal(object, epoch, judged));
  if (isAlive && isMarking && view.barrier) {
    shade(object);
    write(collector.dirty, 1);
  }
  unlock(collector.lock);
  return isAlive;
}

/** A later object at the same address was born after a sweep that the handle has not seen. */
function isOriginal(object: number, epoch: number, judged: number): boolean {
  return typeOf(object) !== TYPE.free && ((birthOf(object) - epoch - 1) & BIRTH_MASK) >= judged - epoch;
}
