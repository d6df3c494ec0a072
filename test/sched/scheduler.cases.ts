import assert from "node:assert/strict";
import { threadId } from "node:worker_threads";
import {
  AtomicInt,
  Chan,
  go,
  gosched,
  lockThread,
  maxProcs,
  now,
  numGoroutine,
  procId,
  Slice,
  sleep,
  spawn,
  unlockThread,
  WaitGroup,
} from "gort";
import { inParallel, metric, until } from "../support/helpers.ts";

export async function noGoroutineIsLostOrRunTwice({ procs }) {
  // Each parent overflows its ring many times, while other Ps steal from it.
  const runs = Slice.from(Array.from({ length: 20_000 }, () => new AtomicInt()));
  const group = new WaitGroup();
  group.add(runs.length);
  const child = async (index) => {
    if (index % 7 === 0) await gosched();
    runs.get(index).add(1);
    group.done();
  };
  await inParallel(4, async (parent) => {
    for (let i = parent; i < runs.length; i += 4) go(child, i);
  });
  await group.wait();
  await until(() => numGoroutine() === 1);
  assert.deepEqual(new Set([...runs].map((count) => count.load())), new Set([1]));
  assert.equal(metric("/sched/gomaxprocs:threads"), procs);
}

export async function noWakeUpIsLostAsAPGoesIdle({ procs }) {
  if (procs === 1) return assert.equal(metric("/sched/idle:threads"), 0);
  // This P never leaves its synchronous wait, so only a P that is woken can run the goroutine.
  const arrived = new AtomicInt();
  const handOver = (round) => {
    for (const pause = now() + ((round * 37) % 100) / 1000; now() < pause; );
    go(() => arrived.store(round));
    for (const deadline = now() + 20_000; arrived.load() !== round; )
      assert.ok(now() < deadline, `round ${round} was never run`);
  };
  for (let round = 1; round <= 1500; round++) handOver(round);
}

export async function anEndlessLoopIsPreempted({ procs }) {
  const stop = new AtomicInt();
  const recurse = async (depth) =>
    stop.load() === 0 && (depth === 0 || ((await recurse(depth - 1)) && (await recurse(depth - 1))));
  const spinners = spawn(inParallel, procs + 2, async (i) => {
    if (i === 0) await recurse(200);
    while (stop.load() === 0);
  });
  await sleep(30);
  stop.store(1);
  assert.equal((await spinners.join()).length, procs + 2);
}

export async function pingPongPairsStarveNobody({ procs }) {
  const stop = new AtomicInt();
  const pairs = spawn(inParallel, procs, async () => {
    const [ping, pong] = [new Chan(), new Chan()];
    go(async () => {
      for await (const ball of ping) await pong.send(ball);
    });
    while (stop.load() === 0) {
      await ping.send(1);
      await pong.recv();
    }
    ping.close();
  });
  for (let i = 0; i < 3; i++) {
    await sleep(1);
    await gosched();
  }
  stop.store(1);
  assert.equal((await pairs.join()).length, procs);
}

export async function aLockedGoroutineStaysOnItsThread() {
  await inParallel(10, async () => {
    lockThread();
    lockThread();
    const [home, proc] = [threadId, procId()];
    unlockThread();
    for (let i = 0; i < 100; i++) {
      await (i % 10 === 0 ? sleep(0.05) : gosched());
      assert.deepEqual([threadId, procId()], [home, proc]);
    }
  });
}

/** Waits for the others without a safepoint, so each of them has a thread of its own. */
function meet(arrived, parties) {
  arrived.add(1);
  for (const deadline = now() + 20_000; arrived.load() < parties; ) assert.ok(now() < deadline);
  return threadId;
}

export async function closuresRunInParallel({ procs }) {
  const arrived = new AtomicInt();
  const parties = Math.min(procs, 2);
  assert.equal(new Set(await inParallel(parties, async () => meet(arrived, parties))).size, parties);
}

export async function aLongSynchronousCallHoldsOnlyItsOwnP({ procs }) {
  if (procs === 1) return assert.equal(procId(), 0);
  const [started, done] = [new AtomicInt(), new AtomicInt()];
  const busy = spawn(inParallel, procs - 1, async () => {
    for (started.add(1); done.load() === 0; );
  });
  await until(() => started.load() === procs - 1);
  const block = () => {
    go(async () => {
      await sleep(1);
      done.store(1);
    });
    for (const deadline = now() + 20_000; done.load() === 0; ) assert.ok(now() < deadline);
  };
  block();
  await busy.join();
}

export async function maxProcsChangesWhileGoroutinesRun({ procs }) {
  const stop = new AtomicInt();
  const workers = spawn(inParallel, 12, async (i) => {
    const local = i % 2 === 0 ? [threadId] : undefined;
    while (stop.load() === 0) {
      await (i % 3 === 0 ? sleep(0.1) : gosched());
      if (local !== undefined) assert.equal(threadId, local[0]);
    }
  });
  assert.equal(await maxProcs(procs + 1), procs);
  const used = Slice.i32(procs + 1);
  await until(() => {
    go(inParallel, 2 * procs, async () => {
      for (const end = now() + 0.2; now() < end; ) used.set(procId(), 1);
    });
    return used.get(procs) === 1;
  });
  assert.equal(await maxProcs(1), procs + 1);
  assert.equal(procId(), 0);
  assert.deepEqual(new Set(await inParallel(50, async () => (await gosched(), procId()))), new Set([0]));
  stop.store(1);
  await workers.join();
  assert.deepEqual([await maxProcs(procs), await maxProcs()], [1, procs]);
}

export async function aGoroutineLeavesARetiredPWhenNothingHoldsItThere({ procs }) {
  await maxProcs(procs + 1);
  const [arrived, resized] = [new AtomicInt(), new AtomicInt()];
  const pair = spawn(inParallel, 2, async () => {
    lockThread();
    meet(arrived, 2);
    await until(() => resized.load() === 1);
    unlockThread();
    for (const deadline = now() + 20_000; procId() !== 0; ) assert.ok(now() < deadline);
  });
  await until(() => arrived.load() === 2);
  await maxProcs(1);
  resized.store(1);
  await pair.join();
  await maxProcs(procs);
}
