// The heap object under a shared array. It has a Slice's store, whose first word says where the items
// start, so that `shift` moves nothing. A hole is ABSENT.
//
// Writers hold the list's lock, and readers take none. A reader checks afterwards that the items still
// start where they did. A store that has been replaced never changes again.

import { allocate } from "../../heap/allocate.ts";
import { initRef, setRef, storeWord } from "../../heap/barrier.ts";
import { view } from "../../heap/state.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { ABSENT, intOf, intWord } from "../../heap/word.ts";
import { copyWords, load, publish } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get, read, write } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, float, int, NONE, type Ref, ref, struct, type Word } from "../../mem/struct.ts";
import {
  capacityIn,
  grownCapacity,
  lengthIn,
  newStore,
  type Store,
  setLength,
  slotIn,
  within,
} from "../containers/store.ts";
import { newTable, TABLE_TYPES, type Table } from "../containers/table.ts";

export type List = Ref<"Array">;
export const List = struct("Array", {
  header: int,
  lock: int,
  /** See origin.ts. */
  origin: float,
  store: ref<"store">(),
  /** Whatever it has besides its items. */
  properties: ref<"SharedMap">(),
});
const LIST_TYPE = defineType(TYPE.Array, List.layout);
const VALUES = { itemBytes: 4, holdsValues: true };
/** Holes take as much memory as items, so an index far past the end is taken for a mistake. */
const MAX_GAP = 2 ** 27;

function startIn(store: Store): number {
  return intOf(read(slotIn(store, 0)));
}

function storeOf(list: List): Store {
  return get(list, List.store) as Store;
}

function emptyStore(capacity: number, length: number): Store {
  const store = newStore(VALUES, 1 + capacity, 1 + length);
  write(slotIn(store, 0), intWord(1));
  return store;
}

/** The caller gives it its first items with `initItem`. */
export function newList(length: number): List {
  const store = emptyStore(length, length);
  const list = allocate(LIST_TYPE);
  initRef(list, List.store, store);
  return list;
}

export function initItem(list: List, index: number, word: Word): void {
  write(slotIn(storeOf(list), 1 + index), word);
}

export function lengthOfList(list: List): number {
  for (;;) {
    const store = storeOf(list);
    const start = intOf(load(slotIn(store, 0)));
    const end = lengthIn(store);
    if (load(slotIn(store, 0)) !== intWord(start)) continue;
    if (RACE) race.access(list, list, "read");
    return end - start;
  }
}

/** ABSENT for a hole, and past the end. */
export function itemOf(list: List, index: number): Word {
  for (;;) {
    const store = storeOf(list);
    const start = startIn(store);
    const word = index < lengthIn(store) - start ? load(slotIn(store, start + index)) : ABSENT;
    if (RACE && word !== ABSENT) race.access(list, slotIn(store, start + index), "read");
    if (startIn(store) === start) return word;
  }
}

/** The index of the item at an address. */
export function indexAt(list: List, slot: number): number {
  return slot - slotIn(storeOf(list), startIn(storeOf(list)));
}

/** An item that one goroutine adds and another takes is handed over, as through a channel. */
function noteChange(list: List, adds: boolean, takes: boolean): void {
  if (takes) race.acquire(list);
  race.access(list, list, "change");
  if (adds) race.release(list);
}

function lockList(list: List): Store {
  lock(at(list, List.lock));
  return storeOf(list);
}

function unlockList(list: List): void {
  unlock(at(list, List.lock));
}

/** The store, with room for `wanted` items. The barrier on the old one shades all that is copied from there. */
function withRoom(list: List, store: Store, wanted: number): Store {
  const start = startIn(store);
  if (start + wanted <= capacityIn(store)) return store;
  const length = lengthIn(store) - start;
  const larger = emptyStore(grownCapacity(VALUES, length, wanted), length);
  copyWords(slotIn(larger, 1), slotIn(store, start), length);
  setRef(list, List.store, larger);
  return larger;
}

function clear(store: Store, from: number, to: number): void {
  for (let position = from; position < to; position++) storeWord(slotIn(store, position), ABSENT);
}

function refuseGap(list: List, length: number): never {
  unlockList(list);
  throw new RangeError(`a shared array cannot grow to ${length} items at once, as its holes take memory: share a Map`);
}

export function setItem(list: List, index: number, word: Word): void {
  const store = lockList(list);
  const position = startIn(store) + index;
  if (position < lengthIn(store)) storeWord(slotIn(store, position), word);
  else if (word !== ABSENT) extend(list, store, index + 1, word);
  if (RACE && index < lengthIn(storeOf(list)) - startIn(storeOf(list)))
    race.access(list, slotIn(storeOf(list), startIn(storeOf(list)) + index), "write");
  unlockList(list);
}

