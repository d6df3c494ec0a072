// Keeps a model of each channel in the shadow: counts of the values that have entered and left its
// buffer, and those values. Every send and receive must agree with it.

import { slotOf, type Vector } from "../../heap/vector.ts";
import { words } from "../../mem/memory.ts";
import { NONE, type Word } from "../../mem/struct.ts";
import { G, WAITING } from "../../sched/layout.ts";
import * as real from "../../sync/channels/channel.ts";
import { BLOCKED, Channel, CLOSED } from "../../sync/channels/channel.ts";
import { Waiter } from "../../sync/waiters.ts";
import { probe } from "./current.ts";

export * from "../../sync/channels/channel.ts";

const { shadow } = probe;
const ENTERED = 0;
const LEFT = 1;
/** Zero once the model has lost track. */
const MODELLED = 2;
/** The model looks no further down a queue. */
const MAX_WAITERS = 64;

export function newChannel(capacity: number): Channel {
  const channel = real.newChannel(capacity);
  shadow.set([0, 0, 1], channel);
  return channel;
}

function slot(channel: Channel, count: number): number {
  return slotOf(words[channel + Channel.buffer] as Vector, count % words[channel + Channel.capacity]);
}

function enter(channel: Channel, word: number): void {
  shadow[slot(channel, shadow[channel + ENTERED]++)] = word;
}

function length(channel: Channel): number {
  return shadow[channel + ENTERED] - shadow[channel + LEFT];
}

/** The waiters of a queue, each with what it wants to send. */
function waitersIn(queue: number): [waiter: number, value: number][] {
  const found: [number, number][] = [];
  for (let waiter = words[queue]; waiter !== NONE && found.length < MAX_WAITERS; waiter = words[waiter + Waiter.next])
    found.push([waiter, words[waiter + Waiter.value]]);
  return found;
}

/** The one waiter that an operation has served. Those before it have lost their selects elsewhere. */
function served(before: [number, number][]): [number, number] | undefined {
  const removed = before.filter(([waiter]) => words[waiter + Waiter.queue] === NONE);
  const winners = removed.filter(([waiter]) => {
    const selectCase = words[waiter + Waiter.selectCase];
    return selectCase === 0 || words[words[waiter + Waiter.g] + G.selectDone] === selectCase;
  });
  check(winners.length <= 1 && removed.every((entry, i) => entry === before[i]), "has served its waiters out of order");
  return winners[0];
}

function check(holds: boolean, problem: string): void {
  if (!holds) probe.fail(`a channel ${problem}`);
}

export function offer(channel: Channel, word: Word): Word {
  const receivers = waitersIn(channel + Channel.receivers);
  const result = real.offer(channel, word);
  if (shadow[channel + MODELLED] === 0 || result === CLOSED) return result;
  const receiver = served(receivers);
  if (receiver !== undefined) {
    const g = words[receiver[0] + Waiter.g];
    check(words[g + G.status] === WAITING && words[g + G.result] === word, "has lost a value on its way to a receiver");
    check(length(channel) === 0, "has let a value overtake those in its buffer");
  } else if (result === BLOCKED)
    check(length(channel) === words[channel + Channel.capacity], "with room has blocked a sender");
  else if (words[channel + Channel.count] > length(channel)) enter(channel, word);
  else check(receivers.length === MAX_WAITERS, "has dropped a value");
  return result;
}

export function take(channel: Channel): Word {
  const senders = waitersIn(channel + Channel.senders);
  const result = real.take(channel);
  if (shadow[channel + MODELLED] === 0) return result;
  const sender = served(senders);
  if (sender === undefined && senders.length === MAX_WAITERS) shadow[channel + MODELLED] = 0;
  else if (length(channel) > 0) {
    check(result === shadow[slot(channel, shadow[channel + LEFT]++)], "has not delivered its oldest value");
    if (sender !== undefined) enter(channel, sender[1]);
  } else
    check(
      sender === undefined ? result === BLOCKED || result === CLOSED : result === sender[1],
      "has delivered a value that nobody was sending",
    );
  return result;
}
