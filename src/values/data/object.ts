// A shared object, or instance of a class: a proxy over a table with strings as its keys.

import { inspect } from "node:util";
import { TYPE } from "../../heap/types.ts";
import { ABSENT, isSmallInteger, NULL } from "../../heap/word.ts";
import { get } from "../../mem/memory.ts";
import { RACE } from "../../mem/race.ts";
import { NONE, type None, type Ref, type Word } from "../../mem/struct.ts";
import type { AnyFunction } from "../code.ts";
import { hashOfString } from "../containers/keys.ts";
import {
  contentsOf,
  deleteKey,
  type Entry,
  findEntry,
  isCurrent,
  lockTable,
  noteStored,
  overwrite,
  put,
  readEntry,
  Table,
  unlockTable,
  valueIn,
} from "../containers/table.ts";
import { define } from "../copy/format.ts";
import { decode, encodeNumber, refillBox, valueAt } from "../encoding.ts";
import { findField, nameWord } from "./fields.ts";
import { givePrivates, PRIVATES_KEY, type Privates, privatesOfSnapshot } from "./privates.ts";
import { sharedWord } from "./share.ts";
import { showShared } from "./snapshot.ts";
import { addressIn, defineView, View, viewOf } from "./view.ts";

/** The number that a key stands for if it is an index of an array, or else -1. */
export function indexIn(key: string): number {
  const first = key.charCodeAt(0);
  if (!(first >= 48 && first <= 57)) return -1;
  const index = Number(key);
  return index >>> 0 === index && index !== 2 ** 32 - 1 && String(index) === key ? index : -1;
}

function refuse(what: string): never {
  throw new TypeError(`shared data cannot ${what}`);
}

/** The traps for properties, which an array has too. Their target is no more than a sign for `inspect` and `Array.isArray`. */
export abstract class PropertyView<K extends string> extends View<K> implements ProxyHandler<object> {
  abstract readonly prototype: object | null;
  abstract get(_: object, key: string | symbol, receiver: object): unknown;
  abstract set(_: object, key: string | symbol, value: unknown, receiver: object): boolean;
  /** NONE if there are no properties, unless it is `forWriting`. */
  protected abstract table(forWriting: boolean): Table | None;

  constructor(address: Ref<K>) {
    super(address);
    // V8 looks a trap up anew for each access, and finds an own property soonest.
    ({ get: this.get, set: this.set } = this);
  }

  protected wordOf(key: string | symbol): Word {
    const table = this.table(false);
    return typeof key === "string" && table !== NONE
      ? readEntry(table, findEntry(table, key, hashOfString(key)))
      : ABSENT;
  }

  protected store(key: string, value: unknown): void {
    const word = sharedWord(value, key);
    put(this.table(true) as Table, key, hashOfString(key), word, nameWord);
  }

  /** Keys and values in JavaScript's order, which has indexes first. */
  protected properties(): [key: string, value: Word][] {
    const table = this.table(false);
    const contents = table === NONE ? [] : contentsOf(table);
    const all: [string, Word][] = [];
    for (let i = 0; i < contents.length; i += 2) {
      const key = valueAt(contents[i]) as string;
      if (key !== PRIVATES_KEY || this.prototype === Object.prototype) all.push([key, contents[i + 1]]);
    }
    const indexed = all.filter(([key]) => indexIn(key) >= 0);
    if (indexed.length === 0) return all;
    return [...indexed.sort(([a], [b]) => Number(a) - Number(b)), ...all.filter(([key]) => indexIn(key) < 0)];
  }

  copyInto(plain: object, convert: (value: unknown) => unknown): void {
    for (const [key, word] of this.properties()) {
      if (key in plain) define(plain, key, convert(valueAt(word)), true);
      else (plain as Record<string, unknown>)[key] = convert(valueAt(word));
    }
  }

  protected inherited(key: string | symbol, receiver: unknown): unknown {
    return this.prototype === null ? undefined : Reflect.get(this.prototype, key, receiver);
  }

  /** A store that is for a setter, or for an object that only inherits from this one. */
  protected setOrdinarily(key: string | symbol, value: unknown, receiver: object): boolean {
    const holder = this.wordOf(key) === ABSENT ? this.prototype : null;
    return Reflect.set(holder ?? NO_PROPERTIES, key, value, receiver);
  }

  protected isFace(receiver: object): boolean {
    return receiver === (this.face ?? this.weakFace?.deref());
  }

  has(_: object, key: string | symbol): boolean {
    return this.wordOf(key) !== ABSENT || (this.prototype !== null && key in this.prototype);
  }

  deleteProperty(_: object, key: string | symbol): boolean {
    const table = this.table(false);
    if (typeof key === "string" && table !== NONE) deleteKey(table, key, hashOfString(key));
    return true;
  }

