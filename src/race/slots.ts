// Gives goroutines their slots and their times. Once all slots have been taken, several goroutines have the same one. They then count as
// ordered, so that can hide a race and never makes one up.

import { printLine } from "../mem/output.ts";
import { int, LINE_WORDS, struct } from "../mem/struct.ts";
import { Clock, slotOf, timeIn } from "./clocks.ts";
import { SLOT_HISTORY, SLOTS, Top } from "./layout.ts";
import { compareExchange, exchange, fetchAdd, shadow } from "./memory.ts";

/** `onlyId` is that of its one goroutine so far, or negative. */
const Slot = struct("slot", { count: int, users: int, onlyId: int });
const MAX_COUNT = 2 ** 31 / SLOTS - 2 ** 16;
/** How many slots a goroutine tries before it shares one. */
const TRIES = 8;

function slotAt(slot: number): number {
  return Top.slots + slot * LINE_WORDS;
}

export function latestTime(slot: number): number {
  return shadow[slotAt(slot) + Slot.count] * SLOTS + slot;
}

function isUsedUp(slot: number): boolean {
  return shadow[slotAt(slot) + Slot.count] >= MAX_COUNT;
}

/** A slot that has had no time yet may be on its way to its first user. */
function knowsAllOf(clock: number, slot: number): boolean {
  const latest = latestTime(slot);
  return latest >= SLOTS && timeIn(clock, slot) === latest && !isUsedUp(slot);
}

/** A slot that nobody uses and that `clock` knows all about costs nothing to take over, and keeps clocks short. */
function takeKnownSlot(clock: number): number {
  const length = shadow[clock + Clock.length];
  const first = shadow[clock + Clock.serial] >>> 0;
  for (let i = 0; i < length && i < TRIES; i++) {
    const slot = (first + i) % length;
    if (!knowsAllOf(clock, slot) || compareExchange(slotAt(slot) + Slot.users, 0, 1) !== 0) continue;
    // Another goroutine may have come and gone between the look and the swap.
    if (knowsAllOf(clock, slot)) return slot;
    fetchAdd(slotAt(slot) + Slot.users, -1);
  }
  return -1;
}

function takeNextSlot(): number {
  for (let tries = 0; tries < SLOTS + TRIES; tries++) {
    const slot = slotOf(fetchAdd(Top.slotsTaken, 1));
    if (isUsedUp(slot) || (shadow[slotAt(slot) + Slot.users] !== 0 && tries < TRIES)) continue;
    fetchAdd(slotAt(slot) + Slot.users, 1);
    return slot;
  }
  if (exchange(Top.isOutOfTimes, 1) === 0)
    printLine("gort: warning: the race detector has used up its clocks, and checks nothing from here on");
  return -1;
}

export function leaveSlot(time: number): void {
  if (time !== 0) fetchAdd(slotAt(slotOf(time)) + Slot.users, -1);
}

/** A time that nobody knows of yet, for a goroutine whose last one was `last`. Zero if there are no more. */
export function newTime(last: number, clock: number, id: number): number {
  let slot = slotOf(last);
  if (last === 0 || isUsedUp(slot)) {
    if (shadow[Top.isOutOfTimes] !== 0) return 0;
    leaveSlot(last);
    slot = takeKnownSlot(clock);
    if (slot < 0) slot = takeNextSlot();
    if (slot < 0) return 0;
    shadow[slotAt(slot) + Slot.onlyId] = shadow[slotAt(slot) + Slot.onlyId] === 0 ? id : -1;
  }
  const count = fetchAdd(slotAt(slot) + Slot.count, 1) + 1;
  shadow[Top.slotHistories + slot * SLOT_HISTORY + (count & (SLOT_HISTORY - 1))] = id;
  return count * SLOTS + slot;
}

/** The id of the goroutine that has had a time, or zero if that is forgotten. */
export function goroutineAt(time: number): number {
  const slot = slotOf(time);
  const count = (time - slot) / SLOTS;
  if (shadow[slotAt(slot) + Slot.count] - count >= SLOT_HISTORY) return Math.max(0, shadow[slotAt(slot) + Slot.onlyId]);
  return shadow[Top.slotHistories + slot * SLOT_HISTORY + (count & (SLOT_HISTORY - 1))];
}
