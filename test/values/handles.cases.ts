// A handle must not show its insides, nor get lost in what a program naturally keeps it in.

import assert from "node:assert/strict";
import { AtomicInt, Chan, Context, gosched, Shared, SharedMap, Slice, spawn, trySelect } from "gort";
import { gc, readMemStats } from "gort/debug";
import { inParallel, thrownBy } from "../support/helpers.ts";

class Item extends Shared {
  next?: Item;
  data: unknown;
  constructor(
    public id: number,
    next?: Item,
  ) {
    super();
    this.next = next;
  }
  twice() {
    return 2 * this.id;
  }
  label() {
    return `item ${this.id}`;
  }
  get size() {
    return this.id;
  }
  set size(size) {
    this.id = size;
  }
  withNext() {
    return [this, this.next];
  }
  *chain() {
    for (let item = this; item !== undefined; item = item.next) yield item;
  }
}

// biome-ignore lint/complexity/noStaticOnlyClass: under test
class Registry {
  static hits = new AtomicInt();
  static #secret = new Item(1);
  static secret = () => Registry.#secret;
  static readonly gone = new Error("gone");
}

class Level extends Shared {
  static made = new AtomicInt();
  static count = 0;
  static info = new Level();
  static serial = ++Level.count;
  constructor() {
    super();
    Level.made.add(1);
  }
}

function tagged() {}
tagged.item = new Item(2);

const NotFound = new Error("not found");

