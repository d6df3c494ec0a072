import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { inspect, isDeepStrictEqual, types } from "node:util";
import { Chan, gosched, Mutex, Shared, SharedMap, Slice, share, sleep, snapshot, spawn } from "gort";
import { gc } from "gort/debug";
import { inParallel, thrownBy } from "../support/helpers.ts";

const echo = (value) => spawn((same) => same, value).join();
const registry = share(new Map());
const counter = new Int32Array(new SharedArrayBuffer(4));

class Tally {
  calls = 0;
  lock = new Mutex();
  async note() {
    await this.lock.lock();
    this.calls++;
    this.lock.unlock();
  }
}
class Named extends Tally {
  names = [];
}
class Secretive {
  get #n() {
    return 1;
  }
  n() {
    return this.#n;
  }
}
class Holder extends Shared {
  value;
}
class Bus extends EventEmitter {}
class HttpError extends Error {
  status = 404;
  socket = new WeakMap();
  request = { url: "/a", agent: new EventEmitter(), hooks: [Symbol(), 1] };
  get broken() {
    throw new Error("no");
  }
}

export async function nestedDataIsSharedAndTheOriginalIsNot() {
  const original = { users: [{ visits: 0 }] };
  const state = share(original);
  await spawn(() => state.users[0].visits++).join();
  const later = { tags: [] };
  state.extra = later;
  later.tags.push("unseen");
  await spawn((same) => same.extra.tags.push("seen"), state).join();
  assert.deepEqual(
    [original, state],
    [{ users: [{ visits: 0 }] }, { users: [{ visits: 1 }], extra: { tags: ["seen"] } }],
  );
  assert.ok((await echo(state)) === state && (await echo({ inner: state })).inner === state && share(state) === state);
}

export function cyclesAndAliasesAreKept() {
  const [leaf, bytes] = [{ n: 1 }, new Uint8Array(16)];
  const ring = { leaves: [leaf, leaf], byLeaf: new Map([[leaf, leaf]]), bytes, words: new Int32Array(bytes.buffer, 8) };
  ring.self = ring;
  const shared = share(ring);
  shared.words[0] = 5;
  for (const it of [shared, snapshot(shared)])
    assert.ok(it.self === it && it.leaves[0] === it.leaves[1] && it.byLeaf.get(it.leaves[0]) === it.leaves[1]);
  assert.deepEqual([shared.bytes[8], bytes[8]], [5, 0]);
  assert.match(inspect(shared), /self: \[Circular \*1\]/);
  assert.throws(() => JSON.stringify(shared), /circular/);
  let chain = {};
  for (let i = 0; i < 50_000; i++) chain = { next: chain };
  let length = 0;
  for (let link = snapshot(share(chain)); link.next !== undefined; link = link.next) length++;
  assert.equal(length, 50_000);
}

class Gauge {
  level = 1;
  get twice() {
    return 2 * this.level;
  }
  set half(next) {
    this.level = 2 * next;
  }
}

export async function aConstantFromShareActsAsItsProxyDoes() {
  const results = [];
  for (const n of [1, 2]) {
    const state = share({ n, list: null });
    const list = share([n, 0, "c"]);
    delete list[1];
    const gauge = share(new Gauge());
    const map = share(new Map());
    const counter = () => state.n++;
    state.n += await echo(counter() + list[0]++);
    [state.first, list[4] = 9] = [list[2]];
    ({ twice: list[-1], missing: state[n] } = gauge);
    gauge.half = list.length;
    list.length -= 1;
    (state.list ??= []).push(list[1], list["0"], list[1.5], list[-1], gauge.twice, map.constructor === Map);
    delete state.first;
    assert.throws(() => (gauge.twice = 1), TypeError);
    assert.throws(() => (map.extra = 1), /cannot have a property extra/);
    assert.throws(() => state.list.missing(), { message: "state.list.missing is not a function" });
    results.push([snapshot(state), Object.keys(list)]);
    await gc();
    assert.equal(state.n, 3 * n);
  }
  const expected = (n) => ({ [n]: undefined, n: 3 * n, list: [undefined, n + 1, undefined, 2, 20, true] });
  assert.deepEqual(
    results,
    [1, 2].map((n) => [expected(n), ["0", "2", "-1"]]),
  );
}

