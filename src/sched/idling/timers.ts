// Each P has a four-way heap of timers under a lock of its own, so that other Ps can run them.
// The times are kept in a block beside the heap, and sifting reads nothing else.

import { allocate } from "../../heap/allocate.ts";
import { initRef, setRef, storeWord } from "../../heap/barrier.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { type Block, blockData, lengthOf, newBlock, newVector, slotOf, type Vector } from "../../heap/vector.ts";
import { copyWords, load, peek, peekFloat, poke } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { floats, get, read, set, setFloat } from "../../mem/memory.ts";
import type { Word } from "../../mem/struct.ts";
import { at, type FloatAddress, float, int, link, NONE, type Ref, struct, value } from "../../mem/struct.ts";
import { P, procAt, STATUS, sched } from "../layout.ts";
import { proc, thread, threadCount } from "../state.ts";
import { ensureAwake, wakeP } from "./wake.ts";

export type Timer = Ref<"timer">;
export const Timer = struct("timer", {
  header: int,
  action: int,
  target: value,
  /** The P whose heap it is in, or NONE. Guarded by that P's timer lock, like `index`. */
  owner: link<"P">(),
  index: int,
  /** Raised by whoever stops it, so that an action that has already left the heap can tell. */
  generation: int,
  period: float,
});
const TIMER_TYPE = defineType(TYPE.timer, Timer.layout);

/** Runs with no lock held. `generation` is the one that the timer had in the heap. */
type Action = (timer: Timer, when: number, generation: number) => void;
const actions: Action[] = [];

export function timerAction(action: Action): number {
  return actions.push(action) - 1;
}

export function newTimer(action: number, target: Word): Timer {
  const timer = allocate(TIMER_TYPE);
  set(timer, Timer.action, action);
  initRef(timer, Timer.target, target);
  return timer;
}

const ARITY = 4;
const MIN_CAPACITY = 62;

function timesOf(p: P): number {
  return blockData(get(p, P.timerTimes) as Block) >> 1;
}

function timerAt(p: P, index: number): Timer {
  return read(slotOf<Timer>(get(p, P.timers) as Vector, index));
}

function place(p: P, index: number, timer: Timer, when: number): void {
  storeWord(slotOf<Timer>(get(p, P.timers) as Vector, index), timer);
  floats[timesOf(p) + index] = when;
  set(timer, Timer.index, index);
}

/** Fills the hole at `start` with a timer, moving the hole up or down to where the timer belongs. */
function settle(p: P, start: number, timer: Timer, when: number): void {
  const times = timesOf(p);
  const count = get(p, P.timerCount);
  let hole = start;
  while (hole > 0) {
    const parent = ((hole - 1) / ARITY) | 0;
    if (floats[times + parent] <= when) break;
    place(p, hole, timerAt(p, parent), floats[times + parent]);
    hole = parent;
  }
  for (let first = hole * ARITY + 1; first < count; first = hole * ARITY + 1) {
    let least = first;
    for (let child = first + 1; child < first + ARITY && child < count; child++) {
      if (floats[times + child] < floats[times + least]) least = child;
    }
    if (floats[times + least] >= when) break;
    place(p, hole, timerAt(p, least), floats[times + least]);
    hole = least;
  }
  place(p, hole, timer, when);
  setFloat(p, P.timerWhen, floats[times]);
}

function resize(p: P, capacity: number): void {
  const count = get(p, P.timerCount);
  const timers = newVector(capacity);
  const times = newBlock(TYPE.bytes, capacity * 8);
  if (count > 0) {
    // The barrier below shades the old vector, and with it all that was copied from there.
    copyWords(slotOf(timers, 0), slotOf(get(p, P.timers) as Vector, 0), count);
    copyWords(blockData(times), timesOf(p) * 2, count * 2);
  }
  setRef(p, P.timers, timers);
  setRef(p, P.timerTimes, times);
}

