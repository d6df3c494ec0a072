import assert from "node:assert/strict";
import { inspect } from "node:util";
import { Chan, go, gosched, Pool, Shared, SharedMap, Slice, sleep, spawn } from "gort";
import { inParallel, thrownBy } from "../support/helpers.ts";
import { Entity } from "./entity.ts";

async function sent(value) {
  const chan = new Chan(1);
  await chan.send(value);
  return chan.recv();
}

class Account extends Entity {
  balance = 0;
  open = true;
  owner: unknown = null;
  note?: number;
  #pin = 1234;
  static opened = 0;
  constructor(public rate: number) {
    super("account");
  }
  #check(pin: number) {
    return pin === this.#pin;
  }
  async deposit(amount: number, pin: number) {
    await gosched();
    if (this.#check(pin)) this.balance += amount;
    return `${await super.describe()} ${#pin in this}`;
  }
}

class QuotaError extends RangeError {
  used = 7;
}

export async function primitivesPassAsTheyAre() {
  const numbers = [0, -0, 1, -1, 2 ** 30 - 1, 2 ** 30, -(2 ** 30), -(2 ** 30) - 1, 2 ** 53, 0.1, Number.NaN, -Infinity];
  const strings = ["", "é", "gopher ✓", "\ud800", "x".repeat(100_000), "✓".repeat(3000)];
  for (const value of [...numbers, ...strings, true, false, null, undefined, 0n, -(2n ** 200n)])
    assert.equal(await sent(value), value);
}

export async function plainDataIsCopied() {
  const chan = new Chan();
  const data = {
    // biome-ignore lint/suspicious/noSparseArray: under test
    list: [1, , { deep: [new Date(5)] }],
    map: new Map([[{ key: 1 }, new Set(["a", 2n])]]),
    bytes: [Buffer.from("hi"), new Float64Array([1.5, -0]), new BigInt64Array(2).subarray(1)],
    bare: Object.create(null),
    match: /(?<x>b)/.exec("abc"),
    ...JSON.parse('{ "__proto__": 1 }'),
  };
  data.self = data;
  const copy = await sent({ data, chan });
  assert.deepEqual(copy.data, data);
  assert.ok(copy.data !== data && copy.data.self === copy.data && copy.chan === chan);
  copy.data.list.push("the receiver owns it");

  let chain = null;
  for (let i = 0; i < 100_000; i++) chain = { next: chain };
  let length = 0;
  for (let link = await sent(chain); link !== null; link = link.next) length++;
  assert.equal(length, 100_000);
}

export async function errorsKeepClassFieldsCauseAndStack() {
  const original = new QuotaError("full", { cause: new AggregateError([new TypeError("inner")]) });
  const copy = await sent(original);
  assert.ok(copy instanceof QuotaError && copy.cause.errors[0] instanceof TypeError);
  assert.deepEqual([copy.used, copy.message, copy.stack, Object.keys(copy)], [7, "full", original.stack, ["used"]]);
  assert.ok((await thrownBy(() => spawn(() => assert.fail()).join())) instanceof assert.AssertionError);
  assert.equal((await sent(new DOMException("stop", "AbortError"))).name, "AbortError");
}

export async function anythingElseIsATypeErrorWithItsPath() {
  const local = [];
  const refusals = [
    [{ jobs: [1, { done: Promise.resolve() }] }, /the value\.jobs\[1\]\.done: it is a Promise/],
    [new Map([["k", Symbol()]]), /the value\[entry 0\]: it is a symbol/],
    [{ call: () => local }, /the value\.call: it is a function that captures `local`, an Array/],
    [new (class Point {})(), /the value: it is a Point/],
  ];
  for (const [value, message] of refusals) assert.match(String(await thrownBy(() => sent(value))), message);
  assert.throws(() => go(() => {}, 1, new WeakSet()), { name: "TypeError", message: /argument 2: it is a WeakSet/ });
  assert.throws(() => go(sleep(0)), /go of a Promise/);
  assert.match((await thrownBy(() => spawn(() => new WeakMap()).join())).message, /the result: it is a WeakMap/);
}

export async function closuresTravelWithTheirVariables() {
  let count = 0;
  const next = () => ++count;
  const back = await spawn((fn) => (fn(), fn), next).join();
  assert.deepEqual([back(), count, back === next], [2, 2, true]);
}

