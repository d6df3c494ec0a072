import assert from "node:assert/strict";
import {
  AtomicInt,
  after,
  backgroundYield,
  Chan,
  go,
  keepAlive,
  now,
  Pool,
  retain,
  Shared,
  Slice,
  setFinalizer,
  sleep,
  spawn,
  WaitGroup,
} from "gort";
import { gc, readGCStats, readMemStats, setGCPercent } from "gort/debug";
import { inParallel, until } from "../support/helpers.ts";

class Box extends Shared {
  next: unknown = null;
  constructor(public id: number) {
    super();
  }
}

class Flag extends Shared {
  on = true;
}

async function churn() {
  for (let round = 0; round < 2; round++) {
    for (let i = 0; i < 5000; i++) new Box(-1);
    await gc();
  }
}

export async function whatTheRuntimeAllocatesIsReclaimed() {
  const load = async () => {
    const group = new WaitGroup();
    for (let i = 0; i < 3000; i++) {
      group.add(1);
      const chan = new Chan(1);
      go(
        async ({ text }) => {
          await chan.send(() => `${text} ${i}`);
          await after(0.01).recv();
          group.done();
        },
        { text: "x".repeat(100) },
      );
    }
    await group.wait();
    await churn();
    return readMemStats().heapObjects;
  };
  const before = await load();
  assert.ok((await load()) < before + 300);
}

export async function statisticsAddUp() {
  await gc();
  const before = readMemStats();
  const kept = Slice.bytes(1 << 22);
  await gc();
  const stats = readMemStats();
  keepAlive(kept);
  assert.ok(
    stats.heapAlloc >= 1 << 22 &&
      stats.heapAlloc <= stats.heapInuse &&
      stats.totalAlloc >= before.totalAlloc + (1 << 22),
  );
  assert.ok(
    stats.heapInuse + stats.heapIdle <= stats.sys &&
      stats.heapReleased <= stats.heapIdle &&
      stats.nextGC >= 2 * (1 << 22),
  );
  assert.equal(stats.heapObjects, stats.mallocs - stats.frees);
  assert.ok(stats.numGC > before.numGC && stats.pauseTotalNs > before.pauseTotalNs);
  const { numGC, lastGC, pausesMs, pauseQuantilesMs } = readGCStats();
  assert.ok(numGC >= stats.numGC && lastGC <= new Date() && pausesMs.length === Math.min(numGC, 256));
  assert.deepEqual([pauseQuantilesMs[0], pauseQuantilesMs[4]], [Math.min(...pausesMs), Math.max(...pausesMs)]);
}

export async function aLongVectorKeepsAllItsItems() {
  const boxes = new Slice(100_000);
  for (let i = 0; i < boxes.length; i += 97) boxes.set(i, new Box(i));
  await churn();
  for (let i = 0; i < boxes.length; i += 97) assert.equal(boxes.get(i).id, i);
}

export async function reusedMemoryIsZero() {
  for (let round = 0; round < 6; round++) {
    for (const length of Slice.from([3, 1000, 50_000])) {
      const slice = Slice.i32(length);
      for (let i = 0; i < length; i++) {
        if (slice.get(i) !== 0) assert.fail(`item ${i} of ${length}`);
        slice.set(i, -1);
      }
    }
    await gc();
  }
}

