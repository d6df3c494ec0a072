// The hash table under SharedMap, and under shared objects, maps and sets. Entries are appended to a
// store, which keeps them in insertion order, and are chained by number from its buckets.
//
// Writers hold the table's lock, and readers take none. An entry is complete before its bucket or the count names
// it, and never moves within a store. A store that has been replaced never changes again, so a reader
// that is still inside it sees the table as it was at that moment.

import { allocate } from "../../heap/allocate.ts";
import { setRef, storeWord } from "../../heap/barrier.ts";
import { defineType, type FixedType, TYPE, typeOf } from "../../heap/types.ts";
import { lengthOf, newVector, slotOf, Vector } from "../../heap/vector.ts";
import { ABSENT } from "../../heap/word.ts";
import { load, publish } from "../../mem/atomics.ts";
import { lock, release } from "../../mem/lock.ts";
import { bump, bumpFloat, get, getFloat, read, set, setFloat, write } from "../../mem/memory.ts";
import { type Access, RACE, race } from "../../mem/race.ts";
import {
  type Address,
  array,
  at,
  float,
  int,
  item,
  LINE_WORDS,
  NONE,
  type None,
  type Ref,
  ref,
  struct,
  value,
  type Word,
} from "../../mem/struct.ts";
import { isKey, type Key } from "./keys.ts";

export type Table = Ref<"SharedMap">;
const FIELDS = {
  header: int,
  lock: int,
  /** See data/origin.ts. */
  origin: float,
  size: int,
  /** Entries appended to the store, deleted ones included. */
  used: int,
  entries: ref<"vector">(),
  /** For a shared object: its class, or null if it has no prototype. */
  class: value,
  /** Entries ever appended. Each has its place in this count, by which an iterator finds its way in a new store. */
  appended: float,
};
export const Table = struct("SharedMap", FIELDS);
/** A SharedMap has a lock apart from the rest, so that a write takes no cache line from those who read other keys. */
const WideTable = struct("SharedMap", { ...FIELDS, gap: array(int, LINE_WORDS), farLock: int });

export type TableType = FixedType<"SharedMap">;
export const TABLE_TYPES = {
  SharedMap: defineType(TYPE.SharedMap, WideTable.layout),
  Object: defineType(TYPE.Object, Table.layout),
  Map: defineType(TYPE.Map, Table.layout),
  Set: defineType(TYPE.Set, Table.layout),
};

// A store is a vector with a key and a value for each entry. After those come a link for each, which the
// collector ignores, and the buckets. Entries are numbered from one.
type Link = Ref<"link">;
const Link = struct("link", { hash: int, previous: int, serial: float });
const LINK_WORDS = Link.layout.words;
/** The address of an entry's key, which its value follows. */
export type Entry = Address<Word>;

function capacityOf(store: Vector): number {
  return get(store, Vector.length) >> 1;
}

function entryAt(store: Vector, number: number): Entry {
  return slotOf(store, 2 * number - 2);
}

function linkAt(store: Vector, capacity: number, number: number): Link {
  return slotOf(store, 2 * capacity + LINK_WORDS * (number - 1)) as number as Link;
}

function bucketAt(store: Vector, capacity: number, hash: number): Address {
  return slotOf<number>(store, (2 + LINK_WORDS) * capacity + (hash & (capacity - 1)));
}

export function newTable(type: TableType, expected = 0): Table {
  const table = allocate(type);
  if (expected > 0) rebuild(table, expected);
  return table;
}

export function sizeOf(table: Table): number {
  if (RACE) noteEntry(table, table, "read");
  return load(at(table, Table.size));
}

/** Needs no lock. The entry may be deleted, or left behind in an old store, as soon as it is found. */
export function findEntry(table: Table, key: Key, hash: number): Entry | None {
  const store = get(table, Table.entries);
  if (store === NONE) return NONE;
  const capacity = capacityOf(store);
  for (let number = load(bucketAt(store, capacity, hash)); number !== 0; ) {
    const link = linkAt(store, capacity, number);
    if (get(link, Link.hash) === hash && isKey(read(entryAt(store, number)), key)) return entryAt(store, number);
    number = get(link, Link.previous);
  }
  return NONE;
}

/** For a guess at where a key is, which needs no lock either. NONE if there is no such entry. */
export function entryNumbered(table: Table, number: number): Entry | None {
  const store = get(table, Table.entries) as Vector;
  const exists = number > 0 && number <= get(table, Table.used) && 2 * number <= lengthOf(store);
  return exists ? entryAt(store, number) : NONE;
}

/** It means nothing if the store has been replaced since the entry was found. */
export function numberOf(table: Table, entry: Entry): number {
  return (entry - get(table, Table.entries)) >> 1;
}

/** ABSENT if there is no such entry. */
export function valueIn(entry: Entry | None): Word {
  return entry === NONE ? ABSENT : read(item(entry, 1));
}

/** The same, for the program. */
export function readEntry(table: Table, entry: Entry | None): Word {
  if (RACE && entry !== NONE) noteEntry(table, entry, "read");
  return valueIn(entry);
}

/** For the race detector. The table itself stands for its set of keys. Nothing in a SharedMap can race. */
export function noteEntry(table: Table, entry: number, access: Access): void {
  if (typeOf(table) !== TYPE.SharedMap) race.access(table, entry, access);
}

/** `entry` is what the caller has found before it stored a value. Adding the same member twice is no race. */
export function noteStored(table: Table, entry: Entry | None): void {
  const stored = entry === NONE ? entryNumbered(table, get(table, Table.used)) : entry;
  noteEntry(table, stored, typeOf(table) === TYPE.Set ? "change" : "write");
  if (entry === NONE) noteEntry(table, table, "change");
}

