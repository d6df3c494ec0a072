// Shared Maps and Sets. Their methods need no proxy, so their faces are ordinary objects that inherit
// from Map and Set. Underneath each is a WeakSet, which `structuredClone` refuses where it would copy nothing.

import { inspect } from "node:util";
import { TYPE, typeOf } from "../../heap/types.ts";
import { ABSENT, NULL } from "../../heap/word.ts";
import { RACE, race } from "../../mem/race.ts";
import { NONE, type None, type Word } from "../../mem/struct.ts";
import { type AnyFunction, builtinClass } from "../code.ts";
import { encodeKey, hashOfNumber, hashOfString } from "../containers/keys.ts";
import {
  append,
  clearTable,
  contentsOf,
  type Entry,
  findEntry,
  lockTable,
  noteStored,
  overwrite,
  put,
  readEntry,
  remove,
  sizeOf,
  type Table,
  TableCursor,
  unlockTable,
  valueIn,
} from "../containers/table.ts";
import { CONTAINER_TAGS, describeValue, TAG } from "../copy/format.ts";
import { valueAt } from "../encoding.ts";
import { SET_OPERATIONS } from "../identity.ts";
import { checkKey, findMember, searchFor } from "./members.ts";
import { sharedWord } from "./share.ts";
import { showShared } from "./snapshot.ts";
import { addressIn, defineView, View } from "./view.ts";

type TableView = View<"SharedMap">;

function find(table: Table, key: unknown): Entry | None {
  if (typeof key === "string") return findEntry(table, key, hashOfString(key));
  if (typeof key === "number") return findEntry(table, key, hashOfNumber(key));
  return findMember(table, searchFor(key));
}

function lookUp(table: Table, key: unknown): Word {
  return readEntry(table, find(table, key));
}

/** Returns the key's value. With `keepsOld`, that may be the one it had. */
function store(table: Table, key: unknown, word: Word, keepsOld: boolean): Word {
  if (!keepsOld && (typeof key === "string" || typeof key === "number")) {
    put(table, key, typeof key === "string" ? hashOfString(key) : hashOfNumber(key), word, encodeKey);
    return word;
  }
  checkKey(key);
  const known = keepsOld ? valueIn(find(table, key)) : ABSENT;
  if (known !== ABSENT) return known;
  const keyWord = sharedWord(key === 0 ? 0 : key, "the key");
  const search = searchFor(key);
  lockTable(table);
  const entry = findMember(table, search);
  if (entry === NONE) append(table, keyWord, word, search.hash);
  else if (!keepsOld) overwrite(entry, word);
  if (RACE && (!keepsOld || typeOf(table) === TYPE.Set)) noteStored(table, entry);
  const stored = entry === NONE ? word : valueIn(entry);
  unlockTable(table);
  return stored;
}

function deleteMember(table: Table, key: unknown): boolean {
  const search = searchFor(key);
  lockTable(table);
  const entry = findMember(table, search);
  if (entry !== NONE) remove(table, entry);
  unlockTable(table);
  return entry !== NONE;
}

type Pick = (cursor: TableCursor) => unknown;
const KEY: Pick = ({ key }) => valueAt(key);
const VALUE: Pick = ({ value }) => valueAt(value);
const ENTRY: Pick = ({ key, value }) => [valueAt(key), valueAt(value)];
const TWICE: Pick = ({ key }) => [valueAt(key), valueAt(key)];

class Entries {
  private readonly cursor = new TableCursor();

  constructor(
    private view: TableView | undefined,
    private readonly pick: Pick,
  ) {}

  next(): IteratorResult<unknown> {
    if (this.view !== undefined && this.cursor.advance(addressIn(this.view)))
      return { value: this.pick(this.cursor), done: false };
    this.view = undefined;
    return { value: undefined, done: true };
  }
}
const ITERATOR_PROTOTYPE = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
Object.setPrototypeOf(Entries.prototype, ITERATOR_PROTOTYPE);
Object.defineProperty(Entries.prototype, inspect.custom, { value: () => "[Shared Iterator]" });

function forEach(view: TableView, owner: object, pick: Pick, callback: AnyFunction, self: unknown): void {
  if (typeof callback !== "function") throw new TypeError(`${describeValue(callback)} is not a function`);
  for (const cursor = new TableCursor(); cursor.advance(addressIn(view)); )
    callback.call(self, pick(cursor), KEY(cursor), owner);
}

class MapFace extends WeakSet {
  readonly #view: TableView;

  constructor(view: TableView) {
    super();
    this.#view = view;
  }

