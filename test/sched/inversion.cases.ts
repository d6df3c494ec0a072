// Foreground work never lets up in these, and there is no longest park. So a case ends only if a parked holder is resumed.

import assert from "node:assert/strict";
import {
  AtomicInt,
  backgroundYield,
  go,
  gosched,
  Mutex,
  Once,
  RWMutex,
  Semaphore,
  Slice,
  spawn,
  WaitGroup,
} from "gort";
import { setLongestPark, stack } from "gort/debug";
import { metric } from "../support/helpers.ts";

async function underLoad(procs, foreground) {
  const [stop, hogs] = [new AtomicInt(), new WaitGroup()];
  const limit = setLongestPark(Infinity);
  hogs.add(4 * procs);
  for (let i = 0; i < 4 * procs; i++) {
    go(async () => {
      while (stop.load() === 0) await gosched();
      hogs.done();
    });
  }
  await foreground();
  stop.store(1);
  await hogs.wait();
  setLongestPark(limit);
}

/** The holder keeps yielding until the request is on its way, and then for a while. */
async function requestGetsThrough(procs, hold, request) {
  const [isHeld, isWanted] = [new AtomicInt(), new AtomicInt()];
  let holder;
  await underLoad(procs, async () => {
    holder = spawn(hold, async () => {
      isHeld.store(1);
      while (isWanted.load() === 0) await backgroundYield();
      for (let i = 0; i < 200; i++) await backgroundYield();
    });
    while (isHeld.load() === 0 || metric("/sched/background/parked:goroutines") === 0) await gosched();
    isWanted.store(1);
    await request();
  });
  await holder.join();
  assert.equal(metric("/sched/background/parked:goroutines"), 0);
}

async function locked(mutex, inside) {
  await mutex.lock();
  await inside?.();
  mutex.unlock();
}

async function reading(mutex, inside) {
  await mutex.rLock();
  await inside?.();
  mutex.rUnlock();
}

async function permitted(semaphore, inside) {
  await semaphore.acquire();
  await inside?.();
  semaphore.release();
}

export async function aWaiterResumesTheHolderOfEveryKindOfLock({ procs }) {
  for (const [lock, hold, request] of [
    [new Mutex(), locked, locked],
    [new RWMutex(), locked, locked],
    [new RWMutex(), locked, reading],
    [new RWMutex(), reading, locked],
    [new Semaphore(1), permitted, permitted],
  ])
    await requestGetsThrough(
      procs,
      async (inside) => await hold(lock, inside),
      () => request(lock),
    );
  const once = new Once();
  await requestGetsThrough(
    procs,
    async (inside) => await once.do(inside),
    () => once.do(assert.fail),
  );
}

export async function aLockThatWasTakenWithTryLockCounts({ procs }) {
  const mutex = new Mutex();
  const hold = async (inside) => {
    assert.ok(mutex.tryLock());
    await inside();
    mutex.unlock();
  };
  await requestGetsThrough(procs, hold, () => locked(mutex));
}

export async function callsWithoutAwaitLockAndYieldForTheirCaller({ procs }) {
  const mutex = new Mutex();
  const acquire = () => mutex.lock();
  for (const isContended of [false, true]) {
    const hold = async (inside) => {
      if (isContended) {
        await spawn(() => assert.ok(mutex.tryLock())).join();
        go(() => mutex.unlock());
      }
      await acquire();
      await Promise.all([inside()]);
      mutex.unlock();
    };
    await requestGetsThrough(procs, hold, () => locked(mutex));
  }
}

export async function aPinnedHolderIsResumed({ procs }) {
  const mutex = new Mutex();
  const hold = async (inside) => {
    const local = new WeakSet();
    await locked(mutex, inside);
    assert.ok(!local.has(mutex));
  };
  await requestGetsThrough(procs, hold, () => locked(mutex));
}

export async function anyOfManyHeldLocksCounts({ procs }) {
  const all = Slice.from(Array.from({ length: 40 }, () => new Mutex()));
  const hold = async (inside) => {
    for (const mutex of all) await mutex.lock();
    for (let i = 0; i < 40; i += 2) all.get(i).unlock();
    await inside();
    for (let i = 1; i < 40; i += 2) all.get(i).unlock();
  };
  for (const wanted of [1, 17, 39]) await requestGetsThrough(procs, hold, () => locked(all.get(wanted)));
}

export async function aChainThroughABackgroundWaiterIsFollowed({ procs }) {
  const [outer, inner] = [new Mutex(), new Mutex()];
  const request = async () => {
    const hasOuter = new AtomicInt();
    go(async () => {
      await outer.lock();
      hasOuter.store(1);
      await backgroundYield();
      await locked(inner);
      outer.unlock();
    });
    while (hasOuter.load() === 0) await gosched();
    await locked(outer);
  };
  await requestGetsThrough(procs, async (inside) => await locked(inner, inside), request);
}

export async function aHolderDoesNotParkOnceItsLockIsWanted({ procs }) {
  const mutex = new Mutex();
  await underLoad(procs, async () => {
    await mutex.lock();
    const request = spawn(locked, mutex);
    while (!(await stack(true)).includes("[sync.Mutex.Lock")) await gosched();
    for (let i = 0; i < 1000; i++) await backgroundYield();
    mutex.unlock();
    await request.join();
  });
  assert.ok(mutex.tryLock());
}

export async function theLongestParkGivesEveryoneTurns({ procs }) {
  const [stop, steps, workers] = [new AtomicInt(), Slice.i32(20), new WaitGroup()];
  await underLoad(procs, async () => {
    assert.equal(setLongestPark(5), Infinity);
    workers.add(steps.length);
    for (let i = 0; i < steps.length; i++) {
      go(async () => {
        while (stop.load() === 0) if ((await backgroundYield()) > 0) steps.set(i, steps.get(i) + 1);
        workers.done();
      });
    }
    while ([...steps].some((count) => count < 3)) await gosched();
    stop.store(1);
    await workers.wait();
  });
  assert.equal(metric("/sched/background/parked:goroutines"), 0);
}