  ownKeys(): string[] {
    return this.properties().map(([key]) => key);
  }

  getOwnPropertyDescriptor(_: object, key: string | symbol): PropertyDescriptor | undefined {
    const word = this.wordOf(key);
    return word === ABSENT ? undefined : { value: valueAt(word), writable: true, enumerable: true, configurable: true };
  }

  defineProperty(_: object, key: string | symbol, wanted: PropertyDescriptor): boolean {
    if (typeof key === "symbol") refuse(`have a symbol as a key, such as ${String(key)}: use a string`);
    const exists = this.wordOf(key) !== ABSENT;
    const { writable = exists, enumerable = exists, configurable = exists } = wanted;
    if (!writable || !enumerable || !configurable || "get" in wanted || "set" in wanted)
      refuse(`have a hidden or fixed property, a getter or a setter, as ${key} would be: assign it, or use a class`);
    if ("value" in wanted || !exists) this.store(key, wanted.value);
    return true;
  }

  getPrototypeOf(): object | null {
    return this.prototype;
  }

  setPrototypeOf(_: object, prototype: object | null): boolean {
    return prototype === this.prototype || refuse("change its prototype: share an instance of the class");
  }

  preventExtensions(): never {
    return refuse("be frozen or sealed: freeze a snapshot() of it");
  }
}

const NO_PROPERTIES = Object.create(null);
export const SHOWN_AS_PLAIN: PropertyDescriptorMap = { [inspect.custom]: { value: showShared, configurable: true } };
const TARGET = Object.defineProperties({}, SHOWN_AS_PLAIN);

export class ObjectView extends PropertyView<"SharedMap"> {
  readonly prototype: object | null;

  constructor(table: Table) {
    super(table);
    const word = get(table, Table.class);
    this.prototype =
      word === ABSENT ? Object.prototype : word === NULL ? null : (decode(word) as AnyFunction).prototype;
  }

  protected table(): Table {
    return addressIn(this);
  }

  newFace(): object {
    return new Proxy(TARGET, this);
  }

  newPlain(): object {
    return this.prototype === Object.prototype ? {} : Object.create(this.prototype);
  }

  get privates(): Privates | undefined {
    return this.prototype === Object.prototype
      ? undefined
      : (valueAt(valueIn(findField(addressIn(this), PRIVATES_KEY))) as Privates | undefined);
  }

  override copyInto(plain: object, convert: (value: unknown) => unknown): void {
    super.copyInto(plain, convert);
    const { privates } = this;
    if (privates !== undefined) givePrivates(plain, convert(privates) as Privates);
  }

  get(_: object, key: string | symbol, receiver: unknown): unknown {
    const table = addressIn(this);
    const word = typeof key === "string" ? readEntry(table, findField(table, key)) : ABSENT;
    return word === ABSENT ? this.inherited(key, receiver) : valueAt(word);
  }

  set(_: object, key: string | symbol, value: unknown, receiver: object): boolean {
    if (typeof key !== "string" || !this.isFace(receiver)) return this.setOrdinarily(key, value, receiver);
    const table = addressIn(this);
    const entry = findField(table, key);
    if (entry === NONE && this.prototype !== null && key in this.prototype)
      return this.setOrdinarily(key, value, receiver);
    if (entry === NONE) this.store(key, value);
    else setField(table, entry, key, value);
    return true;
  }
}

/** For a field that has been found without the lock. */
export function setField(table: Table, entry: Entry, key: string, value: unknown): void {
  if (typeof value === "number") setNumber(table, entry, key, value);
  else setWord(table, entry, key, sharedWord(value, key));
}

function setWord(table: Table, entry: Entry, key: string, word: Word): void {
  lockTable(table);
  const isThere = isCurrent(table, entry);
  if (isThere) overwrite(entry, word);
  if (RACE && isThere) noteStored(table, entry);
  unlockTable(table);
  if (!isThere) put(table, key, hashOfString(key), word, nameWord);
}

/** No other field has the same box, so one that keeps changing makes no garbage. */
function setNumber(table: Table, entry: Entry, key: string, n: number): void {
  lockTable(table);
  const isThere = isCurrent(table, entry);
  if (isThere && (isSmallInteger(n) || !refillBox(valueIn(entry), n))) overwrite(entry, encodeNumber(n));
  if (RACE && isThere) noteStored(table, entry);
  unlockTable(table);
  if (!isThere) put(table, key, hashOfString(key), encodeNumber(n), nameWord);
}

defineView(TYPE.Object, ObjectView);

/** For a shared instance, or a snapshot of one. */
export function privatesOf(instance: object): Privates | undefined {
  const view = viewOf(instance);
  return view instanceof ObjectView ? view.privates : privatesOfSnapshot(instance);
}
