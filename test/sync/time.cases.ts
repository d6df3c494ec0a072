import assert from "node:assert/strict";
import { after, Chan, Context, go, now, Slice, select, sleep, spawn, Ticker, Timer, trySelect } from "gort";
import { gc, readMemStats } from "gort/debug";
import { inParallel, thrownBy, until } from "../support/helpers.ts";

export async function noSleeperWakesEarly() {
  await inParallel(2000, async (i) => {
    const [began, ms] = [now(), (i * 7919) % 20];
    await sleep(ms);
    assert.ok(now() - began >= ms - 1e-6);
  });
}

export async function timersFireInOrderAndStoppedOnesNever() {
  const timers = Array.from({ length: 300 }, (_, i) => new Timer(i % 3 === 0 ? 1e6 + ((i * 31) % 97) : (i * 7) % 10));
  for (let i = 0; i < 300; i += 3) assert.equal(timers[i].stop(), true);
  for (const [i, timer] of timers.entries()) {
    if (i % 3 !== 0) assert.ok((await timer.chan.recv()) <= now());
    assert.equal(timer.stop(), false);
    assert.equal(timer.chan.length, 0);
  }
  assert.equal((await select({ late: after(1e6), soon: after(1) })).case, "soon");
}

export async function resetDropsAStaleTime() {
  const timer = new Timer(0);
  await until(() => timer.chan.length === 1);
  const began = now();
  assert.equal(timer.reset(1e6), false);
  assert.equal(trySelect({ fired: timer.chan }), undefined);
  assert.equal(timer.reset(3), true);
  assert.ok((await timer.chan.recv()) >= began + 3);
}

export async function aTimerSurvivesRacingStopsAndResets() {
  const timer = new Timer(0);
  await inParallel(4, async (worker) => {
    for (let i = 0; i < 1000; i++) (i + worker) % 3 === 0 ? timer.stop() : timer.reset((i % 4) / 100);
  });
  const began = now();
  timer.reset(2);
  assert.ok((await timer.chan.recv()) >= began + 2);
}

export async function aTickerDropsTicksAndStops() {
  const began = now();
  const ticker = new Ticker(1);
  for (let i = 1; i <= 5; i++) assert.ok((await ticker.chan.recv()) >= began + i - 1e-6);
  await until(() => ticker.chan.length === 1);
  await sleep(3);
  ticker.stop();
  await ticker.chan.recv();
  await sleep(3);
  assert.equal(ticker.chan.length, 0);
  assert.throws(() => new Ticker(0), /non-positive interval/);
}

export async function aTickerIsReset() {
  const ticker = new Ticker(1e6);
  const waiting = spawn(() => ticker.chan.recv());
  await sleep(1);
  const began = now();
  ticker.reset(2);
  assert.ok((await waiting.join()) >= began + 2);
  assert.ok((await ticker.chan.recv()) >= began + 4 - 1e-6);
  await until(() => ticker.chan.length === 1);
  ticker.reset(1e6);
  assert.equal(ticker.chan.length, 0);
  ticker.stop();
  ticker.reset(1);
  assert.ok((await ticker.chan.recv()) <= now());
  assert.throws(() => ticker.reset(0), /non-positive interval for Ticker.Reset/);
  assert.throws(() => ticker.reset(), /Ticker.reset needs a number/);
}

export async function aTimerThatNobodyWaitsForFiresAllTheSame() {
  const before = now();
  const [received, stopped, closed, selected] = [new Timer(1), new Timer(1), new Timer(1), new Ticker(1)];
  const latest = now() + 1;
  await sleep(5);
  const time = await received.chan.recv();
  assert.ok(time >= before + 1 && time <= latest, "the time is that of its firing");
  assert.deepEqual([stopped.stop(), stopped.chan.length], [false, 1]);
  closed.chan.close();
  assert.equal((await closed.chan.recvOk())[1], true);
  assert.ok(trySelect({ tick: selected.chan }).value <= latest);
}

export async function timersThatNothingCanReachAreCollected() {
  const live = async () => {
    await gc();
    await gc();
    return readMemStats().heapObjects;
  };
  const before = await live();
  const work = new Chan();
  go(async () => {
    for (let i = 0; i < 3000; i++) await work.send(i);
  });
  for (let i = 0; i < 3000; i++) {
    const late = after(3_600_000);
    await select({ work, late, later: after(3_600_000), tick: new Ticker(3_600_000).chan });
    new Ticker(1);
  }
  assert.ok((await live()) - before < 1000);
}

export async function aBadDurationIsRefused() {
  for (const ms of [Number.NaN, undefined, "5"])
    assert.match((await thrownBy(() => sleep(ms))).message, /sleep needs a number/);
  await sleep(-1);
}

export async function cancellingReachesDescendantsOnly() {
  const root = new Context();
  const [left, right] = [new Context({ parent: root }), new Context({ parent: root, timeoutMs: 1e6 })];
  let leaf = left;
  for (let i = 0; i < 20_000; i++) leaf = new Context({ parent: leaf });
  left.cancel();
  left.cancel();
  assert.deepEqual(await leaf.done.recvOk(), [undefined, false]);
  assert.deepEqual([leaf.error.message, root.error, right.error], ["context canceled", undefined, undefined]);
  root.cancel();
  assert.equal(new Context({ parent: right }).error.message, "context canceled");
}

export async function aDeadlineIsInherited() {
  const child = new Context({ parent: new Context({ timeoutMs: 2 }), timeoutMs: 1e6 });
  assert.equal((await select({ idle: new Chan(), done: child.done })).case, "done");
  assert.equal(child.error.message, "context deadline exceeded");
}

export async function childrenComeAndGoWhileTheirParentIsCancelled() {
  const root = new Context({ timeoutMs: 2 });
  await inParallel(4, async () => {
    const kept = new Slice();
    for (let i = 0; i < 1000; i++) {
      const child = new Context({ parent: root });
      if (i % 2 === 0) child.cancel();
      kept.push(child);
    }
    for (const child of kept) await child.done.recv();
  });
}
