import { inspect, types } from "node:util";
import { TYPE } from "../../heap/types.ts";
import { ABSENT } from "../../heap/word.ts";
import { RACE, race } from "../../mem/race.ts";
import { NONE, type Word } from "../../mem/struct.ts";
import { builtinClass } from "../code.ts";
import { describeValue } from "../copy/format.ts";
import { decode, encode } from "../encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle, indexedClasses } from "../handle.ts";
import { retain } from "../local-roots.ts";
import { encodeKey, hashOfNumber, hashOfString } from "./keys.ts";
import {
  append,
  clearTable,
  contentsOf,
  deleteKey,
  findEntry,
  lockTable,
  newTable,
  overwrite,
  put,
  sizeOf,
  TABLE_TYPES,
  type Table,
  unlockTable,
  valueIn,
} from "./table.ts";

type Key = string | number;

function hashOf(key: Key): number {
  if (typeof key === "string") return hashOfString(key);
  if (typeof key === "number") return hashOfNumber(key);
  throw new TypeError(`a key of a SharedMap is a string or a number, not ${describeValue(key)}`);
}

/** For the race detector: a change of a key happens before a read that sees it. Some keys have the same word for that. */
const POINTS = 16;

function pointOf(table: Table, hash: number): number {
  return table + 2 + (hash & (POINTS - 1));
}

function forAllPoints(table: Table, edge: (point: number) => void): void {
  for (let hash = 0; hash < POINTS; hash++) edge(pointOf(table, hash));
}

function lookUp(map: Handle<"SharedMap">, key: Key): Word {
  const hash = hashOf(key);
  const word = valueIn(findEntry(addressOf(map), key, hash));
  if (RACE) race.acquire(pointOf(addressOf(map), hash));
  return word;
}

/** The updates whose functions are running on this thread. One that changed its own key would start again for ever. */
const updating: { table: Table; key: Key }[] = [];

function checkNotUpdating(table: Table, key?: Key): void {
  if (updating.some((update) => update.table === table && (key === undefined || [key].includes(update.key))))
    throw new Error("the function of a SharedMap's update cannot change its own key: return the new value");
}

function tableToChange(map: Handle<"SharedMap">, key?: Key): Table {
  if (updating.length > 0) checkNotUpdating(addressOf(map), key);
  if (RACE && key === undefined) forAllPoints(addressOf(map), race.release);
  else if (RACE) race.release(pointOf(addressOf(map), hashOf(key as Key)));
  return addressOf(map);
}

/** Stores `next` if the key's value is still `expected`. */
function swapValue(table: Table, key: Key, hash: number, expected: Word, next: Word): boolean {
  lockTable(table);
  const entry = findEntry(table, key, hash);
  const isUnchanged = valueIn(entry) === expected;
  if (isUnchanged && entry === NONE) append(table, encodeKey(key), next, hash);
  else if (isUnchanged && entry !== NONE) overwrite(entry, next);
  unlockTable(table);
  return isUnchanged;
}

/** An iterator roots its map, because it may be kept in a generator, where the collector cannot look. */
const abandoned = new FinalizationRegistry<() => void>((release) => release());

type Visit<T> = (key: Key, value: Word) => T;

function* visitKeys<T>(map: Handle<"SharedMap">, keys: Key[], visit: Visit<T>, release: () => void): Generator<T> {
  try {
    for (const key of keys) {
      const value = lookUp(map, key);
      if (value !== ABSENT) yield visit(key, value);
    }
  } finally {
    release();
  }
}

function iterate<T>(map: Handle<"SharedMap">, visit: Visit<T>): IterableIterator<T> {
  const keys = contentsOf(addressOf(map)).filter((_, i) => i % 2 === 0);
  if (RACE) forAllPoints(addressOf(map), race.acquire);
  const release = retain(map);
  const iterator = visitKeys(map, keys.map(decode) as Key[], visit, release);
  abandoned.register(iterator, release);
  return iterator;
}

/** A map in the shared heap. Safe for concurrent use. */
export class SharedMap<K extends string | number, V> extends Handle<"SharedMap"> implements Iterable<[K, V]> {
  constructor(entries: Iterable<readonly [K, V]> = []) {
    forbidSubclass(new.target, SharedMap);
    super(newTable(TABLE_TYPES.SharedMap));
    for (const [key, value] of entries) this.set(key, value);
  }

  get size(): number {
    const size = sizeOf(addressOf(this));
    if (RACE) forAllPoints(addressOf(this), race.acquire);
    return size;
  }

  get(key: K): V | undefined {
    const value = lookUp(this, key);
    return value === ABSENT ? undefined : (decode(value) as V);
  }

  has(key: K): boolean {
    return lookUp(this, key) !== ABSENT;
  }

  set(key: K, value: V): void {
    const hash = hashOf(key);
    const word = encode(value, "the value");
    put(tableToChange(this, key), key, hash, word, encodeKey);
  }

  /**
   * Replaces a value by what `change` makes of it, atomically, and returns the new one. If another goroutine changes
   * the key meanwhile, `change` is called again, so it should do nothing else.
   */
  update(key: K, change: (value: V | undefined) => V): V {
    if (typeof change !== "function") throw new TypeError(`update needs a function, not ${describeValue(change)}`);
    const table = tableToChange(this, key);
    const hash = hashOf(key);
    updating.push({ table, key });
    try {
      for (;;) {
        const old = valueIn(findEntry(table, key, hash));
        if (RACE) race.acquire(pointOf(table, hash));
        const next = change(old === ABSENT ? undefined : (decode(old) as V));
        if (typeof next === "object" && types.isPromise(next))
          throw new TypeError("the function of a SharedMap's update cannot be async");
        const word = encode(next, "the value");
        if (RACE) race.release(pointOf(table, hash));
        if (swapValue(table, key, hash, old, word)) return decode(word) as V;
      }
    } finally {
      updating.pop();
    }
  }

  delete(key: K): boolean {
    const wasThere = deleteKey(tableToChange(this, key), key, hashOf(key));
    if (RACE) race.acquire(pointOf(addressOf(this), hashOf(key)));
    return wasThere;
  }

  clear(): void {
    clearTable(tableToChange(this));
  }

  /** These three visit the keys that the map has now, in insertion order. They skip one that is deleted before its turn. */
  [Symbol.iterator](): Iterator<[K, V]> {
    return iterate(this, (key, value) => [key as K, decode(value) as V]);
  }

  keys(): IterableIterator<K> {
    return iterate(this, (key) => key as K);
  }

  values(): IterableIterator<V> {
    return iterate(this, (_, value) => decode(value) as V);
  }

  /** @internal */
  [inspect.custom](depth: number | null, options: object): string {
    return depth !== null && depth < 0 ? "[SharedMap]" : `Shared${inspect(new Map(this), { ...options, depth })}`;
  }
}

indexedClasses.push(SharedMap);
defineHandle(TYPE.SharedMap, SharedMap);
builtinClass(SharedMap);
