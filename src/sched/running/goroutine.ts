// A goroutine's birth and death. Dead goroutines wait on a per-P list for reuse, with their stacks.
// The collector does not follow that list, and has it dropped when it scans the P's roots.

import { allocate } from "../../heap/allocate.ts";
import { setRef } from "../../heap/barrier.ts";
import { GOROUTINE_CLASS, GOROUTINE_WORDS } from "../../heap/size-classes.ts";
import { forEachSpan, Span, slotsEnd } from "../../heap/span.ts";
import { view } from "../../heap/state.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { lengthOf } from "../../heap/vector.ts";
import { fetchAdd, peek } from "../../mem/atomics.ts";
import { fatal } from "../../mem/fatal.ts";
import { bump, bumpFloat, get, getFloat, set, setFloat } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, NONE, type None } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { forgetLocks } from "../background/held-locks.ts";
import { DEAD, G, P, procAt, RUNNABLE, sched } from "../layout.ts";
import { proc, threadCount } from "../state.ts";

const G_TYPE = defineType(TYPE.goroutine, G.layout, GOROUTINE_CLASS);
const ID_BATCH = 64;
/** A P takes twice as many batches each time, so that ids stay small and a busy P comes seldom. */
const MAX_BATCHES = 64;
export const MAIN_ID = 1;
export const SYSTEM_ID = -1;
/** A longer stack is not kept for reuse. */
const MAX_SPARE_STACK = 128;
const MAX_SPARE_GOROUTINES = 1024;

const spare = { first: NONE as G | None, nextId: 0, idsLeft: 0, batches: 0 };

export function nextId(): number {
  if (spare.idsLeft-- === 0) {
    spare.batches = Math.min(2 * spare.batches || 1, MAX_BATCHES);
    spare.nextId = MAIN_ID + 1 + (fetchAdd(sched.idBatches, spare.batches) >>> 0) * ID_BATCH;
    spare.idsLeft = spare.batches * ID_BATCH - 1;
  }
  return spare.nextId++;
}

/** A runnable goroutine with no frames, in no queue. */
export function newGoroutine(id: number, createdAt: number): G {
  let g = spare.first;
  if (g === NONE) g = allocate(G_TYPE);
  else {
    spare.first = get(g, G.next);
    bump(proc, P.freeGoroutines, -1);
  }
  setFloat(g, G.id, id);
  set(g, G.createdAt, createdAt);
  set(g, G.lastProc, proc);
  set(g, G.status, RUNNABLE);
  if (id > 0) bumpFloat(proc, P.started, 1);
  return g;
}

export function endGoroutine(g: G): void {
  if (getFloat(g, G.id) > 0) bumpFloat(proc, P.finished, 1);
  if (lengthOf(get(g, G.stack)) > MAX_SPARE_STACK) setRef(g, G.stack, NONE);
  // The collector passes over dead goroutines, but this one may be used again before the cycle ends.
  if (view.barrier) upcalls.collector.shade(g);
  set(g, G.pin, 0);
  set(g, G.lockDepth, 0);
  set(g, G.waker, 0);
  set(g, G.yieldedAt, 0);
  forgetLocks(g);
  if (RACE) race.ending(g);
  set(g, G.status, DEAD);
  if (get(proc, P.freeGoroutines) >= MAX_SPARE_GOROUTINES) return;
  set(g, G.next, spare.first);
  spare.first = g;
  bump(proc, P.freeGoroutines, 1);
}

export function dropSpareGoroutines(): void {
  spare.first = NONE;
  set(proc, P.freeGoroutines, 0);
}

/** A goroutine in the wrong state has been lost, or is being run twice. */
export function changeStatus(g: G, from: number, to: number): void {
  if (get(g, G.status) !== from)
    fatal("bad goroutine status", `goroutine ${getFloat(g, G.id)} has status ${get(g, G.status)}, not ${from}`);
  set(g, G.status, to);
}

/** The sum of one of the Ps' counters. It is exact only while they stand still. */
export function sumOverProcs(counter: typeof P.started): number {
  let sum = 0;
  for (let i = 0; i < threadCount(); i++) sum += getFloat(procAt(i), counter);
  return sum;
}

export function numGoroutine(): number {
  const finished = sumOverProcs(P.finished);
  return sumOverProcs(P.started) - finished;
}

export function forEachGoroutineIn(span: Span, visit: (g: G) => void): void {
  if (get(span, Span.spanClass) !== GOROUTINE_CLASS) return;
  for (let g = get(span, Span.start) as G; g < slotsEnd(span); g = (g + GOROUTINE_WORDS) as G) {
    // One that comes to life unseen is marked by its creator.
    const status = peek(at(g, G.status));
    if (status > DEAD) visit(g);
  }
}

export function forEachGoroutine(visit: (g: G) => void): void {
  forEachSpan((span) => forEachGoroutineIn(span, visit));
}

/** Every goroutine that is not dead, in order of id. */
export function allGoroutines(): G[] {
  const all: G[] = [];
  forEachGoroutine((g) => all.push(g));
  return all.sort((a, b) => getFloat(a, G.id) - getFloat(b, G.id));
}