export function anArrayOfAnyLengthKeepsItsProperties() {
  for (const length of [0, 3, 5000])
    assert.equal(share(Object.assign(new Array(length).fill(0), { unit: "ms" })).unit, "ms");
}

export function aSealedObjectIsAKeyToo() {
  const [first, second] = [Object.seal({ n: 1 }), Object.freeze({ list: [] })];
  const set = share(new Set([first])).add(second);
  assert.deepEqual(
    [first, second, ...set, Object.seal({ n: 1 })].map((key) => set.has(key)),
    [true, true, true, true, false],
  );
}

export function theValueOfAnAssignmentIsTheSharedOne() {
  const [groups, plain] = [share({ byKey: {} }), {}];
  for (const key of ["a", "b", "a"]) (groups.byKey[key] ??= []).push(key);
  const list = [];
  groups.list = list;
  assert.ok((plain.list = list) === list);
  groups.list = list;
  assert.ok((plain.list ??= []) === list);
  assert.deepEqual(groups.byKey, { a: ["a", "a"], b: ["b"] });
}

export async function instancesKeepTheirClass() {
  const tally = share(new Named());
  await inParallel(20, async (i) => {
    await tally.note();
    tally.names.push(`n${i}`);
  });
  const copy = snapshot(tally);
  assert.deepEqual(
    [tally.calls, tally.names.length, tally instanceof Tally, copy instanceof Named],
    [20, 20, true, true],
  );
  assert.match(inspect(tally), /^Named {\s+calls: 20/);
}

export function whatCannotBeSharedSaysWhereAndWhatToDo() {
  const local = [1];
  const refusals = [
    [{ jobs: [1, { done: Promise.resolve() }] }, /the value\.jobs\[1\]\.done: it is a Promise.* threadLocal/],
    [new Secretive(), /a Secretive, whose class has a #private accessor.* Use TypeScript's `private`/],
    [[new Bus()], /the value\[0\]: it is a Bus, which extends EventEmitter/],
    [new (class Inner {})(), /an Inner, whose class is not declared at the top level/],
    [{ call: () => local.pop() }, /the value\.call: it is a function that captures `local`.* Make it a method/],
    [Object.defineProperty({}, "n", { get: () => 1, enumerable: true }), /the value\.n: it is a getter/],
    [{ [Symbol("s")]: 1 }, /a symbol as its key/],
    [new Set([new Date()]), /a Date cannot be a key/],
    [new Date(), /a Date, .* put it in an object/],
  ];
  for (const [value, message] of refusals) assert.throws(() => share(value), { name: "TypeError", message });
  const state = share({ list: [1], at: new Date(0), url: new URL("a:b"), byKey: new Map() });
  assert.throws(() => state.list.push(2, new WeakMap()), /items\[1\]: it is a WeakMap/);
  assert.throws(() => Object.freeze(state), /freeze a snapshot/);
  assert.throws(() => state.at.setTime(1), /store a new one/);
  assert.throws(() => state.url.searchParams.set("a", "b"), /store a new one/);
  assert.throws(() => (state.byKey.a = 1), /a shared Map cannot have a property a/);
  assert.throws(() => (state.list[2 ** 31] = 1), /share a Map/);
  assert.deepEqual(state.list, [1]);
}

export function comparisonsAndClonesSeeTheContents() {
  const [one, two] = [1, 2].map((n) => share({ byKey: new Map([["k", n]]), seen: new Set([n]) }));
  assert.notDeepEqual(one.byKey, two.byKey);
  assert.notDeepEqual([one.seen], [two.seen]);
  assert.ok(types.isMap(one.byKey) && types.isSet(one.seen) && !types.isSet(one.byKey) && !types.isWeakSet(one.seen));
  assert.ok(!isDeepStrictEqual(one, two) && isDeepStrictEqual(one, snapshot(one)));
  assert.deepEqual(structuredClone({ one }), { one: { byKey: new Map([["k", 1]]), seen: new Set([1]) } });
  assert.throws(() => (0, globalThis.structuredClone)(one.byKey), { name: "DataCloneError" });
  const plain = snapshot({
    slice: Slice.from([one.seen]),
    map: new SharedMap([["k", 1]]),
    bytes: share(Buffer.from("a")),
  });
  assert.deepEqual(plain, { slice: [new Set([1])], map: new Map([["k", 1]]), bytes: Buffer.from("a") });
  assert.ok(plain.bytes.buffer instanceof ArrayBuffer);
}

export async function racingOperationsLoseNothing() {
  const [list, queue, object, set] = [share([]), share([]), share({}), share(new Set())];
  const taken = await inParallel(8, async (id) => {
    const own = share([]);
    for (let i = 0; i < 300; i++) {
      const name = `${id}.${i}`;
      list.push({ name });
      queue.push(name);
      own.push(i % 2 === 0 ? queue.shift() : queue.pop());
      object[name] = [i];
      registry.set(name, { id });
      set.add(name).add(`gone ${name}`).delete(`gone ${name}`);
      assert.ok(object[name][0] === i && registry.get(name).id === id && set.has(name) && list[i].name.includes("."));
      if (i % 16 === 0) await gosched();
    }
    return own;
  });
  const names = [list.map(({ name }) => name), [...taken].flat(), Object.keys(object), [...registry.keys()], [...set]];
  assert.deepEqual(
    names.map((all) => [all.length, new Set(all).size]),
    Array(5).fill([2400, 2400]),
  );
  registry.clear();
}

export async function sharedDataSurvivesCollections() {
  const kept = { list: share([{ text: "a string of some length" }]), iterator: share(new Set([[1]])).values() };
  const results = Promise.all([spawn(() => share({ n: 1 })).join(), sleep(5)]);
  for (let i = 0; i < 3; i++) await gc();
  assert.deepEqual(
    [kept.list[0].text, kept.iterator.next().value, (await results)[0]],
    ["a string of some length", [1], { n: 1 }],
  );
}

export async function typedArraysAreRealAndByReference() {
  const [pixels, bytes] = [share(new Float64Array([1, 2, 3, 4])), share(Buffer.from("abc"))];
  const holder = Object.assign(new Holder(), { value: pixels.subarray(2) });
  await inParallel(8, (i) => {
    Atomics.add(counter, 0, 1);
    if (i < 2) holder.value[i] *= 10;
    if (i === 2) bytes.write("x");
  });
  assert.deepEqual([[...pixels], bytes.toString(), Atomics.exchange(counter, 0, 0)], [[1, 2, 30, 40], "xbc", 8]);
  assert.deepEqual([pixels.buffer.byteLength, bytes.buffer.byteLength], [32, 3]);
  assert.ok((await echo(pixels)) === pixels && (await echo([pixels.buffer]))[0] === pixels.buffer);
  const growing = new SharedArrayBuffer(4, { maxByteLength: 16 });
  const lengths = await inParallel(
    4,
    ((views) => async () => {
      const [following, fixed] = views;
      following.buffer.grow(16);
      return `${following.length} ${fixed.length}`;
    })(share([new Uint8Array(growing), new Uint8Array(growing, 0, 4)])),
  );
  assert.deepEqual([...new Set(lengths)], ["16 4"]);
}

export async function aViewThatOnlyNativeCodeHoldsStaysValid() {
  const reading = await Promise.all(
    Array.from({ length: 4 }, async () => {
      const hidden = new WeakMap([[Tally, await spawn(() => share(new Uint8Array(1 << 20).fill(7))).join()]]);
      return () => hidden.get(Tally);
    }),
  );
  for (let i = 0; i < 40; i++) await echo(share(new Uint8Array(1 << 20).fill(1)));
  for (let i = 0; i < 3; i++) await gc();
  for (const read of reading) assert.equal(await spawn((view) => view[0] + view.at(-1), read()).join(), 14);
}

export async function queryObjectsURLsAndRegularExpressionsCross() {
  function Query() {}
  Query.prototype = Object.create(null);
  const pattern = Object.assign(/a+/gi, { lastIndex: 2 });
  const sent = [
    new URL("http://localhost/a?b=c"),
    new URLSearchParams("a=b"),
    pattern,
    new DataView(new ArrayBuffer(2)),
  ];
  const [query, ...others] = await echo([Object.assign(new Query(), { n: "1" }), ...sent]);
  assert.deepEqual([query, others], [{ __proto__: null, n: "1" }, sent]);
  assert.equal("xaa".replace(share({ pattern }).pattern, "b"), "xb");
}

export async function anErrorArrivesWithoutWhatCannotCross() {
  const error = await thrownBy(() => spawn(() => Promise.reject(new HttpError("gone", { cause: new Bus() }))).join());
  assert.ok(error instanceof HttpError);
  assert.deepEqual(
    [error.message, { ...error }],
    ["gone", { status: 404, request: { url: "/a", hooks: [undefined, 1] } }],
  );
  // Outside an error the same value is refused, whichever is met first.
  const failure = new HttpError("gone");
  assert.match(
    String(await thrownBy(() => echo([failure, [[failure.request]]]))),
    /\[1\]\[0\]\[0\]\.agent: it is an EventEmitter/,
  );
}

export async function aSignalAbortsWithItsOriginal() {
  const [controller, ready] = [new AbortController(), new Chan(9)];
  const waits = [
    async (signal) => void (await once(signal, "abort")),
    async (signal) => void (await thrownBy(() => delay(60_000, 0, { signal }))),
    async (signal) => {
      while (!signal.aborted) await gosched();
    },
  ];
  const tasks = Array.from({ length: 9 }, (_, i) =>
    spawn(waitFor, { signal: controller.signal }, share(waits), ready, i),
  );
  for (const _ of tasks) await ready.recv();
  await gc();
  controller.abort(new RangeError("enough"));
  for (const task of tasks) assert.equal(await task.join(), "enough");
  assert.equal((await echo(AbortSignal.abort("why"))).reason, "why");
  assert.ok((await echo(controller.signal)) === controller.signal);
}

async function waitFor({ signal }, waits, ready, i) {
  const waiting = waits[i % 3](signal);
  await ready.send(0);
  await waiting;
  return signal.reason.message;
}

export function aFrozenCopyNamesTheCure() {
  const holder = Object.assign(new Holder(), { value: { list: [1], byKey: new Map() } });
  for (const change of [
    (it) => it.list.push(2),
    (it) => it.list.pop(),
    (it) => (it.list = 0),
    (it) => (it.n = 0),
    (it) => it.byKey.clear(),
  ]) {
    try {
      change(holder.value);
      assert.fail("changed");
    } catch (error) {
      assert.match(error.message, /is a frozen copy\. Store share\(value\) there/);
    }
  }
}

export function slicesHaveWhatArraysHave() {
  for (const slice of [new Slice(), Slice.bytes(0), Slice.i32(0), Slice.f64(0)]) {
    const blank = slice.constructor === Slice ? undefined : 0;
    slice.resize(6);
    assert.deepEqual([slice.copyFrom(Float32Array.of(9, 3, 20, 3, 1), 2), slice.fill(5, 0, -4).pop()], [4, 3]);
    assert.deepEqual([[...slice], slice.indexOf(5, 1), slice.indexOf(7)], [[5, 5, 9, 3, 20], 1, -1]);
    const part = slice.slice(-3);
    assert.deepEqual([...part.sort()], blank === 0 ? [3, 9, 20] : [20, 3, 9]);
    assert.deepEqual(
      [[...part.sort((a, b) => b - a)], slice.get(2), part.constructor],
      [[20, 9, 3], 9, slice.constructor],
    );
    const target = new Int16Array(4);
    assert.deepEqual([slice.copyTo(target, 2), [...target]], [3, [9, 3, 20, 0]]);
    slice.resize(1);
    slice.resize(3);
    assert.deepEqual([...slice], [5, blank, blank]);
    slice.resize(0);
    assert.equal(slice.pop(), undefined);
    assert.throws(() => slice.resize(-1), RangeError);
    assert.throws(() => slice.copyFrom([1]), /typed array of numbers, not an Array/);
    assert.throws(() => slice.copyTo(target, 1), /bounds out of range/);
  }
  const lock = new Mutex();
  assert.equal(Slice.from([1, lock]).indexOf(lock), 1);
}

export async function anUpdateOfASharedMapIsAtomic() {
  const map = new SharedMap();
  await inParallel(8, () => {
    for (let i = 0; i < 2000; i++) map.update(`k${i % 2}`, (count = 0.5) => count + 1);
  });
  assert.deepEqual(
    [[...map.keys()].sort(), [...map.values()]],
    [
      ["k0", "k1"],
      [8000.5, 8000.5],
    ],
  );
  assert.throws(() => map.update("k0", () => map.set("k0", 1)), /cannot change its own key/);
  assert.throws(() => map.update("k0", async () => 1), /cannot be async/);
  map.clear();
  assert.deepEqual([map.size, [...map], map.update("k", () => [1])], [0, [], [1]]);
}
