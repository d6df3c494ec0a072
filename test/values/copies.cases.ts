// What is sent often takes other ways than what is sent once, so each case repeats itself.

import assert from "node:assert/strict";
import fc from "fast-check";
import { Chan, gosched, Shared, SharedMap, Slice, spawn } from "gort";
import { gc } from "gort/debug";
import { inParallel, thrownBy } from "../support/helpers.ts";

const OFTEN = 40;

async function sent(value) {
  const chan = new Chan(1);
  await chan.send(value);
  return chan.recv();
}

async function expectCopies(make) {
  for (let i = 0; i < OFTEN; i++) assert.deepEqual(await sent(make(i)), make(i));
}

class Box extends Shared {
  value = null;
}

export async function anyPlainDataArrivesEqualAndInOrder() {
  const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
  const anything = fc.anything({ ...kinds, withSparseArray: true, withNullPrototype: true, stringUnit: "binary" });
  for (const value of fc.sample(anything, { seed: 1, numRuns: 150 })) {
    let copy: unknown;
    for (let i = 0; i < 20; i++) copy = await sent(value);
    assert.deepEqual(copy, value);
    assert.equal(fc.stringify(copy), fc.stringify(value));
  }
}

export async function stringsOfEveryLengthAndWidthArriveAndFindTheirKeys() {
  const lengths = [...Array(70).keys(), 255, 256, 257, 511, 512, 1023, 1024, 1025, 32_768, 32_769, 70_000];
  const texts = lengths.flatMap((length) =>
    ["a", "\0", "ÿ", "Ā", "\ud83c"].flatMap((last) => ["x".repeat(length) + last, last + "é".repeat(length)]),
  );
  const map = new SharedMap(texts.map((text) => [text, text]));
  assert.equal(map.size, new Set(texts).size);
  for (const text of texts) {
    assert.ok((await sent({ text })).text === text && (await spawn((same) => same, text).join()) === text);
    assert.ok(map.get(text) === text && !map.has(`${text}?`));
  }
}

export async function longStringsThatDifferOnlyInsideStayApart() {
  const make = (i) => `${"a".repeat(100)}${i % 7}${"a".repeat(2000)}`;
  const texts = new Slice();
  for (let i = 0; i < OFTEN; i++) texts.push(make(i));
  for (let i = 0; i < OFTEN; i++) assert.ok(texts.get(i) === make(i));
}

export async function aBusyShapeTakesValuesOfAnyType() {
  const others = () => [-0, 2 ** 31, Number.NaN, "s", null, undefined, 5n, [1.5, 2], { a: 1 }, new Date(3)];
  await expectCopies((i) => ({ first: i, second: i < 25 ? i : others()[i % 10] }));
}

export async function keysAreNeverCode() {
  const keys = [
    "__proto__",
    "constructor",
    '"]); throw 1; (["',
    "a\nb\u2028",
    "\ud800",
    "0",
    "",
    "v0",
    "k".repeat(200),
  ];
  for (const key of keys) await expectCopies((i) => JSON.parse(`{ ${JSON.stringify(key)}: { "n": ${i} }, "z": 1 }`));
}

export async function aBusyShapeStillRefusesSymbolsAndClasses() {
  class Point {
    x = 1;
  }
  await expectCopies((x) => ({ x }));
  assert.match((await thrownBy(() => sent({ x: 1, [Symbol("s")]: 2 }))).message, /Symbol\(s\)/);
  assert.match((await thrownBy(() => sent(new Point()))).message, /Point/);
  assert.equal(Object.getPrototypeOf(await sent(Object.assign(Object.create(null), { x: 1 }))), null);
}

export async function aliasesAndCyclesAreKept() {
  for (const count of [1, 16, 17, 100]) {
    const parts = Array.from({ length: count }, (_, n) => ({ n }));
    const copy = await sent({ parts, again: [...parts] });
    assert.ok(copy.parts.every((part, n) => part.n === n && part === copy.again[n]));
  }
  for (let i = 0; i < OFTEN; i++) {
    const root = { child: { parent: null } };
    root.child.parent = i % 2 === 0 ? root : root.child;
    const copy = await sent(root);
    assert.equal(copy.child.parent, i % 2 === 0 ? copy : copy.child);
  }
}