export async function ordinaryValuesAreRoots() {
  const box = new Box(5);
  class Holder {
    static #shared = new Box(1);
    #own = new Box(2);
    ids() {
      return [Holder.#shared.id, this.#own.id];
    }
  }
  const holder = new Holder();
  const viaGetter = ((hidden) => ({
    get id() {
      return hidden.id;
    },
  }))(new Box(3));
  const error = new Error("", { cause: new Set([new Map([[new Box(4), box]])]) });
  await churn();
  assert.deepEqual(
    [...holder.ids(), viaGetter.id, ...[...[...error.cause][0]][0].map(({ id }) => id)],
    [1, 2, 3, 4, 5],
  );
}

export async function aHiddenHandleWorksOrThrows() {
  const hide = (box) =>
    (function* (kept) {
      yield kept;
    })(box);
  const alive = new Box(1);
  const retained = new Box(3);
  const release = retain(retained);
  const [stillAlive, lost, kept] = [hide(Slice.from([alive]).get(0)), hide(new Box(2)), hide(retained)];
  await churn();
  const reused = Slice.from(Array.from({ length: 20_000 }, () => new Box(-2)));
  await gc();
  assert.deepEqual([stillAlive.next().value.id, kept.next().value.id], [alive.id, 3]);
  assert.throws(() => lost.next().value.id, { name: "ReferenceError", message: /this Box has been collected.*retain/ });
  release();
  keepAlive(reused);
}

export async function resultsHeldByNativePromisesSurvive() {
  const make = async (id) => {
    if (id > 0) await churn();
    return new Box(id);
  };
  assert.deepEqual(
    (await Promise.all([0, 1].map(make))).map(({ id }) => id),
    [0, 1],
  );
}

async function collectUntil(condition) {
  for (let i = 0; i < 100 && !condition(); i++) {
    await gc();
    await sleep(1);
  }
  assert.ok(condition(), String(condition));
}

export async function finalizersRunInDependencyOrder() {
  const order = new Chan(3);
  const build = () => {
    let head = null;
    for (const id of [3, 2, 1]) {
      head = Object.assign(new Box(id), { next: head });
      setFinalizer(head, (box) => order.send(`${box.id}>${box.next?.id}`));
    }
  };
  build();
  await collectUntil(() => order.length === 3);
  assert.deepEqual([await order.recv(), await order.recv(), await order.recv()], ["1>2", "2>3", "3>undefined"]);
}

export async function aFinalizerMayResurrect() {
  const home = new Box(0);
  const runs = new AtomicInt();
  setFinalizer(Object.assign(new Box(7), { next: "payload" }), (box) => {
    home.next = box;
    runs.add(1);
  });
  await collectUntil(() => runs.load() === 1);
  await churn();
  assert.deepEqual([home.next.id, home.next.next], [7, "payload"]);
  home.next = null;
  await churn();
  assert.equal(runs.load(), 1);
}

export async function tinyObjectsAreFinalizedOneByOne() {
  const finalized = [];
  const kept = new Slice();
  const build = (i) => {
    const flag = new Flag();
    setFinalizer(flag, () => finalized.push(i));
    if (i % 2 === 0) kept.push(flag);
    if (i === 1) setFinalizer(flag, null);
    if (i === 3) assert.throws(() => setFinalizer(flag, () => {}), /finalizer already set/);
  };
  for (let i = 0; i < 10; i++) build(i);
  await collectUntil(() => finalized.length >= 4);
  await churn();
  assert.deepEqual(finalized.sort(), [3, 5, 7, 9]);
  keepAlive(kept);
  assert.throws(() => setFinalizer({}, () => {}), /needs a shared object/);
}

export async function aPoolIsEmptiedByTwoCycles() {
  const pool = new Pool(() => new Box(0));
  for (let i = 0; i < 50; i++) pool.put(new Box(1));
  await churn();
  assert.equal(pool.get().id, 0);
}

export async function theCollectorCanBeTurnedOff({ debug }) {
  assert.equal(setGCPercent(-5), 100);
  await gc();
  const { numGC, nextGC } = readMemStats();
  for (let i = 0; i < 20; i++) Slice.bytes(1 << 20);
  await sleep(1);
  assert.equal(nextGC, Infinity);
  if (!debug?.includes("gcstress")) assert.equal(readMemStats().numGC, numGC);
  assert.equal(setGCPercent(100), -1);
}

export async function busyAndParkedGoroutinesCannotStopACycle({ procs }) {
  const stop = new AtomicInt();
  const workers = spawn(inParallel, 3 * procs, async (i) => {
    while (stop.load() === 0) if (i >= procs) await backgroundYield();
  });
  const before = readMemStats().numGC;
  await gc();
  stop.store(1);
  await workers.join();
  assert.ok(readMemStats().numGC > before);
}

export async function aLongSynchronousCallStallsNoOtherP({ procs, debug }) {
  if (procs === 1 || debug?.includes("gcstoptheworld")) return assert.ok(procs > 0);
  const state = new AtomicInt();
  const stuck = spawn(() => {
    state.store(1);
    for (const deadline = now() + 20_000; state.load() === 1 && now() < deadline; );
    return state.load();
  });
  await until(() => state.load() === 1);
  for (let i = 0; i < 300_000; i++) new Box(i);
  state.store(2);
  assert.equal(await stuck.join(), 2);
}
