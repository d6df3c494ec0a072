import assert from "node:assert/strict";
import {
  AtomicInt,
  Barrier,
  Chan,
  Context,
  ErrGroup,
  gosched,
  Mutex,
  parallelMap,
  procId,
  RWMutex,
  Semaphore,
  Slice,
  share,
  sleep,
  spawn,
  WaitGroup,
} from "gort";
import { canMove, inParallel, metric, thrownBy, until } from "../support/helpers.ts";

class Failure extends Error {}

export async function aHoldEndsWithItsBlockHoweverThatEnds() {
  for (const lock of Slice.from([new Mutex(), new RWMutex(), new Semaphore(1)])) {
    let count = 0;
    const add = async (i) => {
      using _ = await lock.hold();
      const seen = count;
      if (i % 20 === 0) await gosched();
      count = seen + 1;
      if (i % 50 === 1) throw new Failure();
    };
    await inParallel(6, async () => {
      for (let i = 0; i < 200; i++)
        i % 50 === 1 ? assert.ok((await thrownBy(() => add(i))) instanceof Failure) : await add(i);
    });
    assert.equal(count, 1200);
  }
}

export async function readersHoldTogetherAndAWriterAlone() {
  const [lock, all, pair] = [new RWMutex(), new Barrier(3), share({ a: 0, b: 0 })];
  await inParallel(3, async () => {
    using _ = await lock.rHold();
    await all.wait();
  });
  await inParallel(6, async (id) => {
    for (let i = 0; i < 200; i++) {
      using _ = await (id < 2 ? lock.hold() : lock.rHold());
      assert.equal(pair.a, pair.b);
      if (id < 2) pair.a++;
      if (i % 10 === 0) await gosched();
      if (id < 2) pair.b++;
    }
  });
  assert.deepEqual([pair.a, lock.tryLock()], [400, true]);
}

export async function aHoldNeitherPinsNorAllocates({ debug }) {
  const [mutex, rw, semaphore] = [new Mutex(), new RWMutex(), new Semaphore(1)];
  const before = metric("/gc/heap/allocs:objects");
  for (let i = 0; i < 5000; i++) {
    using a = await mutex.hold(),
      b = await (i % 2 === 0 ? rw.hold() : rw.rHold()),
      c = await semaphore.hold();
    if (debug === "forcemigrate=1") return assert.ok(await canMove());
  }
  assert.ok(metric("/gc/heap/allocs:objects") - before < 100);
}

export async function aHoldWithoutAwaitIsRefused() {
  const error = await thrownBy(() => {
    using _ = new Mutex().hold();
  });
  assert.match(error.message, /await it, as in `using _ = await mutex.hold\(\)`/);
}

export async function aWaitGroupCountsWhatItStarts() {
  const [group, words] = [new WaitGroup(), share([])];
  for (let i = 0; i < 50; i++)
    group.go(
      async ({ word }) => {
        await gosched();
        group.go(() => words.push(word));
      },
      { word: `w${i}` },
    );
  assert.throws(() => group.go(() => {}, Promise.resolve()), TypeError);
  await group.wait();
  assert.equal(new Set(words).size, 50);
}

export async function theFirstErrorCancelsTheGroupAndIsThrownAfterAllHaveEnded() {
  const [parent, ended] = [new Context({ values: { id: 4 } }), new AtomicInt()];
  const group = new ErrGroup({ parent });
  for (let i = 0; i < 5; i++)
    group.go(async () => {
      await group.context.done.recv();
      await sleep(1);
      ended.add(1);
      throw new Error("a later one");
    });
  group.go(() => {
    throw new Failure("first");
  });
  const error = await thrownBy(() => group.wait());
  assert.deepEqual([error instanceof Failure, error.message, ended.load()], [true, "first", 5]);
  assert.deepEqual([group.context.cause.message, group.context.value("id"), parent.error], ["first", 4, undefined]);
  assert.equal((await thrownBy(() => group.wait())).message, "first");
}

export async function aGroupWithNoErrorIsCancelledByItsWait() {
  const group = new ErrGroup();
  await group.go(() => Promise.resolve(new WeakMap()));
  assert.equal(group.context.error, undefined);
  await group.wait();
  assert.equal(group.context.cause, group.context.error);
  assert.equal(group.context.error.message, "context canceled");
  assert.throws(() => new ErrGroup({ limit: 0 }), /a limit must be a whole number from 1/);
  assert.throws(() => new ErrGroup({ max: 1 }), /takes { limit, parent }, and no max/);
}

