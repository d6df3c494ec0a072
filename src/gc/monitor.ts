// The collector's part of sysmon. Ps that run goroutines and do not allocate come by the collector
// only when they are asked to.

import { heap } from "../heap/layout.ts";
import { SPAN_CLASSES } from "../heap/size-classes.ts";
import { Cache, cacheOf } from "../heap/state.ts";
import { fetchOr, load, peek, peekFloat, poke } from "../mem/atomics.ts";
import { lock, unlock } from "../mem/lock.ts";
import { debug, read, write } from "../mem/memory.ts";
import { logEvent } from "../mem/records/debug-log.ts";
import { at, NONE } from "../mem/struct.ts";
import { request, requestOfAll } from "../sched/idling/wake.ts";
import { P, procAt, REQUEST, STATUS } from "../sched/layout.ts";
import { procCount, threadCount } from "../sched/state.ts";
import { URGE_AFTER_MS, urgeLateProcs, urgeLoopingProcs } from "./marking/urge.ts";
import { fillBucket } from "./pacing/limiter.ts";
import { collector, PHASE } from "./state.ts";

const REMIND_EVERY_MS = 1;
/** For a periodic cycle, which sleeping Ps do bit by bit. */
const WAKE_EVERY_MS = 10;

const PERIOD_MS = Math.max(WAKE_EVERY_MS, debug.gcperiod);

const reminders = { wokenAt: 0 };

export function remindWorkers(time: number): number {
  const phase = peek(collector.phase); // The next tick looks again.
  if (phase === PHASE.off && peek(heap.sweepCursor) >= SPAN_CLASSES) return Infinity;
  if (phase !== PHASE.off && phase !== PHASE.mark) {
    if (time - peekFloat(collector.phaseStartedAt) > URGE_AFTER_MS) urgeLateProcs();
    return time + REMIND_EVERY_MS;
  }
  if (phase === PHASE.mark) urgeLoopingProcs();
  if (peek(collector.isPeriodic) !== 0) {
    if (time >= reminders.wokenAt + WAKE_EVERY_MS) {
      reminders.wokenAt = time;
      requestOfAll(REQUEST.collector);
    }
    return reminders.wokenAt + WAKE_EVERY_MS;
  }
  for (let i = 0; i < threadCount(); i++) {
    if (peek(at(procAt(i), P.status)) === STATUS.running) fetchOr(at(procAt(i), P.requests), REQUEST.collector);
  }
  return time + REMIND_EVERY_MS;
}

/** So that a program that has stopped allocating still gets its garbage collected and finalized. */
export function forcePeriodically(time: number): number {
  const due = peekFloat(collector.lastEndedAt) + PERIOD_MS;
  if (time < due) return due;
  if (load(collector.gcPercent) >= 0 && debug.sbrk === 0) {
    lock(collector.lock);
    const isDue = read(collector.phase) === PHASE.off && read(collector.isPeriodOver) === 0;
    if (isDue) write(collector.isPeriodOver, 1);
    unlock(collector.lock);
    if (isDue) request(procAt(0), REQUEST.collector);
  }
  return time + PERIOD_MS;
}

const UPDATE_LIMITER_EVERY_MS = 10;
/** A look stands for no more than this, since sysmon may have slept or lost its core. */
const MAX_SAMPLE_MS = 20;
const limiter = { fillMs: 0, updatedAt: 0, sampledAt: 0, usage: { programMs: 0, collectorMs: 0 } };

/** Sums of wall time would count what a P spends on waking up, or waits for a core in between, as the program's. */
function sampleProcs(time: number): void {
  const ms = Math.min(time - limiter.sampledAt, MAX_SAMPLE_MS);
  limiter.sampledAt = time;
  for (let i = 0; i < threadCount(); i++) {
    if (peek(at(cacheOf(i), Cache.collecting)) > 0) limiter.usage.collectorMs += ms;
    else if (peek(at(procAt(i), P.current)) !== NONE) limiter.usage.programMs += ms;
  }
}

/** While every P sleeps the bucket does not change, so this never keeps sysmon awake. */
export function updateLimiter(time: number): number {
  if (peek(collector.cycle) === 0) return Infinity;
  sampleProcs(time);
  if (time - limiter.updatedAt < UPDATE_LIMITER_EVERY_MS) return Infinity;
  const { fillMs, limiting } = fillBucket(limiter.fillMs, procCount(), limiter.usage);
  Object.assign(limiter, { fillMs, updatedAt: time, usage: { programMs: 0, collectorMs: 0 } });
  if (limiting !== (read(heap.limiting) !== 0))
    logEvent(`the limiter of the collector's CPU time is ${limiting ? "on" : "off"}`);
  poke(heap.limiting, limiting ? 1 : 0);
  if (limiting) poke(collector.lastLimited, peek(collector.cycle));
  return Infinity;
}