export async function arraysKeepTheirNumbersHolesAndProperties() {
  await expectCopies((i) => [i, -0, 0.5, 2 ** 40, Number.NaN]);
  await expectCopies((i) => [0.5, i, "then a string"]);
  // biome-ignore lint/suspicious/noSparseArray: under test
  await expectCopies((i) => [0.5, , i]);
  await expectCopies((i) => Object.assign([1.5, 2], { more: i }));
}

export async function typedArraysOfEverySizeAreCopies() {
  const classes = [Uint8Array, Uint8ClampedArray, Int16Array, Float32Array, Float64Array, BigUint64Array];
  for (const length of [0, 1, 3, 255, 256, 257, 2047, 2048, 2049]) {
    const bytes = () => Uint8Array.from({ length: 8 * length + 8 }, (_, i) => (i * 7) % 101).buffer;
    const views = [...classes.map((Kind) => new Kind(bytes(), 8, length)), Buffer.from(bytes(), 3, length)];
    const copies = await sent([...views, new DataView(bytes(), 1, length), bytes()]);
    await sent(views.map((view) => view.toReversed()));
    assert.deepEqual(copies, [...views, new DataView(bytes(), 1, length), bytes()]);
    assert.ok(views.every((view, i) => copies[i].buffer.byteLength === view.byteLength));
  }
}

export async function aGetterMaySendWhileItIsCopied() {
  const box = new Box();
  for (let i = 0; i < OFTEN; i++) {
    const get = () => {
      box.value = { inner: [i] };
      return "got";
    };
    const value = Object.defineProperty({ before: i }, "middle", { get, enumerable: true });
    assert.deepEqual([await sent(value), box.value], [{ before: i, middle: "got" }, { inner: [i] }]);
  }
}

export async function moreShapesThanAThreadRemembersAllArrive() {
  for (let i = 0; i < 5000; i++) assert.deepEqual(await sent({ [`key${i}`]: i }), { [`key${i}`]: i });
  await expectCopies((i) => ({ usual: i }));
}

export async function eachThreadReadsTheShapesOfTheOthers() {
  const chan = new Chan(8);
  const make = (id, i) => ({ id, i, [`own${id}`]: `text ${i}`, inner: { [`part${i % 3}`]: i / 2 } });
  await inParallel(8, async (id) => {
    for (let i = 0; i < 100; i++) {
      if (id % 2 === 0) await chan.send(make(id, i));
      else {
        const value = await chan.recv();
        assert.deepEqual(value, make(value.id, value.i));
      }
    }
  });
}

export async function aSentLiteralSharesNothingWithItsSender() {
  const chan = new Chan(1);
  for (let i = 0; i < OFTEN; i++) {
    const [kept, box] = [{ n: i }, new Box()];
    await chan.send({ kept, list: [i], box: i % 2 === 0 ? box : null });
    kept.n = -1;
    const copy = await chan.recv();
    assert.deepEqual([copy.kept, copy.list, copy.box === box], [{ n: i }, [i], i % 2 === 0]);
  }
}

export async function anotherSendGetsTheLiteralItself() {
  const mailer = {
    async send(letter) {
      await gosched();
      return letter.to;
    },
  };
  for (let i = 0; i < OFTEN; i++) assert.equal(await mailer.send({ to: i }), i);
}

export async function frozenCopiesKeepTheirIdentityAcrossCycles() {
  const map = new SharedMap();
  for (let i = 0; i < 3000; i++) map.set(i, { i, inner: i % 2 === 0 ? { i } : null });
  const read = Array.from({ length: 3000 }, (_, i) => map.get(i));
  for (let round = 2; round < 5; round++) {
    for (let i = 0; i < 3000; i += round) {
      map.set(i, { i: -i, inner: null });
      read[i] = map.get(i);
    }
    await gc();
    assert.ok(read.every((value, i) => value === map.get(i) && Math.abs(value.i) === i && Object.isFrozen(value)));
  }
}
