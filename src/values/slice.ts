// A slice points to a backing store that holds its capacity, its length and its items. One read of
// that pointer gives a length and items that belong together, so a race between goroutines can lose
// a push or a set, but cannot tear an item or reach outside the store.

// biome-ignore-all lint/complexity/noArguments: what an array would take as well is refused, and not dropped

import { inspect } from "node:util";
import { allocate, allocateSized } from "../heap/allocate.ts";
import { initRef, setRef, storeWord } from "../heap/barrier.ts";
import { defineType, type FixedType, TYPE } from "../heap/types.ts";
import { intWord } from "../heap/word.ts";
import { copyWords, peek, publish } from "../mem/atomics.ts";
import { MAX_RESERVE } from "../mem/layout.ts";
import { bytes, floats, get, words } from "../mem/memory.ts";
import { OBSERVED, observe } from "../mem/observer.ts";
import { type Address, int, type Ref, ref, struct } from "../mem/struct.ts";
import { builtinClass } from "./code.ts";
import { describeValue } from "./copy/format.ts";
import { decode, encode } from "./encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle, indexedClasses } from "./handle.ts";

type Store = Ref<"store">;
const SliceObject = struct("Slice", { header: int, store: ref<"store">() });
/** To the collector, a store of values is a vector whose first two values are small integers. */
const Store = struct("store", { header: int, vectorLength: int, capacity: int, length: int });
const ITEMS = Store.layout.words;
const MAX_LENGTH = 2 ** 31 - 1;

interface Kind {
  type: FixedType<"Slice">;
  itemBytes: number;
  holdsValues: boolean;
}
const kindOf = (type: number, itemBytes: number): Kind => ({
  type: defineType(type, SliceObject.layout),
  itemBytes,
  holdsValues: type === TYPE.Slice,
});
const VALUES = kindOf(TYPE.Slice, 4);
const BYTES = kindOf(TYPE.bytesSlice, 1);
const I32 = kindOf(TYPE.i32Slice, 4);
const F64 = kindOf(TYPE.f64Slice, 8);

function maxLength(kind: Kind): number {
  return Math.min(MAX_LENGTH, Math.floor(MAX_RESERVE / kind.itemBytes) - ITEMS);
}

function newStore(kind: Kind, capacity: number, length: number): Store {
  if (!Number.isInteger(length) || length < 0 || length > maxLength(kind)) {
    throw new RangeError(
      `makeslice: len out of range: ${inspect(length)} is not a whole number from 0 to ${maxLength(kind)}`,
    );
  }
  const size = ITEMS + Math.ceil((capacity * kind.itemBytes) / 4);
  const store = (kind.holdsValues ? allocateSized(TYPE.vector, size, 0) : allocateSized(TYPE.bytes, size, 1)) as Store;
  words[store + Store.vectorLength] = size - 2;
  words[store + Store.capacity] = intWord(capacity);
  words[store + Store.length] = intWord(length);
  return store;
}

function newSlice(kind: Kind, length: number): Ref<"Slice"> {
  const store = newStore(kind, length, length);
  const slice = allocate(kind.type);
  initRef(slice, SliceObject.store, store);
  return slice;
}

function storeOf(slice: Handle<"Slice">): Store {
  if (OBSERVED) observe("index", addressOf(slice));
  return get(addressOf(slice), SliceObject.store) as Store;
}

function lengthIn(store: Store): number {
  return words[store + Store.length] >>> 1;
}

/** The address of the items, if `index` is one of them. */
function itemsFor(slice: Handle<"Slice">, index: number): number {
  const store = storeOf(slice);
  if (!((index | 0) === index && index >>> 0 < lengthIn(store))) throw outOfRange(index, store);
  return (store + ITEMS) | 0;
}

function outOfRange(index: unknown, store: Store): RangeError {
  return new RangeError(`index out of range [${inspect(index)}] with length ${lengthIn(store)}`);
}

/** Makes room for one more item, and returns its index. */
function extend(slice: Handle<"Slice">, kind: Kind): number {
  let store = storeOf(slice);
  const length = lengthIn(store);
  if (length === get(store, Store.capacity) >>> 1) {
    const capacity = length < 256 ? Math.max(4, 2 * length) : length + ((length + 768) >>> 2);
    const larger = newStore(kind, Math.min(capacity, maxLength(kind)), length + 1);
    // The barrier below shades the old store, and with it all that was copied from there.
    copyWords(larger + ITEMS, store + ITEMS, Math.ceil((length * kind.itemBytes) / 4));
    setRef(addressOf(slice), SliceObject.store, larger);
    store = larger;
  }
  publish((store + Store.length) as Address, intWord(length + 1));
  return length;
}