function lockOf(table: Table): Address {
  return at(table, typeOf(table) === TYPE.SharedMap ? WideTable.farLock : Table.lock);
}

export function lockTable(table: Table): void {
  lock(lockOf(table));
}

export function unlockTable(table: Table): void {
  release(lockOf(table));
}

// The caller of these three holds the lock, or is the only one who knows the table.

export function overwrite(entry: Entry, word: Word): void {
  storeWord(item(entry, 1), word);
}

export function append(table: Table, key: Word, word: Word, hash: number): void {
  if (2 * get(table, Table.used) === lengthOf(get(table, Table.entries))) rebuild(table, 1.5 * get(table, Table.size));
  const store = get(table, Table.entries) as Vector;
  bumpFloat(table, Table.appended, 1);
  const number = get(table, Table.used) + 1;
  storeWord(entryAt(store, number), key);
  overwrite(entryAt(store, number), word);
  chain(store, number, hash, getFloat(table, Table.appended));
  publish(at(table, Table.used), number);
  bump(table, Table.size, 1);
}

export function remove(table: Table, entry: Entry): void {
  if (RACE) for (const each of [entry, table]) noteEntry(table, each, "change");
  overwrite(entry, ABSENT);
  storeWord(entry, ABSENT);
  bump(table, Table.size, -1);
}

function chain(store: Vector, number: number, hash: number, serial: number): void {
  const capacity = capacityOf(store);
  const link = linkAt(store, capacity, number);
  const bucket = bucketAt(store, capacity, hash);
  set(link, Link.hash, hash);
  set(link, Link.previous, read(bucket));
  setFloat(link, Link.serial, serial);
  publish(bucket, number);
}

/** Drops the deleted entries. The barrier on the old store shades all that is copied from there. */
function rebuild(table: Table, wanted: number): void {
  const old = get(table, Table.entries) as Vector;
  const capacity = 1 << (32 - Math.clz32(Math.max(4, Math.ceil(wanted)) - 1));
  const store = newVector(2 * capacity, TYPE.vector, (LINK_WORDS + 1) * capacity);
  let kept = 0;
  for (let number = 1; number <= get(table, Table.used); number++) {
    const entry = entryAt(old, number);
    if (read(entry) === ABSENT) continue;
    const link = linkAt(old, capacityOf(old), number);
    write(entryAt(store, ++kept), read(entry));
    write(item(entryAt(store, kept), 1), valueIn(entry));
    if (RACE && typeOf(table) !== TYPE.SharedMap) race.moved(entry, entryAt(store, kept));
    chain(store, kept, get(link, Link.hash), getFloat(link, Link.serial));
  }
  set(table, Table.used, kept);
  setRef(table, Table.entries, store);
}

/** Sets a key's value. `encodeKey` may run under the lock. */
export function put<K extends Key>(table: Table, key: K, hash: number, word: Word, encodeKey: (key: K) => Word): void {
  lockTable(table);
  const entry = findEntry(table, key, hash);
  if (entry === NONE) append(table, encodeKey(key), word, hash);
  else overwrite(entry, word);
  if (RACE) noteStored(table, entry);
  unlockTable(table);
}

/** Whether an entry that was found without the lock, which the caller now holds, is still the table's. */
export function isCurrent(table: Table, entry: Entry): boolean {
  const store = get(table, Table.entries);
  return entry > store && entry < store + 2 + lengthOf(store) && valueIn(entry) !== ABSENT;
}

export function deleteKey(table: Table, key: Key, hash: number): boolean {
  lockTable(table);
  const entry = findEntry(table, key, hash);
  if (entry !== NONE) remove(table, entry);
  unlockTable(table);
  return entry !== NONE;
}

export function clearTable(table: Table): void {
  lockTable(table);
  setRef(table, Table.entries, NONE);
  set(table, Table.used, 0);
  set(table, Table.size, 0);
  if (RACE) noteEntry(table, table, "write");
  unlockTable(table);
}

/** Each key and its value in turn, as they are at one moment. */
export function contentsOf(table: Table): Word[] {
  const contents: Word[] = [];
  lockTable(table);
  for (let number = 1; number <= get(table, Table.used); number++) {
    const entry = entryAt(get(table, Table.entries) as Vector, number);
    if (read(entry) === ABSENT) continue;
    contents.push(read(entry));
    contents.push(readEntry(table, entry));
  }
  if (RACE) noteEntry(table, table, "read");
  unlockTable(table);
  return contents;
}

/** Walks a table as a Map's iterator does: it skips what is deleted before its turn, and comes to what is added. */
export class TableCursor {
  key = ABSENT;
  value = ABSENT;
  private number = 0;
  private serial = 0;

  /** Returns false at the end. */
  advance(table: Table): boolean {
    lockTable(table);
    const store = get(table, Table.entries) as Vector;
    const used = get(table, Table.used);
    let number = used === 0 ? 1 : this.firstUnseen(store, used);
    while (number <= used && read(entryAt(store, number)) === ABSENT) number++;
    if (number <= used) {
      this.key = read(entryAt(store, number));
      this.value = readEntry(table, entryAt(store, number));
      this.number = number;
      this.serial = serialAt(store, number);
    }
    if (RACE) noteEntry(table, table, "read");
    unlockTable(table);
    return number <= used;
  }

  private firstUnseen(store: Vector, used: number): number {
    if (this.number === 0 || (this.number <= used && serialAt(store, this.number) === this.serial))
      return this.number + 1;
    let low = 1;
    for (let high = used + 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (serialAt(store, middle) > this.serial) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

function serialAt(store: Vector, number: number): number {
  return getFloat(linkAt(store, capacityOf(store), number), Link.serial);
}
