// The Chan class, and its blocking operations.

import { inspect } from "node:util";
import { setRef } from "../../heap/barrier.ts";
import { TYPE } from "../../heap/types.ts";
import { UNDEFINED } from "../../heap/word.ts";
import { peek } from "../../mem/atomics.ts";
import { lock, release } from "../../mem/lock.ts";
import { get } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, NONE, type Word } from "../../mem/struct.ts";
import { promised } from "../../sched/running/native.ts";
import { continuation, parkOn } from "../../sched/running/park.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { noteSent } from "../../values/caches/just-sent.ts";
import { builtin, builtinClass } from "../../values/code.ts";
import { ClosedChanError } from "../../values/copy/error-classes.ts";
import { encode, receive } from "../../values/encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import type { Literal } from "../../values/packed/shapes.ts";
import { pack } from "../../values/packed/write.ts";
import { type Step, SUSPENDED } from "../../values/suspension.ts";
import { ownWaiter, pushLast, Waiter } from "../waiters.ts";
import { catchUp, followReceivers, hasAlarm, lockAndCatchUp } from "./alarm.ts";
import { checkCapacity } from "./capacity.ts";
import { BLOCKED, Channel, CLOSED, closeChannel, lockOf, newChannel, offer, take, wakePartner } from "./channel.ts";

export function sendOnClosed(): ClosedChanError {
  return new ClosedChanError("send on closed channel");
}

const AFTER_SEND = continuation((result) => {
  if (result !== CLOSED) return;
  setRef(ownWaiter(), Waiter.value, UNDEFINED);
  throw sendOnClosed();
});

function send(_depth: number, _closure: unknown, chan: Chan<unknown>, value: unknown): Step<void> {
  const word = encode(value, "the value");
  if (typeof value === "string") noteSent(word, value);
  const channel = addressOf(chan);
  if (RACE) race.access(channel, channel, "read");
  lock(lockOf(channel));
  const result = offer(channel, word);
  if (result === BLOCKED) return waitToSend(channel, word);
  release(lockOf(channel));
  if (result === CLOSED) throw sendOnClosed();
  return wakePartner();
}

function waitToSend(channel: Channel, word: Word): Step<void> {
  const waiter = ownWaiter();
  setRef(waiter, Waiter.value, word);
  pushLast(at(channel, Channel.senders), waiter);
  if (RACE) race.blocking();
  return parkOn(channel, WAIT["chan send"], lockOf(channel), AFTER_SEND);
}

/** Returns BLOCKED once it has parked the goroutine, to go on with `afterWait`. */
function receiveWord(chan: Chan<unknown>, afterWait: number): Word {
  const channel = addressOf(chan);
  lock(lockOf(channel));
  if (hasAlarm(channel)) catchUp(channel);
  const word = take(channel);
  if (word === BLOCKED) {
    pushLast(at(channel, Channel.receivers), ownWaiter());
    if (hasAlarm(channel)) followReceivers(channel);
    if (RACE) race.blocking();
    parkOn(channel, WAIT["chan receive"], lockOf(channel), afterWait);
  } else {
    release(lockOf(channel));
    wakePartner();
  }
  return word;
}

/** Ends a loop that the compiler has lowered. */
export const DONE = builtin(function done() {});

const asValue = (word: Word): unknown => (word === CLOSED ? undefined : receive(word));
const asPair = (word: Word): unknown => (word === CLOSED ? [undefined, false] : [receive(word), true]);
const asItem = (word: Word): unknown => (word === CLOSED ? DONE : receive(word));
const AFTER_RECV = continuation(asValue);
const AFTER_RECV_OK = continuation(asPair);
const AFTER_NEXT = continuation(asItem);

function recv(_depth: number, _closure: unknown, chan: Chan<unknown>): Step<unknown> {
  const word = receiveWord(chan, AFTER_RECV);
  return word === BLOCKED ? SUSPENDED : asValue(word);
}

function recvOk(_depth: number, _closure: unknown, chan: Chan<unknown>): Step<unknown> {
  const word = receiveWord(chan, AFTER_RECV_OK);
  return word === BLOCKED ? SUSPENDED : asPair(word);
}

/** One turn of `for await`: the next value, or DONE. */
export function nextItem(chan: Chan<unknown>): Step<unknown> {
  const word = receiveWord(chan, AFTER_NEXT);
  return word === BLOCKED ? SUSPENDED : asItem(word);
}

export interface SendCase {
  readonly kind: "send";
}

export class Sending implements SendCase {
  readonly kind = "send";
  constructor(
    readonly chan: Chan<unknown>,
    readonly value: unknown,
  ) {}
}

/** Go's `<-chan T`. Every Chan is one. */
export interface RecvChan<T> extends AsyncIterable<T> {
  readonly length: number;
  readonly capacity: number;
  recv(): Promise<T | undefined>;
  recvOk(): Promise<[value: T, ok: true] | [value: undefined, ok: false]>;
}

/** Go's `chan<- T`. Every Chan is one. These are properties, since TypeScript checks a method's parameters loosely. */
export interface SendChan<T> {
  readonly length: number;
  readonly capacity: number;
  readonly send: (value: T) => Promise<void>;
  readonly sending: (value: T) => SendCase;
  close(): void;
}

export class Chan<T> extends Handle<"Chan"> implements RecvChan<T>, SendChan<T> {
  constructor(capacity = 0) {
    forbidSubclass(new.target, Chan);
    super(newChannel(checkCapacity(capacity)));
  }

  /** How many values are in the buffer. */
  get length(): number {
    if (hasAlarm(addressOf(this))) lockAndCatchUp(addressOf(this));
    return peek(at(addressOf(this), Channel.count)); // It may be out of date as soon as it is read anyway.
  }

  get capacity(): number {
    return get(addressOf(this), Channel.capacity);
  }

  /** Throws `ClosedChanError` on a closed channel. */
  send(value: T): Promise<void> {
    return promised(send, this, [value]);
  }

  /** Resolves to `undefined` once the channel is closed and drained. */
  recv(): Promise<T | undefined> {
    return promised(recv, this, []);
  }

  recvOk(): Promise<[value: T, ok: true] | [value: undefined, ok: false]> {
    return promised(recvOk, this, []);
  }

  /** Throws `ClosedChanError` when already closed. */
  close(): void {
    if (RACE) race.access(addressOf(this), addressOf(this), "write");
    if (hasAlarm(addressOf(this))) lockAndCatchUp(addressOf(this));
    if (!closeChannel(addressOf(this))) throw new ClosedChanError("close of closed channel");
  }

  /** A send case for `select`. */
  sending(value: T): SendCase {
    return new Sending(this, value);
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    const iterator = {
      chan: this,
      next: () => this.recvOk().then(([value, ok]) => ({ value, done: !ok }) as IteratorResult<T>),
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  /** @internal */
  [inspect.custom](): string {
    return `Chan(${this.length}/${this.capacity})`;
  }
}

const { send: sendMethod } = Chan.prototype;

/** What an awaited `method` gets in place of a literal. A channel's `send` takes the handle of its copy just as well. */
export function packedFor(method: unknown, value: object, literal: Literal): object {
  const copy = method === sendMethod ? pack(value, literal) : NONE;
  return copy === NONE ? value : new Handle(copy);
}

export const wrapChan = defineHandle(TYPE.Chan, Chan) as <T>(channel: Channel) => Chan<T>;
builtinClass(Chan, { send, recv, recvOk });
builtin(ClosedChanError);
