// A hash table under one lock. Entries are appended to a vector, which keeps them in insertion order
// like a Map's, and are chained by index from a block of buckets.

import { inspect } from "node:util";
import { allocate } from "../heap/allocate.ts";
import { setRef, storeWord } from "../heap/barrier.ts";
import { defineType, TYPE } from "../heap/types.ts";
import { type Block, blockData, lengthOf, newBlock, newVector, slotOf, type Vector } from "../heap/vector.ts";
import { ABSENT, intOf, intWord, UNDEFINED } from "../heap/word.ts";
import { peek } from "../mem/atomics.ts";
import { lock, unlock } from "../mem/lock.ts";
import { bump, get, read, set, write } from "../mem/memory.ts";
import { type Address, at, int, item, NONE, type Ref, ref, struct, type Word } from "../mem/struct.ts";
import { builtinClass } from "./code.ts";
import { describeValue } from "./copy/format.ts";
import { decode, encode } from "./encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle, indexedClasses } from "./handle.ts";
import { retain } from "./local-roots.ts";

type Table = Ref<"SharedMap">;
const Table = struct("SharedMap", {
  header: int,
  lock: int,
  size: int,
  /** Entries appended, deleted ones included. */
  used: int,
  entries: ref<"vector">(),
  /** For each bucket, the number of its last entry. Entries are numbered from one. */
  buckets: ref<"block">(),
});
const TABLE_TYPE = defineType(TYPE.SharedMap, Table.layout);

const KEY = 0;
const VALUE = 1;
const HASH = 2;
const PREVIOUS = 3;
const ENTRY_WORDS = 4;

type Key = string | number;
const numberBits = new Int32Array(2);
const numberValue = new Float64Array(numberBits.buffer);

function hashOf(key: Key): number {
  let hash = 0x811c9dc5 | 0;
  if (typeof key === "string") {
    for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), 0x01000193);
  } else if (typeof key !== "number") {
    throw new TypeError(`a key of a SharedMap is a string or a number, not ${describeValue(key)}`);
  } else if (!Number.isNaN(key)) {
    numberValue[0] = key + 0; // Minus zero becomes zero.
    hash = Math.imul(numberBits[0], 0x9e3779b1) ^ numberBits[1];
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) & 0x3fffffff;
}

function capacityOf(table: Table): number {
  return lengthOf(get(table, Table.entries)) / ENTRY_WORDS;
}

function entryAt(entries: Vector, number: number): Address<Word> {
  return slotOf(entries, (number - 1) * ENTRY_WORDS);
}

function bucketOf(table: Table, hash: number): Address {
  return (blockData(get(table, Table.buckets) as Block) + (hash & (capacityOf(table) - 1))) as Address;
}

function find(table: Table, key: Key, hash: number): Address<Word> | undefined {
  const entries = get(table, Table.entries);
  if (entries === NONE) return undefined;
  for (let number = read(bucketOf(table, hash)); number !== 0; ) {
    const entry = entryAt(entries, number);
    const stored = read(item(entry, KEY));
    if (intOf(read(item(entry, HASH))) === hash && stored !== ABSENT) {
      const candidate = decode(stored);
      if (candidate === key || Object.is(candidate, key)) return entry;
    }
    number = intOf(read(item(entry, PREVIOUS)));
  }
  return undefined;
}

function append(table: Table, key: Word, value: Word, hash: number): void {
  bump(table, Table.used, 1);
  const entry = entryAt(get(table, Table.entries) as Vector, get(table, Table.used));
  storeWord(item(entry, KEY), key);
  storeWord(item(entry, VALUE), value);
  write(item(entry, HASH), intWord(hash));
  write(item(entry, PREVIOUS), intWord(read(bucketOf(table, hash))));
  write(bucketOf(table, hash), get(table, Table.used));
}

