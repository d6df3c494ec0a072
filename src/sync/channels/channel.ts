// A channel in the heap: a ring buffer and two queues of waiters, under one lock. If receivers wait,
// the buffer is empty; if senders wait, it is full. A waker completes the other side's operation
// for it, so a woken goroutine never has to try again.

import { allocate } from "../../heap/allocate.ts";
import { initRef, setRef, storeWord } from "../../heap/barrier.ts";
import { defineAlignedType, TYPE } from "../../heap/types.ts";
import { alignedLength, newVector, slotOf, type Vector } from "../../heap/vector.ts";
import { ABSENT, UNDEFINED } from "../../heap/word.ts";
import { lock, release } from "../../mem/lock.ts";
import { bump, get, read, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { type Address, at, int, NONE, type None, type Ref, ref, struct, type Word } from "../../mem/struct.ts";
import { G, P } from "../../sched/layout.ts";
import { ready, readyWith } from "../../sched/queues/run-queue.ts";
import { proc } from "../../sched/state.ts";
import { goroutineOf, queue, takeAll, takeWaiter, Waiter } from "../waiters.ts";

export type Channel = Ref<"Chan">;
export const Channel = struct("Chan", {
  header: int,
  lock: int,
  closed: int,
  capacity: int,
  count: int,
  /** The index of the oldest value. */
  first: int,
  buffer: ref<"vector">(),
  receivers: queue,
  senders: queue,
  /** For the channel of a timer. It never changes. */
  alarm: ref<"alarm">(),
});
const CHANNEL_TYPE = defineAlignedType(TYPE.Chan, Channel.layout);

/** What a goroutine gets from a closed channel. */
export const CLOSED = ABSENT;
/** The operation would have to wait. It is no valid word. */
export const BLOCKED = -2 as Word;

export function newChannel(capacity: number): Channel {
  const buffer = capacity === 0 ? NONE : newVector(alignedLength(capacity));
  const channel = allocate(CHANNEL_TYPE);
  set(channel, Channel.capacity, capacity);
  initRef(channel, Channel.buffer, buffer);
  return channel;
}

export function lockOf(channel: Channel): Address {
  return at(channel, Channel.lock);
}

/** The goroutine that the last offer or take has completed an operation for. */
const partner = { g: NONE as G | None };

/** Call it after unlocking. */
export function wakePartner(): void {
  const { g } = partner;
  if (g === NONE) return;
  partner.g = NONE;
  ready(g);
}

/** Sends if that needs no wait. Returns UNDEFINED, CLOSED or BLOCKED. The lock must be held. */
export function offer(channel: Channel, word: Word): Word {
  if (get(channel, Channel.closed) !== 0) return CLOSED;
  const receiver = takeWaiter(at(channel, Channel.receivers));
  if (receiver !== NONE) {
    partner.g = goroutineOf(receiver);
    setRef(partner.g, G.result, word);
  } else if (get(channel, Channel.count) < get(channel, Channel.capacity)) pushBuffer(channel, word);
  else return BLOCKED;
  if (RACE) race.sent(channel, receiver === NONE ? NONE : partner.g);
  if (RACE) race.tellWord("sends on", channel, word);
  return UNDEFINED;
}

/** Receives if that needs no wait. Returns the value, CLOSED or BLOCKED. The lock must be held. */
export function take(channel: Channel): Word {
  const sender = takeWaiter(at(channel, Channel.senders));
  const buffered = get(channel, Channel.count) > 0;
  if (RACE) noteTaking(channel, sender, buffered);
  if (sender === NONE) return buffered ? shiftBuffer(channel) : get(channel, Channel.closed) !== 0 ? CLOSED : BLOCKED;
  partner.g = goroutineOf(sender);
  const sent = get(sender, Waiter.value);
  setRef(sender, Waiter.value, UNDEFINED);
  if (!buffered) return sent;
  const oldest = shiftBuffer(channel);
  pushBuffer(channel, sent);
  return oldest;
}

function noteTaking(channel: Channel, sender: Waiter | None, buffered: boolean): void {
  if (buffered || sender !== NONE) {
    const oldest = slotOf(get(channel, Channel.buffer) as Vector, get(channel, Channel.first));
    race.received(channel, sender === NONE ? NONE : goroutineOf(sender));
    race.tellWord("receives from", channel, buffered ? read(oldest) : get(sender as Waiter, Waiter.value));
  } else if (get(channel, Channel.closed) !== 0) {
    race.acquire(channel);
    race.tell("receives from the closed", channel);
  }
}

function pushBuffer(channel: Channel, word: Word): void {
  const index = get(channel, Channel.first) + get(channel, Channel.count);
  const capacity = get(channel, Channel.capacity);
  storeWord(slotOf(get(channel, Channel.buffer) as Vector, index < capacity ? index : index - capacity), word);
  bump(channel, Channel.count, 1);
  bump(proc, P.streamed, 1);
}

function shiftBuffer(channel: Channel): Word {
  const first = get(channel, Channel.first);
  const slot = slotOf(get(channel, Channel.buffer) as Vector, first);
  const word = read(slot);
  storeWord(slot, UNDEFINED);
  set(channel, Channel.first, first + 1 === get(channel, Channel.capacity) ? 0 : first + 1);
  bump(channel, Channel.count, -1);
  bump(proc, P.streamed, 1);
  return word;
}

/** Returns false if it was closed already. */
export function closeChannel(channel: Channel): boolean {
  lock(lockOf(channel));
  const wasOpen = get(channel, Channel.closed) === 0;
  set(channel, Channel.closed, 1);
  const waiting = takeAll(at(channel, Channel.senders), takeAll(at(channel, Channel.receivers)));
  if (RACE && wasOpen) race.closed(channel, waiting);
  release(lockOf(channel));
  for (let i = 0; i < waiting.length; i++) readyWith(waiting[i], CLOSED);
  return wasOpen;
}