function numeric(value: unknown): number {
  if (typeof value !== "number") throw new TypeError(`a Slice of numbers cannot hold ${describeValue(value)}`);
  return value;
}

function checkOneItem(count: number): void {
  if (count > 1) throw new TypeError(`a Slice's push takes one item, not ${count}`);
}

/** A growable array in the shared heap. */
export class Slice<T> extends Handle<"Slice"> implements Iterable<T> {
  constructor(length = 0) {
    forbidSubclass(new.target, Slice);
    super(newSlice(VALUES, length));
  }

  static from<T>(items: Iterable<T>): Slice<T> {
    if (typeof arguments[1] === "function") throw new TypeError("Slice.from takes no function: map the items first");
    const slice = new Slice<T>();
    for (const item of items) slice.push(item);
    return slice;
  }

  /** Pointer-free and zeroed; pages that are never written take no memory. */
  static bytes(length: number): Slice<number> {
    return wrapBytes(newSlice(BYTES, length));
  }

  static i32(length: number): Slice<number> {
    return wrapI32(newSlice(I32, length));
  }

  static f64(length: number): Slice<number> {
    return wrapF64(newSlice(F64, length));
  }

  get length(): number {
    return lengthIn(storeOf(this));
  }

  /** Throws `RangeError` outside the length, as does `set`. */
  get(index: number): T {
    return decode(peek((itemsFor(this, index) + index) as Address<never>)) as T;
  }

  set(index: number, value: T): void {
    const word = encode(value, "the item");
    storeWord((itemsFor(this, index) + index) as Address, word);
  }

  push(value: T): void {
    checkOneItem(arguments.length);
    const word = encode(value, "the item");
    const index = extend(this, VALUES);
    storeWord((itemsFor(this, index) + index) as Address, word);
  }

  *[Symbol.iterator](): Iterator<T> {
    for (let i = 0; i < this.length; i++) yield this.get(i);
  }

  /** @internal */
  toJSON(): T[] {
    return [...this];
  }

  /** @internal */
  [inspect.custom](depth: number | null, options: object): string {
    if (depth !== null && depth < 0) return "[Slice]";
    const shown = Array.from({ length: Math.min(this.length, 100) }, (_, i) => this.get(i));
    shown.length = this.length;
    return `Slice(${this.length}) ${inspect(shown, { ...options, depth })}`;
  }
}

class ByteSlice extends Slice<number> {
  override get(index: number): number {
    return bytes[itemsFor(this, index) * 4 + index];
  }
  override set(index: number, value: number): void {
    bytes[itemsFor(this, index) * 4 + index] = numeric(value);
  }
  override push(value: number): void {
    checkOneItem(arguments.length);
    numeric(value);
    this.set(extend(this, BYTES), value);
  }
}

class Int32Slice extends Slice<number> {
  override get(index: number): number {
    return words[itemsFor(this, index) + index];
  }
  override set(index: number, value: number): void {
    words[itemsFor(this, index) + index] = numeric(value);
  }
  override push(value: number): void {
    checkOneItem(arguments.length);
    numeric(value);
    this.set(extend(this, I32), value);
  }
}

class Float64Slice extends Slice<number> {
  override get(index: number): number {
    return floats[(itemsFor(this, index) >> 1) + index];
  }
  override set(index: number, value: number): void {
    floats[(itemsFor(this, index) >> 1) + index] = numeric(value);
  }
  override push(value: number): void {
    checkOneItem(arguments.length);
    numeric(value);
    this.set(extend(this, F64), value);
  }
}

indexedClasses.push(Slice);
defineHandle(TYPE.Slice, Slice);
const wrapBytes = defineHandle(TYPE.bytesSlice, ByteSlice);
const wrapI32 = defineHandle(TYPE.i32Slice, Int32Slice);
const wrapF64 = defineHandle(TYPE.f64Slice, Float64Slice);
for (const sliceClass of [Slice, ByteSlice, Int32Slice, Float64Slice]) builtinClass(sliceClass);