  get size(): number {
    return sizeOf(addressIn(this.#view));
  }

  get(key: unknown): unknown {
    return valueAt(lookUp(addressIn(this.#view), key));
  }

  override has(key: unknown): boolean {
    return lookUp(addressIn(this.#view), key) !== ABSENT;
  }

  set(key: unknown, value: unknown): this {
    store(addressIn(this.#view), key, sharedWord(value, "the value"), false);
    return this;
  }

  getOrInsert(key: unknown, value: unknown): unknown {
    return this.getOrInsertComputed(key, () => value);
  }

  getOrInsertComputed(key: unknown, make: (key: unknown) => unknown): unknown {
    const table = addressIn(this.#view);
    let word = valueIn(find(table, key));
    if (word === ABSENT) {
      const made = sharedWord(make(key), "the value");
      if (RACE) race.release(table);
      word = store(table, key, made, true);
    }
    if (RACE) race.acquire(table);
    return valueAt(word);
  }

  override delete(key: unknown): boolean {
    return deleteMember(addressIn(this.#view), key);
  }

  clear(): void {
    clearTable(addressIn(this.#view));
  }

  forEach(callback: AnyFunction, self?: unknown): void {
    forEach(this.#view, this, VALUE, callback, self);
  }

  keys(): Entries {
    return new Entries(this.#view, KEY);
  }

  values(): Entries {
    return new Entries(this.#view, VALUE);
  }

  entries(): Entries {
    return new Entries(this.#view, ENTRY);
  }
}

class SetFace extends WeakSet {
  readonly #view: TableView;

  constructor(view: TableView) {
    super();
    this.#view = view;
  }

  get size(): number {
    return sizeOf(addressIn(this.#view));
  }

  override has(member: unknown): boolean {
    return lookUp(addressIn(this.#view), member) !== ABSENT;
  }

  override add(member: unknown): this {
    store(addressIn(this.#view), member, NULL, typeof member === "object");
    return this;
  }

  override delete(member: unknown): boolean {
    return deleteMember(addressIn(this.#view), member);
  }

  clear(): void {
    clearTable(addressIn(this.#view));
  }

  forEach(callback: AnyFunction, self?: unknown): void {
    forEach(this.#view, this, KEY, callback, self);
  }

  values(): Entries {
    return new Entries(this.#view, KEY);
  }

  entries(): Entries {
    return new Entries(this.#view, TWICE);
  }
}

/** A store to an unknown property would be on one thread only, so it runs into a proxy among the prototypes. */
function disguise(
  face: { prototype: object },
  as: MapConstructor | SetConstructor,
  members: Record<PropertyKey, unknown>,
): void {
  builtinClass(face);
  const set = (_: object, key: string | symbol): never => {
    throw new TypeError(`a shared ${as.name} cannot have a property ${String(key)}: use its methods`);
  };
  Object.setPrototypeOf(face.prototype, new Proxy(Object.create(as.prototype), { set }));
  const all: Record<PropertyKey, unknown> = { constructor: as, [inspect.custom]: showShared, ...members };
  for (const key of Reflect.ownKeys(all))
    Object.defineProperty(face.prototype, key, { value: all[key], writable: true, configurable: true });
}

function onPlainSet(name: string): AnyFunction {
  return function (this: Set<unknown>, other: unknown): unknown {
    return Reflect.apply(Reflect.get(Set.prototype, name), new Set(this), [other]);
  };
}

disguise(MapFace, Map, { [Symbol.iterator]: MapFace.prototype.entries });
disguise(SetFace, Set, {
  [Symbol.iterator]: SetFace.prototype.values,
  keys: SetFace.prototype.values,
  ...Object.fromEntries(SET_OPERATIONS.filter((name) => name in Set.prototype).map((name) => [name, onPlainSet(name)])),
});
// The host gets copies of them.
CONTAINER_TAGS.set(MapFace.prototype, TAG.map).set(SetFace.prototype, TAG.set);

class MapView extends View<"SharedMap"> {
  newFace(): object {
    return new MapFace(this);
  }

  newPlain(): object {
    return new Map();
  }

  copyInto(plain: Map<unknown, unknown>, convert: (value: unknown) => unknown): void {
    const contents = contentsOf(addressIn(this));
    for (let i = 0; i < contents.length; i += 2)
      plain.set(convert(valueAt(contents[i])), convert(valueAt(contents[i + 1])));
  }
}

class SetView extends View<"SharedMap"> {
  newFace(): object {
    return new SetFace(this);
  }

  newPlain(): object {
    return new Set();
  }

  copyInto(plain: Set<unknown>, convert: (value: unknown) => unknown): void {
    const contents = contentsOf(addressIn(this));
    for (let i = 0; i < contents.length; i += 2) plain.add(convert(valueAt(contents[i])));
  }
}

defineView(TYPE.Map, MapView);
defineView(TYPE.Set, SetView);
