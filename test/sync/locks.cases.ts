import assert from "node:assert/strict";
import {
  AtomicInt,
  Barrier,
  Chan,
  Cond,
  go,
  gosched,
  Mutex,
  now,
  Once,
  RWMutex,
  Semaphore,
  Slice,
  sleep,
  spawn,
  WaitGroup,
} from "gort";
import { inParallel, thrownBy, until } from "../support/helpers.ts";

export async function aMutexExcludes() {
  for (const mutex of Slice.from([new Mutex(), new RWMutex()])) {
    let count = 0;
    await inParallel(8, async () => {
      for (let i = 0; i < 1000; i++) {
        if (i % 3 !== 0 || !mutex.tryLock()) await mutex.lock();
        const seen = count;
        if (i % 50 === 0) await gosched();
        count = seen + 1;
        mutex.unlock();
      }
    });
    assert.equal(count, 8000);
  }
}

export async function aGreedyHolderCannotStarveAWaiter() {
  const mutex = new Mutex();
  const stop = new AtomicInt();
  const greedy = spawn(async () => {
    while (stop.load() === 0) {
      await mutex.lock();
      await sleep(0.1);
      mutex.unlock();
    }
  });
  for (let i = 0; i < 10; i++) {
    await sleep(0.1);
    await mutex.lock();
    mutex.unlock();
  }
  stop.store(1);
  await greedy.join();
  assert.ok(mutex.tryLock());
}

export async function misuseThrowsWhatGoSays() {
  assert.throws(() => new Mutex().unlock(), { message: "sync: unlock of unlocked mutex" });
  assert.throws(() => new RWMutex().unlock(), { message: "sync: Unlock of unlocked RWMutex" });
  assert.throws(() => new RWMutex().rUnlock(), { message: "sync: RUnlock of unlocked RWMutex" });
  assert.throws(() => new WaitGroup().done(), { message: "sync: negative WaitGroup counter" });
  assert.equal((await thrownBy(() => new Cond(new Mutex()).wait())).message, "sync: unlock of unlocked mutex");
  for (const make of [
    () => new Semaphore(-1),
    () => new Barrier(0),
    () => new AtomicInt(0.5),
    () => new WaitGroup().add(Number.NaN),
  ])
    assert.throws(make, RangeError);
  assert.throws(() => new (class Mine extends Mutex {})(), /Mine cannot extend Mutex/);
}

export async function readersShareAndWritersExclude() {
  const mutex = new RWMutex();
  const together = new Barrier(4);
  await inParallel(4, async () => {
    await mutex.rLock();
    await together.wait();
    mutex.rUnlock();
  });
  const activity = new AtomicInt();
  await inParallel(6, async (worker) => {
    const weight = worker < 2 ? 1000 : 1;
    for (let i = 0; i < 300; i++) {
      await (worker < 2 ? mutex.lock() : mutex.rLock());
      const inside = activity.add(weight);
      assert.ok(worker < 2 ? inside === 1000 : inside < 1000);
      await gosched();
      activity.add(-weight);
      if (worker < 2) mutex.unlock();
      else mutex.rUnlock();
    }
  });
}

export async function aWaitingWriterHoldsBackNewReaders() {
  const mutex = new RWMutex();
  const order = [];
  await mutex.rLock();
  assert.equal(mutex.tryLock(), false);
  const writer = mutex.lock().then(() => {
    order.push("writer");
    mutex.unlock();
  });
  const reader = mutex.rLock().then(() => order.push("reader"));
  mutex.rUnlock();
  await Promise.all([writer, reader]);
  assert.deepEqual(order, ["writer", "reader"]);
}

export async function signalWakesOneAndBroadcastAll() {
  const mutex = new Mutex();
  const cond = new Cond(mutex);
  const woken = new Chan(5);
  let waiting = 0;
  for (let i = 0; i < 5; i++) {
    go(async () => {
      await mutex.lock();
      const place = waiting++;
      await cond.wait();
      mutex.unlock();
      await woken.send(place);
    });
  }
  await until(() => waiting === 5 && mutex.tryLock());
  mutex.unlock();
  cond.signal();
  assert.equal(await woken.recv(), 0);
  await sleep(2);
  assert.equal(woken.length, 0);
  cond.broadcast();
  await until(() => woken.length === 4);
}

export async function onceRunsOnceAndEveryoneWaitsForIt() {
  const once = new Once();
  let runs = 0;
  const seen = await inParallel(10, async () => {
    await once.do(async () => {
      await sleep(1);
      runs++;
    });
    return runs;
  });
  assert.deepEqual([...seen], Array(10).fill(1));
}

export async function aOnceThatThrowsIsDone() {
  const once = new Once();
  assert.equal((await thrownBy(() => once.do(() => assert.fail("first")))).message, "first");
  await once.do(() => assert.fail("second"));
}

export async function aSemaphoreBoundsConcurrency() {
  const permits = new Semaphore(3);
  const [inside, finished] = [new AtomicInt(), new AtomicInt()];
  const peaks = await inParallel(12, async () => {
    await permits.acquire();
    const count = inside.add(1);
    await until(() => inside.load() >= 3 || finished.load() > 0);
    finished.add(1);
    inside.add(-1);
    permits.release();
    return count;
  });
  assert.equal(Math.max(...peaks), 3);
}

export async function aBarrierKeepsRoundsApart() {
  const barrier = new Barrier(4);
  const arrived = new AtomicInt();
  await inParallel(4, async () => {
    for (let round = 1; round <= 100; round++) {
      arrived.add(1);
      await barrier.wait();
      assert.equal(arrived.load(), 4 * round);
      await barrier.wait();
    }
  });
}

export async function aWaitGroupThatTouchesZeroWakesNobodyEarly() {
  const group = new WaitGroup();
  const count = new AtomicInt();
  for (let round = 1; round <= 1000; round++) {
    for (let i = 0; i < 3; i++) {
      group.add(1);
      go(() => {
        count.add(1);
        group.done();
      });
    }
    await group.wait();
    assert.equal(count.load(), 3 * round);
  }
}

export async function atomicsLoseNoUpdate() {
  const [added, swapped] = [new AtomicInt(), new AtomicInt()];
  await inParallel(4, async () => {
    for (let i = 0; i < 20_000; i++) {
      added.add(1);
      for (let seen = swapped.load(); !swapped.compareAndSwap(seen, seen + 1); seen = swapped.load());
    }
  });
  assert.deepEqual([added.load(), swapped.load(), new AtomicInt(2 ** 31 - 1).add(1)], [80_000, 80_000, -(2 ** 31)]);
}

export async function aTaskCanBeJoinedByMany() {
  const task = spawn(async () => {
    await sleep(1);
    return { at: now() };
  });
  assert.equal(new Set(await inParallel(4, async () => (await task.join()).at)).size, 1);
  assert.notEqual(await task.join(), await task.join());
}
