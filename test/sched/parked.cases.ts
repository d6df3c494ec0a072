// What must stay parked. There is one P, and it is never without foreground work.

import assert from "node:assert/strict";
import { AtomicInt, backgroundYield, go, gosched, lockThread, Mutex, now, spawn, unlockThread } from "gort";
import { setLongestPark } from "gort/debug";
import { thrownBy } from "../support/helpers.ts";

/** Whether a goroutine that parks inside `hold` takes another step while `meanwhile` runs beside foreground work. */
async function isResumed(hold, meanwhile) {
  const [phase, previous] = [new AtomicInt(), setLongestPark(Infinity)];
  const parker = spawn(hold, async () => {
    phase.store(1);
    while ((await backgroundYield()) === 0);
    phase.store(2);
  });
  while (phase.load() === 0) await gosched();
  const other = spawn(meanwhile);
  for (const until = now() + 40; now() < until; ) await gosched();
  const resumed = phase.load() === 2;
  await parker.join();
  await other.join();
  setLongestPark(previous);
  return resumed;
}

function holding(mutex) {
  return async (inside) => {
    await mutex.lock();
    await inside?.();
    mutex.unlock();
  };
}

export async function onlyAWaiterForItsOwnLockResumesAHolder() {
  const [own, other] = [new Mutex(), new Mutex()];
  assert.equal(await isResumed(holding(own), holding(own)), true);
  const contendElsewhere = async () => {
    await other.lock();
    const waiter = spawn(holding(other));
    await gosched();
    other.unlock();
    await waiter.join();
  };
  assert.equal(await isResumed(holding(own), contendElsewhere), false);
}

export async function aLockThatItHasReleasedDoesNotCount() {
  const [first, mutex] = [new Mutex(), new Mutex()];
  const contend = () => holding(mutex)(async () => (go(holding(mutex)), await gosched()));
  const hold = (inside) => holding(first)(async () => (await holding(mutex)(), await inside()));
  assert.equal(
    await isResumed(
      async (inside) => await hold(inside),
      async () => await contend(),
    ),
    false,
  );
}

export async function aBackgroundWaiterResumesNobody() {
  const mutex = new Mutex();
  const waitInBackground = async () => {
    lockThread(); // It becomes background work without parking.
    await backgroundYield();
    unlockThread();
    await holding(mutex)();
  };
  assert.equal(await isResumed(holding(mutex), waitInBackground), false);
}

export async function withoutALongestParkNothingEndsTheWait() {
  assert.equal(
    await isResumed(
      async (inside) => await inside(),
      () => {},
    ),
    false,
  );
  for (const bad of [0, -1, Number.NaN, "5"])
    assert.match((await thrownBy(() => setLongestPark(bad))).message, /milliseconds above 0/);
}
