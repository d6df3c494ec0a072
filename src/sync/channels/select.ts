// select locks all of its channels, in order of address, so it sees them at one instant. It tries
// the cases in a random order. If none is ready it queues a waiter on each channel and parks; the
// first waker to claim the goroutine decides the case, and the goroutine then withdraws the others.

import { setRef } from "../../heap/barrier.ts";
import { UNDEFINED } from "../../heap/word.ts";
import { load, store } from "../../mem/atomics.ts";
import { lock, release } from "../../mem/lock.ts";
import { get, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { randomBelow } from "../../mem/random.ts";
import { at, NONE, type None, type Word } from "../../mem/struct.ts";
import { G } from "../../sched/layout.ts";
import { blocking } from "../../sched/running/native.ts";
import { checkDuration } from "../../sched/running/operations.ts";
import { continuation, currentG, park } from "../../sched/running/park.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { builtin } from "../../values/code.ts";
import { describeValue, isPlainObject } from "../../values/copy/format.ts";
import { encode, receive } from "../../values/encoding.ts";
import { addressOf } from "../../values/handle.ts";
import { resumed, runtimeSite, type Step, SUSPENDED, save } from "../../values/suspension.ts";
import { nextOwnWaiter, ownWaiter, pushLast, removeWaiter, Waiter } from "../waiters.ts";
import { catchUp, followReceivers, hasAlarm } from "./alarm.ts";
import { Chan, type RecvChan, type SendCase, Sending, sendOnClosed } from "./chan.ts";
import { BLOCKED, Channel, CLOSED, lockOf, offer, take, wakePartner } from "./channel.ts";
import { after } from "./time.ts";

/** A channel is a receive case; `null` is never ready. */
export type Cases = Record<string, AsyncIterable<unknown> | SendCase | null>;
export type Selected<C extends Cases> = {
  [K in keyof C]: NonNullable<C[K]> extends RecvChan<infer T>
    ? { case: K; ok: true; value: T } | { case: K; ok: false; value: undefined }
    : { case: K; ok: true; value: undefined };
}[keyof C];

/** `case` is the number of the case until `nameCase` replaces it. */
interface Choice {
  case: number | string;
  ok: boolean;
  value: unknown;
}

/** In `sentSlots`, this marks a receive case. */
const RECEIVE = BLOCKED;

/** The select in progress on this thread. The first two lists are by case, and the others in order. */
const plan = {
  count: 0,
  channelSlots: [] as Channel[],
  sentSlots: [] as Word[],
  pollSlots: [] as number[],
  lockSlots: [] as Channel[],
};

function makeRoom(count: number): void {
  for (const slots of [plan.channelSlots, plan.sentSlots, plan.pollSlots, plan.lockSlots] as number[][])
    while (slots.length < count) slots.push(0);
}

/** Copying a value may run a getter, which may select. So the values come before the plan. */
function encodeValues(names: readonly string[], caseSlots: unknown[]): void {
  for (let i = 0; i < caseSlots.length; i++) {
    const candidate = caseSlots[i];
    if (candidate instanceof Chan || candidate === null) continue;
    if (!(candidate instanceof Sending)) {
      throw new TypeError(
        `select: case ${names[i]} is ${describeValue(candidate)}, and not a Chan, chan.sending(value) or null`,
      );
    }
    caseSlots[i] = [candidate.chan, encode(candidate.value, "the value")];
  }
}

function prepare(caseSlots: unknown[]): void {
  if (plan.lockSlots.length < caseSlots.length) makeRoom(caseSlots.length);
  const { channelSlots, sentSlots, pollSlots, lockSlots } = plan;
  let count = 0;
  for (let i = 0; i < caseSlots.length; i++) {
    const candidate = caseSlots[i] as Chan<unknown> | [Chan<unknown>, Word] | null;
    if (candidate === null) continue;
    const receives = candidate instanceof Chan;
    channelSlots[i] = addressOf(receives ? candidate : candidate[0]);
    sentSlots[i] = receives ? RECEIVE : candidate[1];
    if (RACE && !receives) race.access(channelSlots[i], channelSlots[i], "read");
    const place = randomBelow(count + 1);
    pollSlots[count] = pollSlots[place];
    pollSlots[place] = i;
    lockSlots[count++] = channelSlots[i];
  }
  plan.count = count;
  sortLockOrder();
}

function sortLockOrder(): void {
  const { count, lockSlots } = plan;
  if (count > 16) {
    lockSlots.length = count;
    lockSlots.sort((a, b) => a - b);
    return;
  }
  for (let i = 1; i < count; i++) {
    const channel = lockSlots[i];
    let j = i;
    for (; j > 0 && lockSlots[j - 1] > channel; j--) lockSlots[j] = lockSlots[j - 1];
    lockSlots[j] = channel;
  }
}

function lockAll(): void {
  const { count, lockSlots } = plan;
  for (let i = 0; i < count; i++) if (i === 0 || lockSlots[i] !== lockSlots[i - 1]) lock(lockOf(lockSlots[i]));
}

function unlockAll(): void {
  const { count, lockSlots } = plan;
  for (let i = 0; i < count; i++) if (i === 0 || lockSlots[i] !== lockSlots[i - 1]) release(lockOf(lockSlots[i]));
}

function choice(index: number, isSend: boolean, result: Word): Choice {
  if (result !== CLOSED) return { case: index, ok: true, value: receive(result) };
  if (isSend) throw sendOnClosed();
  return { case: index, ok: false, value: undefined };
}

/** Carries out a ready case and unlocks. With none ready, the channels stay locked. */
function poll(): Choice | undefined {
  lockAll();
  for (let i = 0; i < plan.count; i++) {
    const index = plan.pollSlots[i];
    const sent = plan.sentSlots[index];
    const channel = plan.channelSlots[index];
    if (hasAlarm(channel)) catchUp(channel);
    const result = sent === RECEIVE ? take(channel) : offer(channel, sent);
    if (result === BLOCKED) continue;
    unlockAll();
    wakePartner();
    return choice(index, sent !== RECEIVE, result);
  }
  return undefined;
}

/** A waiter's `selectCase` is never zero, and also says which way the case goes. */
function caseCode(index: number, isSend: boolean): number {
  return 2 * (index + 1) + (isSend ? 1 : 0);
}

function waitForAny(): Step<Choice> {
  if (plan.count === 0) return park(WAIT["select (no cases)"], unlockAll, undefined);
  for (let i = 0, waiter = ownWaiter(); i < plan.count; waiter = ++i < plan.count ? nextOwnWaiter(waiter) : waiter) {
    const index = plan.pollSlots[i];
    const channel = plan.channelSlots[index];
    const isSend = plan.sentSlots[index] !== RECEIVE;
    set(waiter, Waiter.selectCase, caseCode(index, isSend));
    setRef(waiter, Waiter.chan, channel);
    if (isSend) setRef(waiter, Waiter.value, plan.sentSlots[index]);
    pushLast(at(channel, isSend ? Channel.senders : Channel.receivers), waiter);
    if (hasAlarm(channel)) followReceivers(channel);
  }
  if (RACE) race.blocking();
  set(currentG(), G.continuation, AFTER_SELECT);
  return park(WAIT.select, unlockAll, undefined);
}

const AFTER_SELECT = continuation((result, g) => {
  const winner = load(at(g, G.selectDone));
  let waiter: Waiter | None = get(g, G.waiters);
  for (; waiter !== NONE && get(waiter, Waiter.chan) !== NONE; waiter = get(waiter, Waiter.sibling)) {
    if (get(waiter, Waiter.selectCase) !== winner) withdraw(waiter);
    set(waiter, Waiter.selectCase, 0);
    setRef(waiter, Waiter.chan, NONE);
    setRef(waiter, Waiter.value, UNDEFINED);
  }
  store(at(g, G.selectDone), 0);
  return choice((winner >> 1) - 1, (winner & 1) === 1, result);
});

function withdraw(waiter: Waiter): void {
  const channel = get(waiter, Waiter.chan) as Channel;
  lock(lockOf(channel));
  if (get(waiter, Waiter.queue) !== NONE) removeWaiter(waiter);
  if (hasAlarm(channel)) followReceivers(channel);
  release(lockOf(channel));
}

/** The compiler calls these in place of a select whose cases it can see. `cases` is used up. */
export function selectAmong(names: readonly string[], cases: unknown[]): Step<Choice> {
  encodeValues(names, cases);
  prepare(cases);
  return poll() ?? waitForAny();
}

/** A case that is a call of `after`. */
class Timeout {
  declare readonly ms: number;

  constructor(ms: number) {
    this.ms = ms;
  }
}

export function timeout(ms: number): Timeout {
  checkDuration("after", ms);
  return new Timeout(ms);
}

/** One of the cases is a Timeout. It gets its channel only if no other case is ready. */
export function selectWithTimeout(names: readonly string[], caseSlots: unknown[]): Step<Choice> {
  let index = 0;
  while (!(caseSlots[index] instanceof Timeout)) index++;
  const { ms } = caseSlots[index] as Timeout;
  caseSlots[index] = null;
  encodeValues(names, caseSlots);
  prepare(caseSlots);
  return poll() ?? waitWithTimeout(caseSlots, index, ms);
}

function waitWithTimeout(caseSlots: unknown[], index: number, ms: number): Step<Choice> {
  unlockAll();
  caseSlots[index] = after(ms);
  prepare(caseSlots);
  return poll() ?? waitForAny();
}

export function trySelectAmong(names: readonly string[], cases: unknown[]): Choice | undefined {
  encodeValues(names, cases);
  prepare(cases);
  const chosen = poll();
  if (chosen !== undefined) return nameCase(chosen, names);
  unlockAll();
  return undefined;
}

export function nameCase(chosen: Choice, names: readonly string[]): Choice {
  return { case: names[chosen.case as number], ok: chosen.ok, value: chosen.value };
}

function namesOf(cases: Cases): string[] {
  if (!isPlainObject(cases) && !Array.isArray(cases)) {
    throw new TypeError(`select needs an object of cases, not ${describeValue(cases)}`);
  }
  return Object.keys(cases);
}

const NAME_CASE = runtimeSite("gort.select", (names: string[]) => nameCase(resumed() as Choice, names));

/** Waits for one case, chosen uniformly among those that are ready. */
export const select = blocking("select", (_depth, _closure, _self, cases: Cases): Step<Choice> => {
  const names = namesOf(cases);
  const chosen = selectAmong(names, Object.values(cases));
  return chosen === SUSPENDED ? save(NAME_CASE, names) : nameCase(chosen as Choice, names);
}) as <C extends Cases>(cases: C) => Promise<Selected<C>>;

/** `select` with a default: `undefined` when no case is ready. */
export function trySelect<C extends Cases>(cases: C): Selected<C> | undefined {
  return trySelectAmong(namesOf(cases), Object.values(cases)) as Selected<C> | undefined;
}
builtin(trySelect);
