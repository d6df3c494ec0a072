/// <reference lib="esnext.disposable" preserve="true" />
// Timers that send the time on a channel. See alarm.ts.

import { TYPE } from "../../heap/types.ts";
import { checkDuration } from "../../sched/running/operations.ts";
import { builtin, builtinClass } from "../../values/code.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { type Alarm, channelOf, newAlarm, rearm, TICKER_TYPE, TIMER_TYPE } from "./alarm.ts";
import { type Chan, wrapChan } from "./chan.ts";

function chanOf(alarm: Alarm): Chan<number> {
  return wrapChan(channelOf(alarm));
}

/** A channel that gets the time once, after `ms`. */
export function after(ms: number): Chan<number> {
  checkDuration("after", ms);
  return chanOf(newAlarm(TIMER_TYPE, ms, 0));
}
builtin(after);

export class Timer extends Handle<"alarm"> implements Disposable {
  constructor(ms: number) {
    forbidSubclass(new.target, Timer);
    checkDuration("a Timer", ms);
    super(newAlarm(TIMER_TYPE, ms, 0));
  }

  get chan(): Chan<number> {
    return chanOf(addressOf(this));
  }

  /** Returns false if it had already fired or been stopped. A time that it has sent stays in the channel. */
  stop(): boolean {
    return rearm(addressOf(this));
  }

  /** Starts it again, and drops a time that nobody has received. Returns what `stop` would. */
  reset(ms: number): boolean {
    checkDuration("Timer.reset", ms);
    return rearm(addressOf(this), ms);
  }

  [Symbol.dispose](): void {
    this.stop();
  }
}

export class Ticker extends Handle<"alarm"> implements Disposable {
  constructor(ms: number) {
    forbidSubclass(new.target, Ticker);
    checkDuration("a Ticker", ms);
    if (ms <= 0) throw new RangeError("non-positive interval for NewTicker");
    super(newAlarm(TICKER_TYPE, ms, ms));
  }

  get chan(): Chan<number> {
    return chanOf(addressOf(this));
  }

  /** A tick that it has sent stays in the channel. */
  stop(): void {
    rearm(addressOf(this));
  }

  /** Starts it again with a new period, and drops a tick that nobody has received. */
  reset(ms: number): void {
    checkDuration("Ticker.reset", ms);
    if (ms <= 0) throw new RangeError("non-positive interval for Ticker.Reset");
    rearm(addressOf(this), ms, ms);
  }

  [Symbol.dispose](): void {
    this.stop();
  }
}

defineHandle(TYPE.Timer, Timer);
defineHandle(TYPE.Ticker, Ticker);
builtinClass(Timer);
builtinClass(Ticker);