function extend(list: List, old: Store, length: number, last: Word): void {
  if (startIn(old) + length - lengthIn(old) > MAX_GAP) refuseGap(list, length);
  const store = withRoom(list, old, length);
  const end = startIn(store) + length;
  clear(store, lengthIn(store), end - 1);
  storeWord(slotIn(store, end - 1), last);
  setLength(store, end);
  if (RACE) noteChange(list, false, false);
}

export function resizeList(list: List, length: number): void {
  const store = lockList(list);
  const [end, oldEnd] = [startIn(store) + length, lengthIn(store)];
  if (end > oldEnd) extend(list, store, length, ABSENT);
  else if (length === 0) setRef(list, List.store, emptyStore(0, 0));
  else {
    setLength(store, end);
    clear(store, end, oldEnd);
  }
  if (RACE) race.access(list, list, "write");
  unlockList(list);
}

/** Returns the new length. */
export function pushItems(list: List, items: Word[]): number {
  const old = lockList(list);
  const length = lengthIn(old) - startIn(old) + items.length;
  const store = withRoom(list, old, length);
  const end = lengthIn(store);
  if (RACE) noteChange(list, true, false);
  for (let i = 0; i < items.length; i++) storeWord(slotIn(store, end + i), items[i]);
  setLength(store, end + items.length);
  unlockList(list);
  return length;
}

/** Takes the first or the last item. ABSENT if there is none. */
export function takeItem(list: List, isFirst: boolean): Word {
  const store = lockList(list);
  const start = startIn(store);
  const end = lengthIn(store);
  let word = ABSENT;
  if (start < end) {
    const slot = slotIn(store, isFirst ? start : end - 1);
    word = read(slot);
    if (isFirst) publish(slotIn(store, 0), intWord(start + 1));
    else setLength(store, end - 1);
    storeWord(slot, ABSENT);
    if (RACE) noteChange(list, false, true);
  }
  unlockList(list);
  return word;
}

function wordsIn(store: Store, from: number, to: number): Word[] {
  const items: Word[] = [];
  for (let position = from; position < to; position++) items.push(read(slotIn(store, position)));
  return items;
}

/** The items between two whole numbers, as they are at one moment. */
export function sliceOf(list: List, from = 0, to = Infinity): Word[] {
  const store = lockList(list);
  const start = startIn(store);
  const length = lengthIn(store) - start;
  const items = wordsIn(store, start + within(from, length), start + within(to, length));
  if (RACE) race.access(list, list, "read");
  if (RACE)
    for (let i = 0; i < items.length; i++) race.access(list, slotIn(store, start + within(from, length) + i), "read");
  unlockList(list);
  return items;
}

/** Replaces up to `count` items. No other change comes between, but a reader may see the rest half moved. */
export function spliceList(list: List, from: number, count: number, items: Word[]): { taken: Word[]; length: number } {
  const old = lockList(list);
  const oldLength = lengthIn(old) - startIn(old);
  const index = within(from, oldLength);
  const removed = Math.max(0, Math.min(count, oldLength - index));
  const length = oldLength - removed + items.length;
  const store = withRoom(list, old, length);
  const [start, end] = [startIn(store), lengthIn(store)];
  const first = start + index;
  const taken = wordsIn(store, first, first + removed);
  if (RACE) noteChange(list, items.length > 0, removed > 0);
  move(store, first + items.length, first + removed, end - first - removed);
  for (let i = 0; i < items.length; i++) storeWord(slotIn(store, first + i), items[i]);
  setLength(store, start + length);
  clear(store, start + length, end);
  unlockList(list);
  return { taken, length };
}

function move(store: Store, to: number, from: number, count: number): void {
  if (to > from) for (let i = count - 1; i >= 0; i--) storeWord(slotIn(store, to + i), read(slotIn(store, from + i)));
  else if (to < from && !view.barrier) copyWords(slotIn(store, to), slotIn(store, from), count);
  else if (to < from) for (let i = 0; i < count; i++) storeWord(slotIn(store, to + i), read(slotIn(store, from + i)));
}

export function ensureProperties(list: List): Table {
  lockList(list);
  if (get(list, List.properties) === NONE) setRef(list, List.properties, newTable(TABLE_TYPES.Object));
  unlockList(list);
  return get(list, List.properties) as Table;
}