class HttpError extends Error {
  #status = 404;
  get status() {
    return this.#status;
  }
  get details() {
    return [this.#status, this];
  }
  get retry() {
    return Promise.resolve();
  }
  get body() {
    throw new Error("not read yet");
  }
}

async function collect() {
  await gc();
  await gc();
}

export async function staticFieldsAreRootsAndOneForAllThreads() {
  Registry.hits.store(0);
  await collect();
  const secrets = await inParallel(50, async () => {
    await gosched();
    Registry.hits.add(1);
    return Registry.secret();
  });
  assert.deepEqual([Registry.hits.load(), new Set(secrets).size, secrets.get(0).id, tagged.item.id], [50, 1, 1, 2]);
}

export async function iteratorsAndBoundFunctionsKeepWhatTheyWereMadeFrom() {
  const items = () => [new Item(1), new Item(2)];
  function* each(list) {
    yield* list;
  }
  let sum = 0;
  for (const [, item] of items().entries()) sum += (await collect(), item.id);
  for (const item of new Map(items().entries()).values()) sum += (await collect(), item.id);
  for (const item of each(items())) sum += (await collect(), item.id);
  const kept = [new Set(items()).values(), ((item) => item.id).bind(null, new Item(4)), Promise.resolve(new Item(5))];
  await collect();
  assert.deepEqual([sum, kept[0].next().value.id, kept[1](), (await kept[2]).id], [9, 1, 4, 5]);
}

const pair = () => new Item(1, new Item(2));

export async function aPatternWithARestKeepsItsValueAcrossACycle() {
  const { missing = await collect(), ...plain } = pair();
  const { [await collect()]: _keyed, ...afterKey } = pair();
  const {
    a: { lacking = await collect(), ...inner },
    b: { ...sibling },
  } = { a: pair(), b: pair() };
  const [_first = await collect(), { ...item }] = { [Symbol.iterator]: () => [undefined, pair()].values() };
  const rests = [plain, afterKey, inner, sibling, item];
  for (const { absent = await collect(), ...each } of [pair()]) rests.push(each);
  let unset;
  let assigned;
  rests.push(({ unset = await collect(), ...assigned } = pair()), assigned);
  assert.deepEqual(
    rests.map(({ next }) => next.id),
    Array(8).fill(2),
  );
}

export async function forAwaitKeepsAPlainIteratorAcrossACycle() {
  const ids = [];
  for await (const item of { [Symbol.iterator]: () => [new Item(1), new Item(2)].values() })
    ids.push((await collect(), item.id));
  assert.deepEqual(ids, [1, 2]);
}

class Labelled extends Item {
  async tagged() {
    return super.label`${await collect()}`;
  }
  async increased() {
    return (super.size += (await collect(), 1));
  }
}

export async function superKeepsItsThisAcrossACycle() {
  assert.deepEqual([await new Labelled(3).tagged(), await new Labelled(3).increased()], ["item 3", 4]);
}

function allocateForThreeCycles() {
  for (const end = readMemStats().numGC + 3; readMemStats().numGC < end; ) Slice.bytes(100_000);
}

export async function aMethodKeepsItsReceiverWhileItsArgumentsRunACycle() {
  const ids = [];
  for (const item of pair().withNext(allocateForThreeCycles())) ids.push(item.id);
  for (const item of pair().chain(await collect())) ids.push((await collect(), item.id));
  const bound = Item.prototype.twice.bind(new Item(4), await collect());
  await collect();
  assert.deepEqual([ids, bound()], [[1, 2, 1, 2], 8]);
}

export function fieldsAreListedAfterAllArgumentsAndThroughASpread() {
  const item = new Item(1);
  assert.equal(Object.assign({}, item, ((item.id = 2), {})).id, 2);
  assert.equal(Object.assign(item, { id: 3 }, item).id, 3);
  const fields = { next: undefined, data: undefined, id: 3 };
  assert.deepEqual([Object.assign({}, ...[item]), Object.assign(...[{}, item])], [fields, fields]);
  assert.deepEqual(Object.keys(...[item]), Object.keys(fields));
  item.next = item;
  assert.throws(() => assert.notStrictEqual(...[item.next, item]));
}

export async function aHandleSurvivesADeepFreeze() {
  const config = Object.freeze({ jobs: Object.freeze(new Chan(1)) });
  await collect();
  assert.equal(config.jobs.capacity, 1);
}

export function aHandleShowsFieldsAndNoAddress() {
  const item = new Item(3);
  const { id, twice, ...rest } = item;
  const others = ({ next, ...left }) => Object.keys(left);
  assert.deepEqual([id, twice.call(item), rest], [3, 6, { next: undefined, data: undefined }]);
  assert.deepEqual([others(item), others(new Chan()), Object.hasOwn(item, "id")], [["data", "id"], [], true]);
  assert.equal(JSON.stringify([new SharedMap(), new Chan()]), "[{},{}]");
  assert.throws(() => structuredClone(new Map([[1, [item]]])), { name: "DataCloneError" });
  assert.deepEqual(structuredClone({ list: [new Set([1])] }), { list: [new Set([1])] });
  assert.throws(() => delete item.next, /cannot delete from an Item/);
  item.next = item;
  assert.strictEqual(item.next, item);
  assert.throws(() => assert.notStrictEqual(item.next, item));
}

export function theValueOfAnAssignmentToAFieldIsTheFrozenCopy() {
  const [item, plain] = [new Item(1), {}];
  assert.throws(() => (item.data ??= []).push(1), TypeError);
  (plain.data ??= []).push(1);
  assert.deepEqual([item.data, plain.data], [[], [1]]);
}

export function frozenBinaryDataCanBeCopiedOut() {
  const stored = Slice.from([Buffer.from("hi"), new Uint8Array([1, 2]), new ArrayBuffer(2)]);
  const [buffer, bytes, raw] = stored;
  assert.deepEqual([new TextDecoder().decode(buffer.slice()), [...Buffer.from(bytes)]], ["hi", [1, 2]]);
  assert.throws(() => bytes.some((_, i, all) => all.fill(i)), /cannot change this value/);
  assert.throws(() => new Uint8Array(raw), /call slice\(0\)/);
  assert.equal(new Uint8Array(raw.slice(0)).length, 2);
}

export async function aModuleLevelErrorKeepsItsIdentity() {
  const context = new Context({ timeoutMs: 0 });
  for (const pick of [() => NotFound, () => Registry.gone, () => context.error]) {
    const errors = await inParallel(8, async () => new Error("wrapped", { cause: pick() }));
    for (const { cause } of errors) assert.equal(cause, pick());
  }
  assert.notEqual(await spawn(() => new Error("not found")).join(), NotFound);
  assert.throws(() => Object.assign(context.error, { message: "" }), TypeError);
}

export async function anErrorKeepsWhatItsPrivateFieldsGave() {
  const error = await spawn(() => new HttpError()).join();
  assert.deepEqual([error instanceof HttpError, error.status, error.details], [true, 404, [404, error]]);
}

export function aFunctionWithPropertiesIsLocal() {
  function Legacy() {}
  Object.assign(Legacy.prototype, { hello() {} });
  for (const fn of [Legacy, Object.assign(() => 1, { tag: 5 })])
    assert.throws(() => Slice.from([fn]), /a function with properties of its own/);
}

export function iteratingOverASharedMapSeesDeletionsAndNewValues() {
  const map = new SharedMap(Object.entries({ a: 1, b: 2, c: 3 }));
  const seen = [];
  for (const [key, value] of map) {
    seen.push(key + value);
    map.delete("b");
    map.set("c", 30);
  }
  assert.deepEqual(seen, ["a1", "c30"]);
}

export async function argumentsThatWouldBeIgnoredAreRefused() {
  const refusals = [
    [() => new Context(new Context()), /takes \{ parent, timeoutMs, deadline, signal, values \}, not a Context/],
    [() => new Context({ timeout: 1 }), /and no timeout/],
    [() => Slice.f64(0).push(1, 2), /one item, not 2/],
    [() => Slice.from([1], String), /takes no function/],
    [() => trySelect(new Map()), /object of cases, not a Map/],
  ];
  for (const [misuse, message] of refusals) assert.match((await thrownBy(misuse)).message, message);
}

export async function aStaticInitializerRunsOnceUnlessItChangesSomethingPerThread() {
  const counts = await inParallel(16, async () => (await gosched(), Level.count + Level.serial));
  assert.deepEqual([Level.made.load(), [...new Set(counts)]], [1, [2]]);
}

export async function anIteratorKeepsItsSharedMapAlive() {
  function* entries() {
    yield* new SharedMap(Object.entries({ a: new Item(1), b: new Item(2) }));
  }
  let sum = 0;
  for (const [, item] of entries()) sum += (await collect(), item.id);
  assert.equal(sum, 3);
}

export async function aModuleLevelErrorArrivesWithTheFieldsThatItWasGiven() {
  const tag = (error, path) => Object.assign(error, { path });
  for (let i = 0; i < 8; i++) assert.equal((await spawn(() => tag(NotFound, i)).join()).path, i);
}
