// Happens-before edges. A point is a clock that actors release into and acquire from. Each word of the heap can have one.

import { int, struct } from "../mem/struct.ts";
import { Actor, currentActor, endTime, lockActor, unlockActor } from "./actors.ts";
import { addTime, assign, CLOCK_FIELDS, Clock, freeTimes, merge, mergeAndReplace, newSerial, swap } from "./clocks.ts";
import { listener } from "./journal.ts";
import { compareExchange, freeBlock, lock, newBlock, noteOf, shadow, sizeClassFor, unlock } from "./memory.ts";

export const Point = struct("point", {
  ...CLOCK_FIELDS,
  /** The serial of an actor that knows all that it does. */
  knownTo: int,
  /** The serial of an actor, and the version of that one's clock that it has. */
  giver: int,
  givenVersion: int,
});
const POINT_CLASS = sizeClassFor(Point.layout.words);

function newPoint(): number {
  const point = newBlock(POINT_CLASS);
  shadow[point + Point.serial] = newSerial();
  return point;
}

export function freePoint(point: number): void {
  freeTimes(point);
  freeBlock(point, POINT_CLASS);
}

export function pointAt(address: number): number {
  const note = noteOf(address);
  if (shadow[note] !== 0) return shadow[note];
  const point = newPoint();
  if (compareExchange(note, 0, point) !== 0) freePoint(point);
  return shadow[note];
}

function flow(from: number, to: number): void {
  listener.journal?.flow(shadow[from + Clock.serial], shadow[to + Clock.serial]);
}

function forgetShortcuts(point: number): void {
  shadow[point + Point.knownTo] = 0;
  shadow[point + Point.giver] = 0;
}

/** The two that are for locks leave no trace in the journal. */
export function releaseLock(point: number): void {
  const actor = currentActor();
  const serial = shadow[actor + Actor.serial];
  lockActor(actor);
  lock(point + Point.lock);
  if (shadow[point + Point.giver] !== serial || shadow[point + Point.givenVersion] !== shadow[actor + Actor.version]) {
    merge(point, actor);
    shadow[point + Point.giver] = serial;
    shadow[point + Point.givenVersion] = shadow[actor + Actor.version];
  }
  addTime(point, shadow[actor + Actor.time]);
  if (shadow[point + Point.knownTo] !== serial) shadow[point + Point.knownTo] = 0;
  unlock(point + Point.lock);
  unlockActor(actor);
  endTime(actor);
}

export function acquireLock(point: number): void {
  const actor = currentActor();
  if (shadow[point + Point.knownTo] === shadow[actor + Actor.serial]) return;
  lockActor(actor);
  lock(point + Point.lock);
  if (merge(actor, point)) shadow[actor + Actor.version]++;
  shadow[point + Point.knownTo] = shadow[actor + Actor.serial];
  unlock(point + Point.lock);
  unlockActor(actor);
}

export function release(point: number): void {
  flow(currentActor(), point);
  releaseLock(point);
}

export function acquire(point: number): void {
  if (shadow[point + Point.knownTo] !== shadow[currentActor() + Actor.serial]) flow(point, currentActor());
  acquireLock(point);
}

/** Makes a clock that nobody else is using a copy of the running actor's. */
export function handOver(clock: number): void {
  const actor = currentActor();
  flow(actor, clock);
  lockActor(actor);
  assign(clock, actor);
  addTime(clock, shadow[actor + Actor.time]);
  unlockActor(actor);
  endTime(actor);
}

/** The running actor learns what a clock knows that nobody else is using. */
export function takeOver(clock: number): void {
  const actor = currentActor();
  flow(clock, actor);
  lockActor(actor);
  if (merge(actor, clock)) shadow[actor + Actor.version]++;
  unlockActor(actor);
}

/** The same two at once. The point does not get back what it has given. */
export function trade(point: number): void {
  const actor = currentActor();
  flow(actor, point);
  flow(point, actor);
  lockActor(actor);
  if (mergeAndReplace(actor, point)) shadow[actor + Actor.version]++;
  addTime(point, shadow[actor + Actor.time]);
  unlockActor(actor);
  endTime(actor);
}

export function swapPoints(first: number, second: number): void {
  flow(first, second);
  flow(second, first);
  swap(first, second);
  forgetShortcuts(first);
  forgetShortcuts(second);
}

/** A clock as a value of this thread, which V8 frees. */
export interface Snapshot {
  serial: number;
  /** Of the actor that it is from. */
  owner: number;
  version: number;
  time: number;
  times: number[];
}

let last: Snapshot | undefined;

export function snapshot(): Snapshot {
  const actor = currentActor();
  const owner = shadow[actor + Actor.serial];
  const version = shadow[actor + Actor.version];
  const times = last?.owner === owner && last.version === version ? last.times : timesOf(actor);
  last = { serial: newSerial(), owner, version, time: shadow[actor + Actor.time], times };
  listener.journal?.flow(owner, last.serial);
  endTime(actor);
  return last;
}

function timesOf(clock: number): number[] {
  const times: number[] = [];
  for (let slot = 0, first = shadow[clock + Clock.times]; slot < shadow[clock + Clock.length]; slot++)
    if (shadow[first + slot] !== 0) times.push(shadow[first + slot]);
  return times;
}

export function acquireSnapshot({ serial, owner, time, times }: Snapshot): void {
  const actor = currentActor();
  if (owner === shadow[actor + Actor.serial]) return;
  listener.journal?.flow(serial, shadow[actor + Actor.serial]);
  lockActor(actor);
  for (let i = 0; i < times.length; i++) addTime(actor, times[i]);
  addTime(actor, time);
  shadow[actor + Actor.version]++;
  unlockActor(actor);
}

const released = new WeakMap<object, Snapshot>();

export function releaseTo(object: object): void {
  released.set(object, snapshot());
}

export function acquireFrom(object: object): void {
  const known = released.get(object);
  if (known !== undefined) acquireSnapshot(known);
}