/** Adds a timer that is in no heap to this P's. */
export function addTimer(timer: Timer, when: number): void {
  ensureAwake();
  lock(at(proc, P.timerLock));
  const count = get(proc, P.timerCount);
  const capacity = lengthOf(get(proc, P.timers));
  if (count === capacity || capacity > 8 * count + 1024) resize(proc, Math.max(MIN_CAPACITY, 2 * count));
  poke(at(timer, Timer.owner), proc);
  poke(at(proc, P.timerCount), count + 1);
  settle(proc, count, timer, when);
  if (get(timer, Timer.index) === 0) thread.timersUnwatched = true;
  unlock(at(proc, P.timerLock));
}

function remove(p: P, timer: Timer): void {
  const last = get(p, P.timerCount) - 1;
  const moved = timerAt(p, last);
  poke(at(timer, Timer.owner), NONE);
  poke(at(p, P.timerCount), last);
  if (moved !== timer) settle(p, get(timer, Timer.index), moved, floats[timesOf(p) + last]);
  storeWord(slotOf<number>(get(p, P.timers) as Vector, last), NONE);
}

/** Takes a timer out of its heap, if it is in one. The caller keeps others from adding it meanwhile. */
export function stopTimer(timer: Timer): void {
  const p = load(at(timer, Timer.owner));
  if (p !== NONE) {
    lock(at(p, P.timerLock));
    if (get(timer, Timer.owner) === p) remove(p, timer);
    unlock(at(p, P.timerLock));
  }
  set(timer, Timer.generation, get(timer, Timer.generation) + 1);
}

/**
 * When a P's earliest timer is due, or Infinity. A stale answer about another P is harmless: its
 * owner looks after a new earliest timer, by sleeping no longer or by waking a watcher.
 */
export function nextTimer(p: P): number {
  return peek(at(p, P.timerCount)) === 0 ? Infinity : peekFloat((p + P.timerWhen) as FloatAddress);
}

/** When a P's latest timer is due, or zero. It must stand still. */
export function lastTimer(p: P): number {
  let latest = 0;
  for (let i = 0; i < get(p, P.timerCount); i++) latest = Math.max(latest, floats[timesOf(p) + i]);
  return latest;
}

/** So that a flood of timers leaves time for the goroutines that they wake. */
const MAX_RUN = 64;

/** Runs timers of any P that are due at `time`, and returns whether there were any. */
export function runTimers(p: P, time: number): boolean {
  let count = 0;
  while (count < MAX_RUN && nextTimer(p) <= time) {
    lock(at(p, P.timerLock));
    const when = get(p, P.timerCount) === 0 ? Infinity : floats[timesOf(p)];
    if (when > time) {
      unlock(at(p, P.timerLock));
      break;
    }
    const timer = timerAt(p, 0);
    const generation = get(timer, Timer.generation);
    remove(p, timer);
    unlock(at(p, P.timerLock));
    actions[get(timer, Timer.action)](timer, when, generation);
    count++;
  }
  return count > 0;
}

/** The earliest timer of the Ps that are awake, which may be too busy to run it. */
export function nextBusyTimer(): number {
  let earliest = Infinity;
  for (let i = 0; i < threadCount(); i++) {
    // A P's status changes far more often than its timers, and so costs a cache line to read.
    const when = nextTimer(procAt(i));
    if (when >= earliest) continue;
    const status = peek(at(procAt(i), P.status));
    if (status === STATUS.running || status === STATUS.waking) earliest = when;
  }
  return earliest;
}

/** An idle P sleeps only until its own next timer. One of them, the watcher, also covers the busy Ps. */
export function ensureWatcher(): void {
  thread.timersUnwatched = false;
  if (load(sched.npidle) === 0) return;
  if (nextBusyTimer() < (load(sched.watcher) === 0 ? Infinity : peekFloat(sched.watchUntil))) wakeP();
}