function forEachEntry(entries: Vector, used: number, visit: (key: Word, value: Word, hash: number) => void): void {
  for (let number = 1; number <= used; number++) {
    const entry = entryAt(entries, number);
    const key = read(item(entry, KEY));
    if (key !== ABSENT) visit(key, read(item(entry, VALUE)), intOf(read(item(entry, HASH))));
  }
}

/** Drops the deleted entries, and leaves room for at least half as many again. */
function rebuild(table: Table): void {
  const old = get(table, Table.entries) as Vector;
  const used = get(table, Table.used);
  const capacity = 2 ** Math.ceil(Math.log2(Math.max(4, 1.5 * get(table, Table.size))));
  setRef(table, Table.entries, newVector(capacity * ENTRY_WORDS));
  setRef(table, Table.buckets, newBlock(TYPE.bytes, capacity * 4));
  set(table, Table.used, 0);
  forEachEntry(old, used, (key, value, hash) => append(table, key, value, hash));
}

function lockTable(map: Handle<"SharedMap">): Table {
  const table = addressOf(map);
  lock(at(table, Table.lock));
  return table;
}

function lookUp(map: Handle<"SharedMap">, key: Key): Word {
  const hash = hashOf(key);
  const table = lockTable(map);
  const entry = find(table, key, hash);
  const value = entry === undefined ? ABSENT : read(item(entry, VALUE));
  unlock(at(table, Table.lock));
  return value;
}

/** An iterator roots its map, because it may be kept in a generator, where the collector cannot look. */
const abandoned = new FinalizationRegistry<() => void>((release) => release());

function* entriesAt(map: Handle<"SharedMap">, keys: Key[], release: () => void): Iterator<[Key, unknown]> {
  try {
    for (const key of keys) {
      const value = lookUp(map, key);
      if (value !== ABSENT) yield [key, decode(value)];
    }
  } finally {
    release();
  }
}

/** A map in the shared heap. Safe for concurrent use. */
export class SharedMap<K extends string | number, V> extends Handle<"SharedMap"> implements Iterable<[K, V]> {
  constructor(entries: Iterable<readonly [K, V]> = []) {
    forbidSubclass(new.target, SharedMap);
    super(allocate(TABLE_TYPE));
    for (const [key, value] of entries) this.set(key, value);
  }

  get size(): number {
    return peek(at(addressOf(this), Table.size)); // It may be out of date as soon as it is read anyway.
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
    const table = lockTable(this);
    const entry = find(table, key, hash);
    if (entry !== undefined) storeWord(item(entry, VALUE), word);
    else {
      if (get(table, Table.used) === capacityOf(table)) rebuild(table);
      append(table, encode(key === 0 ? 0 : key, "the key"), word, hash);
      bump(table, Table.size, 1);
    }
    unlock(at(table, Table.lock));
  }

  delete(key: K): boolean {
    const hash = hashOf(key);
    const table = lockTable(this);
    const entry = find(table, key, hash);
    if (entry !== undefined) {
      storeWord(item(entry, KEY), ABSENT);
      storeWord(item(entry, VALUE), UNDEFINED);
      bump(table, Table.size, -1);
    }
    unlock(at(table, Table.lock));
    return entry !== undefined;
  }

  /** Visits the keys that the map has now, in insertion order. It skips one that is deleted before its turn. */
  [Symbol.iterator](): Iterator<[K, V]> {
    const keys: Word[] = [];
    const table = lockTable(this);
    forEachEntry(get(table, Table.entries) as Vector, get(table, Table.used), (key) => keys.push(key));
    unlock(at(table, Table.lock));
    const release = retain(this);
    const entries = entriesAt(this, keys.map(decode) as K[], release) as Iterator<[K, V]>;
    abandoned.register(entries, release);
    return entries;
  }

  /** @internal */
  [inspect.custom](depth: number | null, options: object): string {
    return depth !== null && depth < 0 ? "[SharedMap]" : `Shared${inspect(new Map(this), { ...options, depth })}`;
  }
}

indexedClasses.push(SharedMap);
defineHandle(TYPE.SharedMap, SharedMap);
builtinClass(SharedMap);
