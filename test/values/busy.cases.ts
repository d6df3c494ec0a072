// Frames, variables and loops that have run long enough to get code of their own.

import assert from "node:assert/strict";
import { after, Chan, go, gosched, Shared, Slice, select, share, sleep, spawn } from "gort";
import { inParallel, thrownBy } from "../support/helpers.ts";

const BUSY = 450;

class Link extends Shared {
  n = 0;
}

async function held(first, second) {
  await gosched();
  return [first, second];
}

function oddValues() {
  const numbers = [-0, 2 ** 30, -(2 ** 30) - 1, 0.1, Number.NaN];
  const others = [true, null, undefined, 7n, Symbol("s"), "", "wide ✓", "y".repeat(300), "z".repeat(5000)];
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return [...numbers, ...others, new Link(), new Chan(), share([1]), { local: 1 }, [2], held, () => numbers, proxy];
}

export async function aBusyFrameHoldsValuesOfAnyType() {
  for (const usual of [1, "text", new Link()]) {
    for (let i = 0; i < BUSY; i++) assert.ok(Object.is((await held(usual, i))[0], usual));
    for (const odd of oddValues()) {
      const [first, second] = await held(odd, usual);
      assert.ok(Object.is(first, odd) && Object.is(second, usual));
    }
  }
}

export async function aBusyFunctionStartsWithArgumentsOfAnyType() {
  const echo = async (value, other = "default") => ({ value, other });
  for (let i = 0; i < BUSY; i++) assert.equal((await spawn(echo, i, i).join()).other, i);
  for (const value of [-0, 0.5, "s", null, 3n, { a: [1] }])
    assert.deepEqual(await spawn(echo, value).join(), { value, other: "default" });
  assert.match((await thrownBy(() => spawn(echo, Symbol("s"), 1))).message, /symbol/i);
}

export async function aBusySiteStillThrows() {
  const chan = new Chan();
  go(async () => {
    for (let i = 0; i < BUSY; i++) await chan.recv();
    await sleep(1);
    chan.close();
  });
  let count = 0;
  const error = await thrownBy(async () => {
    for (; ; count++) await chan.send(count);
  });
  assert.deepEqual([count, error.message], [BUSY, "send on closed channel"]);
}

export async function aStringThatChangesBetweenSuspensionsIsNeverAnOldOne() {
  await inParallel(4, async (id) => {
    let text = "";
    for (let i = 0; i < BUSY; i++) {
      text = `${id} ${i % 5}`;
      await gosched();
      assert.equal(text, `${id} ${i % 5}`);
    }
  });
}

export async function aSharedVariableHoldsNumbersOfAnyKind() {
  let value = 0;
  for (const next of [0.5, -0, 1, 2 ** 53, Number.NaN, -Infinity, 7, 1e-300]) {
    await spawn(async () => {
      value = next;
    }).join();
    assert.ok(Object.is(await spawn(async () => value).join(), next) && Object.is(value, next));
  }
}

export async function aLoopSeesItsSliceGrowAndShrink() {
  for (const slice of [Slice.f64(1), Slice.i32(1), Slice.bytes(1), new Slice(1)]) {
    for (let i = 0; i < 100; i++) {
      slice.push(0);
      slice.set(i, i + 1);
    }
    let sum = 0;
    for (let i = 0; i < slice.length; i++) sum += slice.get(i);
    assert.equal(sum, 5050);
    assert.throws(() => {
      for (let i = 0; i < 100; i++) slice.set(i, slice.pop());
    }, RangeError);
    assert.equal(slice.length, 50);
  }
}

export async function aLoopStoresAndFailsAsASingleCallDoes() {
  const attempt = (fn) => {
    try {
      return fn();
    } catch (error) {
      return `${error.name}: ${error.message}`;
    }
  };
  const once = (slice, index, value) => slice.set(index, value) ?? slice.get(index);
  function looped(slice, index, value) {
    let result: unknown;
    for (let i = 0; i < 2; i++) {
      slice.set(index, value);
      result = slice.get(index);
    }
    return result;
  }
  const makers = [() => Slice.f64(3), () => Slice.i32(3), () => Slice.bytes(3), () => new Slice(3), () => null];
  for (const make of makers)
    for (const index of [0, 2, 3, -1, -0, 0.5, 2 ** 32, Number.NaN, "1", undefined])
      for (const value of [1.5, -300, 2 ** 32 + 1, Number.NaN, "7", null])
        assert.equal(
          attempt(() => looped(make(), index, value)),
          attempt(() => once(make(), index, value)),
        );
}

export async function aLoopMayGetAndSetOnAnyObject() {
  const [map, slice] = [new Map(), Slice.i32(2)];
  const grower = { get: () => slice.push(1), length: 3 };
  for (let i = 0; i < 3; i++) map.set(i, i * 2);
  for (let i = 0; i < grower.length; i++) slice.set(0, (grower.get(i) ?? 0) + slice.get(0) + map.get(i));
  assert.deepEqual([...slice], [6, 0, 1, 1, 1]);
}

export async function aTimeoutInASelectFiresOnlyWhenNothingElseIsReady() {
  const chan = new Chan(1);
  await chan.send("ready");
  assert.equal((await select({ late: after(60_000), chan })).value, "ready");
  go(async () => {
    await sleep(1);
    await chan.send("later");
  });
  assert.equal((await select({ chan, late: after(60_000) })).value, "later");
  const chosen = await select({ chan, slow: after(60_000), soon: after(1) });
  assert.deepEqual([chosen.case, chosen.ok, typeof chosen.value], ["soon", true, "number"]);
  assert.equal((await select({ chan, soon: after(1) })).case, "soon");
  assert.equal((await select({ put: chan.sending({ n: 1 }), late: after(60_000) })).case, "put");
  assert.deepEqual(await chan.recv(), { n: 1 });
  assert.match((await thrownBy(async () => await select({ chan, late: after("1") }))).message, /after/);
}
