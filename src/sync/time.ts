// Timers that send the time on a channel. An alarm's lock orders its stop, reset and firing. A timer
// that has already left its heap when it is stopped finds its generation changed, and does nothing.

import { allocate } from "../heap/allocate.ts";
import { initRef } from "../heap/barrier.ts";
import { defineType, type FixedType, TYPE } from "../heap/types.ts";
import { now } from "../mem/clock.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, getFloat, set, setFloat } from "../mem/memory.ts";
import { RACE, race } from "../mem/race.ts";
import { at, int, type Ref, ref, struct } from "../mem/struct.ts";
import { checkDuration, deadlineIn } from "../sched/operations.ts";
import { addTimer, ensureWatcher, Timer as HeapTimer, newTimer, stopTimer, timerAction } from "../sched/timers.ts";
import { builtin, builtinClass } from "../values/code.ts";
import { encodeNumber } from "../values/encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../values/handle.ts";
import { type Chan, wrapChan } from "./chan.ts";
import { type Channel, discardOne, newChannel, sendOrDrop } from "./channel.ts";

type Alarm = Ref<"alarm">;
const Alarm = struct("alarm", { header: int, lock: int, armed: int, channel: ref<"Chan">(), timer: ref<"timer">() });
const TIMER_TYPE = defineType(TYPE.Timer, Alarm.layout);
const TICKER_TYPE = defineType(TYPE.Ticker, Alarm.layout);

const RING = timerAction((timer, when, generation) => {
  const alarm = get(timer, HeapTimer.target) as Alarm;
  const time = now();
  const word = encodeNumber(time);
  lock(at(alarm, Alarm.lock));
  if (get(timer, HeapTimer.generation) === generation) {
    const period = getFloat(timer, HeapTimer.period);
    // Ticks that were missed are dropped, and the later ones stay on the beat.
    if (period > 0) addTimer(timer, when + period * (1 + Math.floor((time - when) / period)));
    else set(alarm, Alarm.armed, 0);
    const channel = get(alarm, Alarm.channel) as Channel;
    if (RACE) race.inTimer(alarm, () => sendOrDrop(channel, word));
    else sendOrDrop(channel, word);
  }
  unlock(at(alarm, Alarm.lock));
});

function newAlarm(type: FixedType<"alarm">, ms: number, period: number): Alarm {
  const alarm = allocate(type);
  const timer = newTimer(RING, alarm);
  setFloat(timer, HeapTimer.period, period);
  initRef(alarm, Alarm.channel, newChannel(1));
  initRef(alarm, Alarm.timer, timer);
  rearm(alarm, ms);
  return alarm;
}

/** Sets the alarm for `ms` from now, or with no `ms` stops it. Returns whether it was armed. */
function rearm(alarm: Alarm, ms?: number): boolean {
  const timer = get(alarm, Alarm.timer) as HeapTimer;
  lock(at(alarm, Alarm.lock));
  const wasArmed = get(alarm, Alarm.armed) !== 0;
  stopTimer(timer);
  set(alarm, Alarm.armed, ms === undefined ? 0 : 1);
  if (ms !== undefined) {
    discardOne(get(alarm, Alarm.channel) as Channel);
    if (RACE) race.armed(alarm);
    addTimer(timer, deadlineIn(ms));
  }
  unlock(at(alarm, Alarm.lock));
  if (ms !== undefined) ensureWatcher();
  return wasArmed;
}

function chanOf(alarm: Alarm): Chan<number> {
  return wrapChan(get(alarm, Alarm.channel) as Channel);
}

/** A channel that gets the time once, after `ms`. */
export function after(ms: number): Chan<number> {
  checkDuration("after", ms);
  return chanOf(newAlarm(TIMER_TYPE, ms, 0));
}
builtin(after);

export class Timer extends Handle<"alarm"> {
  constructor(ms: number) {
    forbidSubclass(new.target, Timer);
    checkDuration("a Timer", ms);
    super(newAlarm(TIMER_TYPE, ms, 0));
  }

  get chan(): Chan<number> {
    return chanOf(addressOf(this));
  }

  /** Returns false if it had already fired or been stopped. */
  stop(): boolean {
    return rearm(addressOf(this));
  }

  /** Starts it again, and drops a time that nobody has received. Returns what `stop` would. */
  reset(ms: number): boolean {
    checkDuration("Timer.reset", ms);
    return rearm(addressOf(this), ms);
  }
}

export class Ticker extends Handle<"alarm"> {
  constructor(ms: number) {
    forbidSubclass(new.target, Ticker);
    checkDuration("a Ticker", ms);
    if (ms <= 0) throw new RangeError("non-positive interval for NewTicker");
    super(newAlarm(TICKER_TYPE, ms, ms));
  }

  get chan(): Chan<number> {
    return chanOf(addressOf(this));
  }

  stop(): void {
    rearm(addressOf(this));
  }
}

defineHandle(TYPE.Timer, Timer);
defineHandle(TYPE.Ticker, Ticker);
builtinClass(Timer);
builtinClass(Ticker);