export async function aLimitHoldsWhetherOrNotGoIsAwaited() {
  for (const isAwaited of [true, false]) {
    for (const limit of [1, 3]) {
      const [group, inside, order] = [new ErrGroup({ limit }), new AtomicInt(), share([])];
      const work = async (i) => {
        order.push(i);
        assert.ok(inside.add(1) <= limit);
        await gosched();
        inside.add(-1);
      };
      for (let i = 0; i < 60; i++) {
        if (isAwaited) await group.go(work, i);
        else group.go(work, i);
        if (isAwaited) assert.ok(order.length > i - limit);
      }
      await group.wait();
      const wanted = Array.from({ length: 60 }, (_, i) => i);
      assert.deepEqual(limit === 1 ? [...order] : order.toSorted((a, b) => a - b), wanted);
    }
  }
}

export async function tryGoStartsNothingAtTheLimit() {
  const [group, gate] = [new ErrGroup({ limit: 1 }), new Chan()];
  assert.throws(() => group.tryGo(() => {}, Promise.resolve()), TypeError);
  assert.deepEqual([group.tryGo(() => gate.recv()), group.tryGo(assert.fail)], [true, false]);
  assert.ok((await thrownBy(async () => await group.go(() => {}, Promise.resolve()))) instanceof TypeError);
  gate.close();
  await group.wait();
}

export async function parallelMapKeepsTheOrder() {
  const records = Array.from({ length: 500 }, (_, i) => ({ name: `n${i}`, tags: [i % 7] }));
  const describe = ({ name, tags }, i) => ({ text: `${name}:${tags[0]}`, i });
  assert.deepEqual(await parallelMap(records, describe), records.map(describe));
  const later = async (record, i) => (await sleep((i % 3) / 10)) ?? describe(record, i);
  for (const limit of [1, 4, Infinity])
    assert.deepEqual(await parallelMap(records.slice(0, 50), later, { limit }), records.slice(0, 50).map(describe));
  assert.deepEqual(await parallelMap(new Set("ab"), (letter) => Promise.resolve(letter + letter)), ["aa", "bb"]);
  assert.deepEqual(await parallelMap(Slice.from([1, 2]), (n) => parallelMap([n, n], (m) => -m)), [
    [-1, -1],
    [-2, -2],
  ]);
  assert.deepEqual(await Promise.all([parallelMap([], assert.fail), parallelMap(["1"], Number)]), [[], [1]]);
}

export async function parallelMapRunsAsManyAtOnceAsItsLimit() {
  for (const limit of [3, 40]) {
    const [all, inside] = [new Barrier(limit), new AtomicInt()];
    const meet = async () => {
      assert.ok(inside.add(1) <= limit);
      await all.wait();
      inside.add(-1);
    };
    await parallelMap(Array(limit === 3 ? 12 : 40), meet, limit === 3 ? { limit } : {});
  }
}

export async function parallelMapUsesAnotherPForAPlainFunction({ procs }) {
  if (procs === 1) return;
  const inside = new AtomicInt();
  const table = [10, 20];
  const homes = await parallelMap([0, 1], (i) => {
    for (inside.add(table[i]); inside.load() < 30; );
    return procId();
  });
  assert.notEqual(homes[0], homes[1]);
}

export async function parallelMapBearsALocalFunction() {
  const seen = [];
  let last = null;
  await parallelMap([1, 2, 3], async (n) => seen.push(n, await gosched()));
  await parallelMap([1], (n) => (last = { n }));
  assert.deepEqual([seen.length, last], [6, { n: 1 }]);
}

export async function parallelMapEndsAtAnErrorOrWithItsParent() {
  const begun = new AtomicInt();
  const failing = async (_, i, context) => {
    begun.add(1);
    if (i === 1) throw new Failure("second");
    await context.done.recv();
  };
  assert.equal((await thrownBy(() => parallelMap(Array(100), failing, { limit: 2 }))).message, "second");
  assert.equal(begun.load(), 2);

  const parent = new Context();
  const mapping = spawn(() =>
    parallelMap(Array(9), (_, __, { done }) => begun.add(1) && done.recv(), { parent, limit: 1 }),
  );
  await until(() => begun.load() === 3);
  parent.cancel("stop");
  assert.deepEqual([await thrownBy(() => mapping.join()), begun.load()], ["stop", 3]);
  assert.match((await thrownBy(() => parallelMap([1], () => new WeakMap()))).message, /the result/);
  assert.match((await thrownBy(() => parallelMap(3, String))).message, /an array or another iterable/);
}
