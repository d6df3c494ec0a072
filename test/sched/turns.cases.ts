// Calls without await, and the goroutine that they stem from.

import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { AtomicInt, Chan, go, gosched, now, Once, procId, Shared, sleep, spawn } from "gort";
import { inParallel, until } from "../support/helpers.ts";

/** Long enough to be preempted. */
const STRETCH_MS = 25;

class Account extends Shared {
  balance = 0;
}

async function deposit(account, pause) {
  await pause();
  const before = account.balance;
  for (const end = now() + STRETCH_MS; now() < end; );
  account.balance = before + 1;
}

const PAUSES = [() => null, () => sleep(1), () => delay(1), gosched];

export async function siblingsAreNotPreemptedIntoEachOther() {
  for (const pause of PAUSES) {
    const account = new Account();
    await Promise.all([deposit(account, pause), deposit(account, pause), deposit(account, gosched)]);
    assert.equal(account.balance, 3);
  }
}

export async function theCallerTakesTurnsTooAndStaysWithItsCalls() {
  const account = new Account();
  const home = procId();
  void deposit(account, async () => {
    void deposit(account, gosched);
    await sleep(STRETCH_MS / 2);
  });
  await deposit(account, gosched);
  await until(() => account.balance === 3 || procId() !== home);
  assert.equal(account.balance, 3);
}

export async function callsThatCallbacksStartTakeTurns() {
  const account = new Account();
  const start = () => deposit(account, gosched);
  await Promise.all([Promise.resolve().then(start), delay(1).then(start), delay(2).then(start)]);
  assert.equal(account.balance, 3);
}

export async function soDoesWhatOnceRuns() {
  const account = new Account();
  await Promise.all([new Once().do(() => deposit(account, gosched)), deposit(account, gosched)]);
  assert.equal(account.balance, 2);
}

export async function otherGoroutinesStillGetTheProcAndTheEventLoop() {
  const steps = new AtomicInt();
  async function spinUntil(step) {
    await null;
    steps.add(1);
    while (steps.load() < step);
  }
  const others = spawn(async () => {
    await until(() => steps.load() === 1);
    await delay(1);
    // The calls of another goroutine are no siblings.
    await Promise.all([spinUntil(2), spinUntil(3)]);
  });
  await Promise.all([spinUntil(3), spinUntil(4)]);
  await others.join();
  assert.equal(steps.load(), 4);
}

export async function pollingWithAwaitsThatNeverBlockLetsASiblingRun() {
  const nothing = async () => {};
  for (const [pause, poll] of [...PAUSES.map((pause) => [pause, nothing]), [() => sleep(1), () => null]]) {
    let isDone = false;
    const sibling = (async () => {
      await null;
      await pause();
      isDone = true;
    })();
    while (!isDone) await poll();
    assert.equal(await sibling, undefined);
  }
}

async function orderWith(stretchMs) {
  const order = [];
  const chan = new Chan();
  async function work(ms) {
    for (const end = now() + ms; now() < end; );
  }
  async function worker(id) {
    await null;
    for (let i = 0; i < 3000; i++) {
      await work(i % 1100 === 7 * id ? stretchMs : 0);
      if (order.at(-1) !== id) order.push(id, i, id);
    }
    await (id === 0 ? chan.send(1) : id === 1 ? chan.recv() : gosched());
    await work(stretchMs);
    order.push(`end ${id}`);
  }
  await Promise.all([0, 1, 2].map(worker));
  return order.join();
}

export async function theOrderDoesNotDependOnPreemption() {
  const orders = await inParallel(3, (i) => orderWith(i * 8));
  assert.equal(new Set(orders).size, 1);
  assert.ok(orders.get(0).length > 80, "the workers have taken no turns");
}

export async function aFamilyOutlivesItsOrigin() {
  const account = new Account();
  go(() => {
    for (let i = 0; i < 3; i++) void deposit(account, gosched);
  });
  await until(() => account.balance === 3);
}
