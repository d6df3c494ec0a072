// An alarm sends the time on its channel, whose lock guards it. As in Go since 1.23, it has a timer in a P's heap only while
// a goroutine waits on that channel. Otherwise whoever next looks at the channel sends what is due. So an alarm that nothing
// can reach costs no time, is collected, and hides no deadlock.
//
// A timer that has already left its heap when it is stopped finds its generation changed, and does nothing.

import { allocate } from "../../heap/allocate.ts";
import { initRef, setRef } from "../../heap/barrier.ts";
import { defineType, type FixedType, TYPE } from "../../heap/types.ts";
import { now } from "../../mem/clock.ts";
import { lock, release } from "../../mem/lock.ts";
import { get, getFloat, read, set, setFloat } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, float, int, NONE, type Ref, ref, struct } from "../../mem/struct.ts";
import { addTimer, ensureWatcher, newTimer, stopTimer, Timer, timerAction } from "../../sched/idling/timers.ts";
import { deadlineIn } from "../../sched/running/operations.ts";
import { encodeNumber } from "../../values/encoding.ts";
import { Channel, lockOf, newChannel, offer, take, wakePartner } from "./channel.ts";

export type Alarm = Ref<"alarm">;
const Alarm = struct("alarm", {
  header: int,
  channel: ref<"Chan">(),
  /** Infinity while it is stopped. */
  when: float,
  period: float,
  timer: ref<"timer">(),
  /** The timer is in a heap, or on its way from there to ring. */
  hasTimer: int,
  /** The host reads the channel's length, and cannot catch up. */
  isWatched: int,
});
export const TIMER_TYPE = defineType(TYPE.Timer, Alarm.layout);
export const TICKER_TYPE = defineType(TYPE.Ticker, Alarm.layout);

export function channelOf(alarm: Alarm): Channel {
  return get(alarm, Alarm.channel) as Channel;
}

function alarmOf(channel: Channel): Alarm {
  return get(channel, Channel.alarm) as Alarm;
}

export function hasAlarm(channel: Channel): boolean {
  return get(channel, Channel.alarm) !== NONE;
}

/** Sends `value` if there is room. Ticks that were missed by `time` are dropped, and the later ones stay on the beat. */
function ring(alarm: Alarm, value: number, time: number): void {
  const [when, period] = [getFloat(alarm, Alarm.when), getFloat(alarm, Alarm.period)];
  setFloat(alarm, Alarm.when, period > 0 ? when + period * (1 + Math.floor((time - when) / period)) : Infinity);
  const word = encodeNumber(value);
  if (RACE) race.inTimer(alarm, () => offer(channelOf(alarm), word));
  else offer(channelOf(alarm), word);
}

const RING = timerAction((timer, _when, generation) => {
  const alarm = get(timer, Timer.target) as Alarm;
  const channel = channelOf(alarm);
  lock(lockOf(channel));
  if (get(timer, Timer.generation) === generation) {
    const time = now();
    set(alarm, Alarm.hasTimer, 0);
    ring(alarm, time, time);
    followReceivers(channel);
  }
  release(lockOf(channel));
  wakePartner();
});

/** Before a look at the channel, with its lock held. No receiver waits unless there is a timer, so this wakes none. */
export function catchUp(channel: Channel): void {
  const alarm = alarmOf(channel);
  const when = getFloat(alarm, Alarm.when);
  if (get(alarm, Alarm.hasTimer) !== 0 || when === Infinity) return;
  const time = now();
  if (when <= time) ring(alarm, when, time);
}

/** The same for a caller without the lock. */
export function lockAndCatchUp(channel: Channel): void {
  lock(lockOf(channel));
  catchUp(channel);
  release(lockOf(channel));
}

/** After a receiver has come or gone, with the channel's lock held. */
export function followReceivers(channel: Channel): void {
  const alarm = alarmOf(channel);
  const isAwaited = read(at(channel, Channel.receivers)) !== NONE || get(alarm, Alarm.isWatched) !== 0;
  if (!isAwaited || getFloat(alarm, Alarm.when) === Infinity) dropTimer(alarm);
  else if (get(alarm, Alarm.hasTimer) === 0) {
    if (get(alarm, Alarm.timer) === NONE) setRef(alarm, Alarm.timer, newTimer(RING, alarm));
    set(alarm, Alarm.hasTimer, 1);
    addTimer(get(alarm, Alarm.timer) as Timer, getFloat(alarm, Alarm.when));
  }
}

function dropTimer(alarm: Alarm): void {
  if (get(alarm, Alarm.hasTimer) !== 0) stopTimer(get(alarm, Alarm.timer) as Timer);
  set(alarm, Alarm.hasTimer, 0);
}

export function newAlarm(type: FixedType<"alarm">, ms: number, period: number): Alarm {
  const channel = newChannel(1);
  const alarm = allocate(type);
  initRef(alarm, Alarm.channel, channel);
  setRef(channel, Channel.alarm, alarm);
  setFloat(alarm, Alarm.when, deadlineIn(ms));
  setFloat(alarm, Alarm.period, period);
  if (RACE) race.armed(alarm);
  return alarm;
}

/** Sets the alarm for `ms` from now, or with no `ms` stops it. Returns whether it was set. */
export function rearm(alarm: Alarm, ms?: number, period = 0): boolean {
  const channel = channelOf(alarm);
  lock(lockOf(channel));
  catchUp(channel);
  const wasSet = getFloat(alarm, Alarm.when) !== Infinity;
  dropTimer(alarm);
  setFloat(alarm, Alarm.when, ms === undefined ? Infinity : deadlineIn(ms));
  if (ms !== undefined) {
    setFloat(alarm, Alarm.period, period);
    take(channel);
    if (RACE) race.armed(alarm);
  }
  followAndUnlock(channel);
  return wasSet;
}

/** From now on the alarm rings in time, whether or not anybody waits. */
export function watchAlarm(channel: Channel): void {
  lock(lockOf(channel));
  catchUp(channel);
  set(alarmOf(channel), Alarm.isWatched, 1);
  followAndUnlock(channel);
}

function followAndUnlock(channel: Channel): void {
  followReceivers(channel);
  const hasTimer = get(alarmOf(channel), Alarm.hasTimer) !== 0;
  release(lockOf(channel));
  wakePartner();
  if (hasTimer) ensureWatcher();
}