export function dataReadFromASharedFieldCannotBeChanged() {
  const account = new Account(0);
  account.owner = { tags: ["a"], seen: new Set(), by: new Map(), at: new Date(0), bytes: new Uint8Array(2) };
  const { tags, seen, by, at, bytes } = account.owner;
  const changes = [
    () => tags.push(1),
    () => seen.add(1),
    () => by.clear(),
    () => at.setTime(1),
    () => bytes.fill(1),
    () => (bytes.subarray(1)[0] = 1),
  ];
  for (const change of [...changes, () => (account.owner.extra = 1)]) assert.throws(change, TypeError);
  assert.deepEqual([account.owner === account.owner, [...bytes]], [true, [0, 0]]);
  account.owner = { ...account.owner, tags: [...tags, "b"] };
  assert.deepEqual(account.owner.tags, ["a", "b"]);
}

export async function sharedClassesHaveFieldsMethodsAndParents() {
  const account = new Account(0.5);
  assert.equal(await spawn((other) => other.deposit(2.5, 1234), account).join(), "account true");
  assert.ok(account instanceof Account && account instanceof Entity && account instanceof Shared);
  const fields = { kind: "account", balance: 2.5, open: true, owner: null, note: undefined, rate: 0.5 };
  assert.deepEqual(
    [{ ...account }, Object.keys(account).length, JSON.stringify(account).length],
    [fields, 6, JSON.stringify(fields).length],
  );
  account.owner = account;
  assert.match(inspect(account), /^Account \{.*balance: 2\.5.*owner: \[Circular\]/s);
  assert.throws(() => (account.balance = "1"), /Account\.balance is a number field/);
  assert.throws(() => (account.extra = 1), /Account has no field extra/);
  assert.throws(() => new (class Nested extends Shared {})(), /Nested .* top level/);
}

export async function twoHandlesToOneObjectAreTheSame() {
  const [one, other] = [new Account(0), new Account(0)];
  const twin = await sent(one);
  assert.deepEqual(
    [one === twin, one !== twin, [one][0] === [twin][0], Object.is(one, twin), one === other],
    [true, false, true, true, false],
  );
  assert.deepEqual(
    [[other, one].indexOf(twin), [one, other].lastIndexOf(twin), [one].includes(twin), [one].includes(other)],
    [1, 0, true, false],
  );
  assert.deepEqual(
    [new Set([one, twin, other]).size, new Map([[one, 1]]).get(twin), new WeakSet([one]).has(twin)],
    [2, 1, true],
  );
  switch (twin) {
    case other:
      return assert.fail("the wrong case");
    case one:
      return;
  }
  assert.fail("no case");
}

export function slicesGrowAndCheckTheirBounds() {
  for (const slice of [new Slice(2), Slice.bytes(2), Slice.i32(2), Slice.f64(2)]) {
    const zero = slice.get(1);
    for (let i = 0; i < 20_000; i++) slice.push(i % 200);
    assert.deepEqual([...slice], [zero, zero, ...Array.from({ length: 20_000 }, (_, i) => i % 200)]);
    for (const index of [-1, 20_002, 0.5, Number.NaN, "0"]) {
      assert.throws(() => slice.get(index), RangeError);
      assert.throws(() => slice.set(index, 1), /index out of range .* with length 20002/);
    }
  }
  assert.throws(() => Slice.f64(1).set(0, "1"), TypeError);
  for (const length of [-1, 0.5, 2 ** 40, Number.NaN]) assert.throws(() => Slice.bytes(length), RangeError);
}

export async function aSharedMapMatchesAMap() {
  const [shared, model] = [new SharedMap(), new Map()];
  const keys = [
    0,
    -0,
    Number.NaN,
    "0",
    "",
    1.5,
    ...Array.from({ length: 300 }, (_, i) => (i % 2 === 0 ? i : `key ${i}`)),
  ];
  for (let i = 1, seed = 1; i < 20_000; i++) {
    seed = (seed * 48271) % 2147483647;
    const key = keys[seed % keys.length];
    if (seed % 3 === 0) assert.equal(shared.delete(key), model.delete(key));
    else for (const map of [shared, model]) map.set(key, i);
    assert.deepEqual([shared.get(key), shared.has(key), shared.size], [model.get(key), model.has(key), model.size]);
    if (i % 1000 === 0) await gosched();
  }
  assert.deepEqual([...shared], [...model]);
  assert.throws(() => shared.get({}), /a string or a number/);
}

export async function aSharedMapIsSafeForConcurrentUse() {
  const map = new SharedMap();
  await inParallel(4, async (worker) => {
    for (let i = 0; i < 2000; i++) {
      map.set(`${worker}/${i}`, i + 0.5);
      if (i % 2 === 1) assert.ok(map.delete(`${worker}/${i - 1}`));
    }
  });
  assert.deepEqual([map.size, map.get("3/1999")], [4000, 1999.5]);
}

export function aPoolGivesBackWhatWasPut() {
  const pool = new Pool(() => Buffer.alloc(8));
  const buffer = pool.get();
  pool.put(buffer);
  assert.deepEqual([pool.get() === buffer, pool.get() === buffer], [true, false]);
}

export async function aStringThatGrowsAcrossSuspensionsStaysRight() {
  let text = "";
  for (let i = 0; i < 20_000; i++) {
    text += "0123456789".repeat(10);
    await gosched();
  }
  assert.equal(text.length, 2_000_000);
}

export async function sparseArraysCostWhatTheyHold() {
  const sparse = [1];
  sparse[5] = undefined;
  sparse[2 ** 31 + 1] = { far: true };
  sparse.length = 2 ** 32 - 1;
  const copy = await sent(sparse);
  assert.deepEqual([copy.length, Object.entries(copy)], [sparse.length, Object.entries(sparse)]);
  assert.deepEqual(await sent(new Array(3)), new Array(3));
}

export async function aCopyThatIsTooLargeSaysSo() {
  const error = await thrownBy(() => sent({ bytes: new Uint8Array(2 ** 31) }));
  assert.match(String(error), /^RangeError: cannot share the value: its copy would take more than 2 GiB/);
}

export function bracketsOnASliceNameTheCure() {
  for (const slice of [Slice.from([1]), Slice.f64(1), Slice.bytes(1)]) {
    assert.throws(() => slice[0], /a Slice cannot be indexed with \[0\]: use its get\(i\)/);
    assert.throws(() => slice[-1], /get\(i\)/);
    assert.throws(() => (slice[0] = 2), /use its set\(i, value\)/);
    assert.equal(slice.missing, undefined);
  }
  assert.throws(() => new SharedMap([[0, 1]])[0], /a SharedMap cannot be indexed/);
}

class Point extends Shared {
  x = 1;
  y = 2;
  onMove = () => {};
}

export async function theRestOfAPatternHasFieldsAtAnyDepth() {
  const point = new Point();
  assert.equal(point.onMove.name, "onMove");
  const key = "at";
  const {
    [key]: { x, onMove, ...first },
    missing: { onMove: _a, ...second } = point,
    list: [, { onMove: _b, ...third }, ...[{ x: _c, onMove: _d, ...fourth }]],
    ...outer
  } = { at: point, list: new Set([0, point, new Point()]), other: 3 };
  assert.deepEqual(
    [x, first, second, third, fourth, outer],
    [1, { y: 2 }, { x: 1, y: 2 }, { x: 1, y: 2 }, { y: 2 }, { other: 3 }],
  );

  const seen = [];
  function* generate([{ ...rest }]) {
    yield rest;
  }
  seen.push(...generate([point]), (({ inner: { ...rest } }) => rest)({ inner: point }));
  for (const [{ ...rest }] of [[point]]) seen.push(rest);
  let assigned;
  assert.ok(({ ...assigned } = point) === point);
  const {
    a: { z = await sent(0), ...awaited },
  } = { a: point };
  for (const rest of [...seen, assigned, awaited]) assert.deepEqual(Object.keys(rest), ["x", "y", "onMove"]);
  assert.deepEqual([{ ...new Chan() }, Object.keys(new Slice(1))], [{}, []]);
}

export async function aNameFromAComputedKeyGoesWithItsFunction() {
  const key = Symbol("load");
  const { [key]: plain, other: waiting } = { [key]() {}, [String("other")]: async () => {} };
  assert.deepEqual([...(await inParallel(8, () => `${plain.name} ${waiting.name}`))], Array(8).fill("[load] other"));
}

// Each of these comes with a later version of Node.
export async function newerCollectionMethodsKnowAHandlesIdentity() {
  const point = new Point();
  const handles = [point, await sent(point), await sent(point)];
  assert.equal(new Set(handles).size, 1);
  if (Map.groupBy)
    assert.deepEqual(
      [...Map.groupBy(handles, (handle) => handle).values()].map(({ length }) => length),
      [3],
    );
  if (Map.groupBy) assert.equal(Map.groupBy(handles.slice(1), (handle) => handle).get(point).length, 2);
  for (const map of Map.prototype.getOrInsert ? [new Map(), new WeakMap()] : [])
    assert.deepEqual(
      [map.getOrInsert(handles[1], 1), map.getOrInsertComputed(handles[2], () => 2), map.get(point)],
      [1, 1, 1],
    );
  const like = { size: 1, has: () => true, keys: () => [handles[1]].values() };
  if (Set.prototype.union)
    assert.deepEqual([new Set([point]).union(like).size, new Set([point]).isSupersetOf(like)], [1, true]);
}
