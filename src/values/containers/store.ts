// The backing store of a Slice or a shared array: its capacity, its length and its items. One read of
// the pointer to it gives a length and items that belong together.

import { inspect } from "node:util";
import { allocateSized } from "../../heap/allocate.ts";
import { TYPE } from "../../heap/types.ts";
import { ABSENT, intWord, UNDEFINED } from "../../heap/word.ts";
import { publish } from "../../mem/atomics.ts";
import { MAX_RESERVE } from "../../mem/layout.ts";
import { words } from "../../mem/memory.ts";
import { type Address, int, type Ref, struct, type Word } from "../../mem/struct.ts";

export type Store = Ref<"store">;
/** To the collector, a store of values is a vector whose first two values are small integers. */
const Store = struct("store", { header: int, vectorLength: int, capacity: int, length: int });
export const ITEMS = Store.layout.words;
const MAX_LENGTH = 2 ** 31 - 1;

export interface ItemKind {
  itemBytes: number;
  holdsValues: boolean;
}

function maxLength(kind: ItemKind): number {
  return Math.min(MAX_LENGTH, Math.floor(MAX_RESERVE / kind.itemBytes) - ITEMS);
}

export function checkLength(kind: ItemKind, length: number): void {
  if (Number.isInteger(length) && length >= 0 && length <= maxLength(kind)) return;
  throw new RangeError(
    `makeslice: len out of range: ${inspect(length)} is not a whole number from 0 to ${maxLength(kind)}`,
  );
}

export function newStore(kind: ItemKind, capacity: number, length: number): Store {
  checkLength(kind, length);
  const size = ITEMS + Math.ceil((capacity * kind.itemBytes) / 4);
  const store = (kind.holdsValues ? allocateSized(TYPE.vector, size, 0) : allocateSized(TYPE.bytes, size, 1)) as Store;
  words[store + Store.vectorLength] = size - 2;
  words[store + Store.capacity] = intWord(capacity);
  words[store + Store.length] = intWord(length);
  return store;
}

/** The capacity for `wanted` items, where there have been `length`. It doubles at first, and later adds a quarter. */
export function grownCapacity(kind: ItemKind, length: number, wanted: number): number {
  const grown = length < 256 ? Math.max(4, 2 * length) : length + ((length + 768) >>> 2);
  return Math.max(wanted, Math.min(grown, maxLength(kind)));
}

export function slotIn(store: Store, position: number): Address<Word> {
  return (store + ITEMS + position) as Address<Word>;
}

/** An index as `slice` takes it. */
export function within(index: number, length: number): number {
  return index < 0 ? Math.max(0, length + index) : Math.min(index, length);
}

/** Only a vector needs its second word, so a store of numbers has its window there. See slice-window.ts. */
export function windowOf(store: Store): Address {
  return (store + Store.vectorLength) as Address;
}

export function setWindow(store: Store, length: number): void {
  publish(windowOf(store), length);
}

export function lengthIn(store: Store): number {
  return words[store + Store.length] >>> 1;
}

export function capacityIn(store: Store): number {
  return words[store + Store.capacity] >>> 1;
}

export function setLength(store: Store, length: number): void {
  publish((store + Store.length) as Address, intWord(length));
}

/** Sorts as an array's `sort` sorts the values that the words stand for. Holes go last. */
export function sortedWords<T>(
  items: Word[],
  decode: (word: Word) => unknown,
  compare?: (a: T, b: T) => number,
): Word[] {
  if (compare !== undefined && typeof compare !== "function")
    throw new TypeError("The comparison function must be either a function or undefined");
  const sortable = items.filter((word) => word !== UNDEFINED && word !== ABSENT);
  const entries = sortable.map((word) => ({ word, value: compare === undefined ? `${decode(word)}` : decode(word) }));
  const order = (compare ?? ((a: string, b: string) => (a < b ? -1 : a > b ? 1 : 0))) as (
    a: unknown,
    b: unknown,
  ) => number;
  const sorted = entries.sort((a, b) => order(a.value, b.value)).map(({ word }) => word);
  return [...sorted, ...items.filter((word) => word === UNDEFINED), ...items.filter((word) => word === ABSENT)];
}
