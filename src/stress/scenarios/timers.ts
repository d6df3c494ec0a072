// Timers fire, on any P, while they are being stopped and reset.

import { after, Context, now, SharedMap, select, sleep, Ticker, Timer } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

function moment(): number {
  return 0.01 * (1 + below(below(4) === 0 ? 500 : 30));
}

async function sleepSoundly(): Promise<void> {
  const ms = moment();
  const due = now() + ms;
  await sleep(ms);
  check(now() >= due, "a sleep has ended early");
}

async function stopAndReset(): Promise<void> {
  const timer = new Timer(moment());
  await sleep(moment());
  const wasStopped = timer.stop();
  check(timer.chan.length === (wasStopped ? 0 : 1), "stop has not told whether the timer had fired");
  const ms = moment();
  const due = now() + ms;
  timer.reset(ms);
  check(((await timer.chan.recv()) as number) >= due, "a timer has fired for a time that was reset");
  check(!timer.stop() && timer.chan.length === 0, "a timer has fired twice");
}

async function tick(): Promise<void> {
  const ticker = new Ticker(0.5 + moment());
  const first = (await ticker.chan.recv()) as number;
  check(((await ticker.chan.recv()) as number) > first, "ticks are out of order");
  ticker.stop();
}

/** Receivers come and go on one ticker, which has a timer only while some wait. */
async function shareTicker(): Promise<void> {
  const ticker = new Ticker(below(2) === 0 ? 1e9 : 0.5 + moment());
  const ticks = new SharedMap<number, boolean>();
  await inParallel(3, async (i) => {
    if (i === 0) {
      await sleep(moment());
      return ticker.reset(0.5 + moment());
    }
    await select({ tick: ticker.chan, late: after(moment()) });
    const time = (await ticker.chan.recv()) as number;
    check(!ticks.has(time), "a tick has come twice");
    ticks.set(time, true);
  });
}

async function cancel(): Promise<void> {
  const parent = new Context({ timeoutMs: moment() });
  const child = new Context({ parent, timeoutMs: moment() });
  const chosen = await select({ done: child.done, late: after(moment()) });
  if (chosen.case === "late") parent.cancel();
  await child.done.recv();
  check(child.error !== undefined, "a context is done without an error");
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    await inParallel(4, async () => {
      const kind = below(5);
      await (kind === 0
        ? sleepSoundly
        : kind === 1
          ? stopAndReset
          : kind === 2
            ? tick
            : kind === 3
              ? shareTicker
              : cancel)();
    });
  });
}
