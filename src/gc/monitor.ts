// The collector's part of sysmon. Ps that run goroutines and do not allocate come by the collector
// only when they are asked to.

import { heap } from "../heap/layout.ts";
import { SPAN_CLASSES } from "../heap/size-classes.ts";
import { Cache } from "../heap/state.ts";
import { fetchOr, load, peek, peekFloat, poke } from "../mem/atomics.ts";
import { logEvent } from "../mem/debug-log.ts";
import { lock, unlock } from "../mem/lock.ts";
import { debug, read, write } from "../mem/memory.ts";
import { at } from "../mem/struct.ts";
import { P, procAt, REQUEST, STATUS } from "../sched/layout.ts";
import { procCount, threadCount } from "../sched/state.ts";
import { request, totalAsleepMs } from "../sched/wake.ts";
import { fillBucket } from "./limiter.ts";
import { collector, Marker, PHASE, totalHeapMs, totalMs } from "./state.ts";

const REMIND_EVERY_MS = 1;
const FORCE_EVERY_MS = 120_000;

export function remindWorkers(time: number): number {
  const phase = peek(collector.phase); // The next tick looks again.
  if (phase === PHASE.off ? peek(heap.sweepCursor) >= SPAN_CLASSES : phase !== PHASE.mark) return Infinity;
  for (let i = 0; i < threadCount(); i++) {
    if (peek(at(procAt(i), P.status)) === STATUS.running) fetchOr(at(procAt(i), P.requests), REQUEST.collector);
  }
  return time + REMIND_EVERY_MS;
}

/** So that a program that has stopped allocating still gets its garbage collected and finalized. */
export function forcePeriodically(time: number): number {
  const due = peekFloat(collector.lastEndedAt) + FORCE_EVERY_MS;
  if (time < due) return due;
  if (load(collector.gcPercent) >= 0 && debug.sbrk === 0) {
    lock(collector.lock);
    if (read(collector.phase) === PHASE.off) write(collector.wanted, read(collector.cycle) + 1);
    unlock(collector.lock);
    request(procAt(0), REQUEST.collector);
  }
  return time + FORCE_EVERY_MS;
}

const UPDATE_LIMITER_EVERY_MS = 10;
const limiter = { fillMs: 0, at: 0, idleMs: 0, collectorMs: 0 };

/** While every P sleeps the bucket does not change, so this never keeps sysmon awake. */
export function updateLimiter(time: number): number {
  if (time - limiter.at < UPDATE_LIMITER_EVERY_MS) return Infinity;
  const idleMs = totalAsleepMs() + totalMs(Marker.totalIdleMs);
  const collectorMs =
    totalMs(Marker.totalAssistMs, Marker.totalDedicatedMs, Marker.totalFractionalMs, Marker.totalPauseMs) +
    totalHeapMs(Cache.sweepMs) +
    totalHeapMs(Cache.scavengeMs);
  const { fillMs, limiting } = fillBucket(limiter.fillMs, procCount(), {
    totalMs: (time - limiter.at) * threadCount(),
    idleMs: idleMs - limiter.idleMs,
    collectorMs: collectorMs - limiter.collectorMs,
  });
  Object.assign(limiter, { fillMs, at: time, idleMs, collectorMs });
  if (limiting !== (read(heap.limiting) !== 0))
    logEvent(`the limiter of the collector's CPU time is ${limiting ? "on" : "off"}`);
  poke(heap.limiting, limiting ? 1 : 0);
  if (limiting) poke(collector.lastLimited, peek(collector.cycle));
  return Infinity;
}
