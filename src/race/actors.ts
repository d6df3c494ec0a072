// An actor is what has a clock and does one thing after another: a goroutine, with its calls without `await` and the
// callbacks that it has set up. JavaScript orders those among themselves.
//
// An actor that has callbacks may be at work on two threads at once. It is then `isOnLoop`: its clock has room for
// every slot, so it never moves, and changes under its lock.

import { floats } from "../mem/memory.ts";
import { int, NONE, struct } from "../mem/struct.ts";
import { G } from "../sched/layout.ts";
import { thread } from "../sched/state.ts";
import { addTime, CLOCK_FIELDS, freeTimes, lengthen, newSerial, slotOf } from "./clocks.ts";
import { SLOTS } from "./layout.ts";
import { fetchAdd, freeBlock, lock, newBlock, noteOf, shadow, sizeClassFor, unlock } from "./memory.ts";
import { leaveSlot, newTime } from "./slots.ts";

export const Actor = struct("actor", {
  ...CLOCK_FIELDS,
  /** Its own latest time, which its clock need not have. */
  time: int,
  /** It has released nothing since that time began, so the time goes on. */
  isOpen: int,
  /** Goes up whenever its clock learns something. */
  version: int,
  references: int,
  isOnLoop: int,
  /** That of its goroutine. The accesses of an actor without a positive one are not checked. */
  id: int,
  createdAt: int,
});
const ACTOR_CLASS = sizeClassFor(Actor.layout.words);

/** In place of a time: nothing is checked. */
export const UNCHECKED = -1;

/** Both are zero until they are needed. Each release ends the present time. */
export const current = { actor: 0, time: 0, unchecked: 0 };

/** Filled in by callbacks.ts. */
export const loop = { actorOfCallback: (): number => 0 };

export function newActor(id: number, createdAt: number): number {
  const actor = newBlock(ACTOR_CLASS);
  shadow[actor + Actor.serial] = newSerial();
  shadow[actor + Actor.references] = 1;
  shadow[actor + Actor.id] = id;
  shadow[actor + Actor.createdAt] = createdAt;
  return actor;
}

export function keepActor(actor: number): void {
  fetchAdd(actor + Actor.references, 1);
}

export function dropActor(actor: number): void {
  if (fetchAdd(actor + Actor.references, -1) > 1) return;
  leaveSlot(shadow[actor + Actor.time]);
  freeTimes(actor);
  freeBlock(actor, ACTOR_CLASS);
}

export function idOf(g: number): number {
  return g === NONE ? 0 : floats[(g + G.id) >> 1];
}

/** The note of a goroutine's second word has its actor, negated so that it is not taken for a clock. */
export function actorOf(g: number): number {
  return 0 - shadow[noteOf(g + 1)];
}

export function setActor(g: number, actor: number): void {
  shadow[noteOf(g + 1)] = 0 - actor;
}

export function putOnLoop(actor: number): void {
  if (shadow[actor + Actor.isOnLoop] !== 0) return;
  const length = shadow[actor + Actor.length];
  lengthen(actor, SLOTS);
  // Every clock that learns from this one would become as long.
  shadow[actor + Actor.length] = length;
  shadow[actor + Actor.isOnLoop] = 1;
}

export function currentActor(): number {
  current.actor ||= thread.current === NONE ? loop.actorOfCallback() : actorOf(thread.current);
  return current.actor;
}

export function forgetCurrent(): void {
  current.actor = 0;
  current.time = 0;
}

export function lockActor(actor: number): void {
  if (shadow[actor + Actor.isOnLoop] !== 0) lock(actor + Actor.lock);
}

export function unlockActor(actor: number): void {
  if (shadow[actor + Actor.isOnLoop] !== 0) unlock(actor + Actor.lock);
}

/** Sets and returns `current.time`. */
export function beginTime(): number {
  const actor = currentActor();
  current.time = UNCHECKED;
  if (shadow[actor + Actor.id] <= 0 || current.unchecked > 0) return UNCHECKED;
  if (shadow[actor + Actor.isOpen] !== 0) {
    current.time = shadow[actor + Actor.time];
    return current.time;
  }
  lockActor(actor);
  const last = shadow[actor + Actor.time];
  const time = newTime(last, actor, shadow[actor + Actor.id]);
  if (time !== 0) {
    if (last !== 0 && slotOf(time) !== slotOf(last)) {
      addTime(actor, last);
      shadow[actor + Actor.version]++;
    }
    shadow[actor + Actor.time] = time;
    shadow[actor + Actor.isOpen] = 1;
    current.time = time;
  }
  unlockActor(actor);
  return current.time;
}

/** Called when the running actor's time has become known to others. */
export function endTime(actor: number): void {
  shadow[actor + Actor.isOpen] = 0;
  current.time = 0;
}

export function withoutChecks<T>(action: () => T): T {
  current.unchecked++;
  current.time = UNCHECKED;
  try {
    return action();
  } finally {
    current.unchecked--;
    current.time = 0;
  }
}
