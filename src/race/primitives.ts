// The edges of Go's memory model, for goroutines, channels and locks.
//
// A goroutine that blocks on a channel leaves its clock in its own point, its _box_. Whoever completes its operation
// trades with that box, and the goroutine takes what it finds there when it goes on.

import { isPointer } from "../heap/word.ts";
import { setFloat, words } from "../mem/memory.ts";
import type { Hold } from "../mem/race.ts";
import { NONE } from "../mem/struct.ts";
import { G } from "../sched/layout.ts";
import { thread } from "../sched/state.ts";
import { WAIT } from "../sched/wait-reasons.ts";
import { Channel } from "../sync/channels/channel.ts";
import {
  actorOf,
  current,
  currentActor,
  dropActor,
  forgetCurrent,
  idOf,
  keepActor,
  newActor,
  setActor,
} from "./actors.ts";
import { forgetViews } from "./buffers.ts";
import { followCallbacks } from "./callbacks.ts";
import { addTime } from "./clocks.ts";
import {
  acquire,
  acquireLock,
  freePoint,
  handOver,
  pointAt,
  release,
  releaseLock,
  swapPoints,
  takeOver,
  trade,
} from "./edges.ts";
import { listener } from "./journal.ts";
import { SLOTS } from "./layout.ts";
import { noteOf, shadow } from "./memory.ts";
import { latestTime } from "./slots.ts";
import { calls } from "./stacks.ts";

export function starting(g: number): void {
  const actor = newActor(idOf(g), words[g + G.createdAt]);
  handOver(actor);
  setActor(g, actor);
  if (idOf(g) <= 1) return;
  listener.journal?.progress();
  if (listener.journal?.listens) listener.journal.tell(`starts goroutine ${idOf(g)}`, 0, "");
}

export function calling(g: number): void {
  keepActor(currentActor());
  setActor(g, currentActor());
}

export function running(g: number): void {
  calls.depth = 0;
  calls.under = g as G;
  forgetViews();
  if (idOf(g) > 0) followCallbacks();
}

export function switching(next: number): void {
  listener.journal?.switching(next);
  forgetCurrent();
  if (next === NONE) calls.under = NONE;
}

export function ending(g: number): void {
  const box = noteOf(g);
  if (shadow[box] !== 0) freePoint(shadow[box]);
  shadow[box] = 0;
  dropActor(actorOf(g));
}

export function restarting(id: number, origin: number): void {
  const g = thread.current as G;
  dropActor(actorOf(g));
  setFloat(g, G.id, id);
  setActor(g, newActor(id, words[g + G.createdAt]));
  forgetCurrent();
  acquire(pointAt(origin));
}

/** Nobody has the object any more, so all that was done with it is over. */
export function finalizing(g: number): void {
  for (let slot = 0; slot < SLOTS; slot++) if (latestTime(slot) >= SLOTS) addTime(actorOf(g), latestTime(slot));
}

export function armed(timer: number): void {
  release(pointAt(timer));
}

export function inTimer(timer: number, action: () => void): void {
  const actor = newActor(0, 0);
  forgetCurrent();
  current.actor = actor;
  acquire(pointAt(timer));
  action();
  forgetCurrent();
  dropActor(actor);
}

export function locking(lock: number, hold: Hold): void {
  listener.journal?.lock("wants", lock, hold);
}

/** The readers of an RWMutex release into the point of its third word, which only writers acquire. */
const FROM_READERS = 2;

export function locked(lock: number, hold: Hold): void {
  (hold === "permit" ? acquire : acquireLock)(pointAt(lock));
  listener.journal?.lock("takes", lock, hold);
}

export function unlocking(lock: number, hold: Hold): void {
  listener.journal?.lock("leaves", lock, hold);
  (hold === "permit" ? release : releaseLock)(pointAt(hold === "shared" ? lock + FROM_READERS : lock));
}

export function excludedReaders(lock: number): void {
  acquireLock(pointAt(lock + FROM_READERS));
}

export function admittingReaders(lock: number): void {
  releaseLock(pointAt(lock));
}

function usesBox(reason: number): boolean {
  return reason <= WAIT.select || reason === WAIT["sync.Cond.Wait"] || reason === WAIT["barrier wait"];
}

export function waking(g: number): void {
  if (usesBox(words[g + G.waitReason])) handOver(pointAt(g));
}

export function resumed(g: number): void {
  const reason = words[g + G.waitReason];
  const object = words[g + G.blockedOn];
  if (usesBox(reason)) takeOver(pointAt(g));
  else if (reason === WAIT["sync.RWMutex.RLock"]) locked(object, "shared");
  else if (reason === WAIT["sync.RWMutex.Lock"]) excludedReaders(object);
  else if (reason === WAIT.semacquire) locked(object, "permit");
  else if (reason !== WAIT["sync.Mutex.Lock"] && isPointer(object)) acquire(pointAt(object));
}

export function blocking(): void {
  handOver(pointAt(thread.current));
}

/** Each place in a channel's buffer is a point. The notes of two of its words count the sends and the receives, downwards. */
function nextPlace(channel: number, counter: number): number {
  const note = noteOf(channel + counter);
  const index = 0 - shadow[note];
  shadow[note] = index + 1 === words[channel + Channel.capacity] ? 0 : -1 - index;
  return pointAt(words[channel + Channel.buffer] + index);
}

function complete(channel: number, partner: number, own: number, other: number): void {
  if (words[channel + Channel.capacity] === 0) return trade(pointAt(partner));
  trade(nextPlace(channel, own));
  if (partner !== NONE) swapPoints(nextPlace(channel, other), pointAt(partner));
}

export function sent(channel: number, partner: number): void {
  complete(channel, partner, Channel.senders, Channel.receivers);
  if (thread.current !== NONE) listener.journal?.progress();
}

export function received(channel: number, partner: number): void {
  complete(channel, partner, Channel.receivers, Channel.senders);
}

export function closed(channel: number, waiting: readonly number[]): void {
  release(pointAt(channel));
  for (let i = 0; i < waiting.length; i++) handOver(pointAt(waiting[i]));
  listener.journal?.closed(channel);
}
