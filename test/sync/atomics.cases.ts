import assert from "node:assert/strict";
import { inspect } from "node:util";
import { AtomicInt, AtomicInt53, AtomicRef, Shared, share } from "gort";
import { inParallel } from "../support/helpers.ts";

class Link extends Shared {
  next: Link | null = null;
  value = 0;
}

export async function wideIntegersCarryAcrossTheirHalves() {
  const [step, total] = [2 ** 32 - 1, new AtomicInt53(-(2 ** 52))];
  await inParallel(6, async () => {
    for (let i = 0; i < 2000; i++) assert.equal((total.add(step) + 2 ** 52) % step, 0);
  });
  assert.equal(total.load(), 12_000 * step - 2 ** 52);
}

export function wideIntegersRefuseWhatANumberCannotHold() {
  const n = new AtomicInt53(Number.MAX_SAFE_INTEGER);
  assert.throws(() => n.add(1), /the sum in an AtomicInt53 must be a whole number/);
  for (const bad of [0.5, Number.NaN, 2 ** 53, 1n, "1"]) assert.throws(() => n.store(bad), RangeError);
  assert.deepEqual([n.swap(-0), n.compareAndSwap(1, 2), n.compareAndSwap(0, 2 ** 40)], [2 ** 53 - 1, false, true]);
  assert.equal(inspect(n), `AtomicInt53(${2 ** 40})`);
  const small = new AtomicInt(3);
  assert.deepEqual([small.swap(4), small.load()], [3, 4]);
}

export async function aLockFreeStackLosesNothing() {
  const top = new AtomicRef<Link | null>(null);
  const sums = await inParallel(6, async () => {
    let sum = 0;
    for (let i = 1; i <= 1000; i++) {
      const link = new Link();
      link.value = i;
      do link.next = top.load();
      while (!top.compareAndSwap(link.next, link));
      let taken = top.load();
      while (!top.compareAndSwap(taken, taken.next)) taken = top.load();
      sum += taken.value;
    }
    return sum;
  });
  assert.deepEqual([[...sums].reduce((a, b) => a + b), top.load()], [6 * 500_500, null]);
}

export async function plainDataIsSwappedByWhatWasLoaded() {
  const config = new AtomicRef({ version: 0, hosts: ["a"] });
  await inParallel(4, async () => {
    for (let i = 0; i < 200; i++) {
      for (let isSwapped = false; !isSwapped; ) {
        const old = config.load();
        if (i % 8 === 0) await null;
        isSwapped = config.compareAndSwap(old, { ...old, version: old.version + 1 });
      }
    }
  });
  assert.deepEqual(config.load(), { version: 800, hosts: ["a"] });
  assert.throws(() => config.load().hosts.push("b"), TypeError);
  assert.throws(() => config.compareAndSwap({ version: 800 }, null), /give what load\(\) has returned/);
}

export function referencesCompareAsJavaScriptDoes() {
  const ref = new AtomicRef(undefined);
  const values = ["text", 0.5, Number.NaN, 2n ** 70n, share([1]), Object.freeze({ a: 1 }), new Link(), () => 1, null];
  for (const value of values) {
    ref.store(value);
    assert.deepEqual(values.filter((other) => ref.compareAndSwap(other, value)).length, 1);
    assert.ok(Object.is(ref.swap(0), value));
  }
  for (const value of [
    new Map([[1, 2]]),
    new Set([1]),
    new Date(5),
    new Error("e"),
    /x/,
    Uint8Array.of(1),
    new URL("file:///a"),
  ]) {
    ref.store(value);
    const loaded = ref.load();
    assert.deepEqual([ref.compareAndSwap(loaded, 1), ref.compareAndSwap(loaded, 2)], [true, false]);
  }
  assert.throws(() => ref.store(Promise.resolve()), /a value for an AtomicRef/);
}
