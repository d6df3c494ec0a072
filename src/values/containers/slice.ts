// A slice points to a store, and takes no lock. A race between goroutines can lose a push or a set,
// but cannot tear an item or reach outside the store.

// biome-ignore-all lint/complexity/noArguments: what an array would take as well is refused, and not dropped

import { inspect, types } from "node:util";
import { allocate } from "../../heap/allocate.ts";
import { initRef, setRef, storeWord } from "../../heap/barrier.ts";
import { defineType, type FixedType, TYPE, typeOf } from "../../heap/types.ts";
import { UNDEFINED } from "../../heap/word.ts";
import { copyWords, peek } from "../../mem/atomics.ts";
import { bytes, floats, get, read, words } from "../../mem/memory.ts";
import { OBSERVED, observe } from "../../mem/observer.ts";
import { type Access, RACE, race } from "../../mem/race.ts";
import { type Address, int, type Ref, ref, struct, type Word } from "../../mem/struct.ts";
import { builtinClass } from "../code.ts";
import { describeValue } from "../copy/format.ts";
import { decode, encode } from "../encoding.ts";
import { addressOf, decodeObject, defineHandle, forbidSubclass, Handle, indexedClasses } from "../handle.ts";
import { alias } from "../identity.ts";
import {
  capacityIn,
  checkLength,
  grownCapacity,
  ITEMS,
  type ItemKind,
  lengthIn,
  newStore,
  type Store,
  setLength,
  setWindow,
  slotIn,
  sortedWords,
  within,
} from "./store.ts";

export const SliceObject = struct("Slice", { header: int, store: ref<"store">() });

interface Kind extends ItemKind {
  type: FixedType<"Slice">;
}
const kindFor = (type: number, itemBytes: number): Kind => ({
  type: defineType(type, SliceObject.layout),
  itemBytes,
  holdsValues: type === TYPE.Slice,
});
const VALUES = kindFor(TYPE.Slice, 4);
const BYTES = kindFor(TYPE.bytesSlice, 1);
const I32 = kindFor(TYPE.i32Slice, 4);
const F64 = kindFor(TYPE.f64Slice, 8);

/** A typed array of numbers, or a Buffer. */
export type Numbers = ArrayBufferView & { readonly length: number; [index: number]: number };

function kindOf(slice: Handle<"Slice">): Kind {
  const type = typeOf(addressOf(slice));
  return type === TYPE.Slice ? VALUES : type === TYPE.bytesSlice ? BYTES : type === TYPE.i32Slice ? I32 : F64;
}

function newSlice(kind: Kind, length: number): Ref<"Slice"> {
  const store = newStore(kind, length, length);
  showLength(kind, store, length);
  const slice = allocate(kind.type);
  initRef(slice, SliceObject.store, store);
  return slice;
}

function showLength(kind: Kind, store: Store, length: number): void {
  if (kind !== VALUES) setWindow(store, length);
}

function changeLength(kind: Kind, store: Store, length: number): void {
  setLength(store, length);
  if (RACE) race.access(store, store, "write");
  showLength(kind, store, length);
}

function storeOf(slice: Handle<"Slice">): Store {
  if (OBSERVED) observe("index", addressOf(slice));
  return get(addressOf(slice), SliceObject.store) as Store;
}

/** The address of the items, if `index` is one of them. */
function itemsFor(slice: Handle<"Slice">, index: number): number {
  const store = storeOf(slice);
  if (!((index | 0) === index && index >>> 0 < lengthIn(store))) throw outOfRange(index, store);
  return (store + ITEMS) | 0;
}

/** For the race detector, after the access. */
function noteItems(slice: Handle<"Slice">, access: Access, from: number, to = from + 1): void {
  race.items(get(addressOf(slice), SliceObject.store), kindOf(slice).itemBytes, from, to, access);
}

function outOfRange(index: unknown, store: Store): RangeError {
  return new RangeError(`index out of range [${inspect(index)}] with length ${lengthIn(store)}`);
}

function grow(slice: Handle<"Slice">, kind: Kind, store: Store, length: number, wanted: number): Store {
  const larger = newStore(kind, grownCapacity(kind, length, wanted), wanted);
  // The barrier below shades the old store, and with it all that was copied from there.
  copyWords(larger + ITEMS, store + ITEMS, Math.ceil((length * kind.itemBytes) / 4));
  if (RACE) for (const each of [store, larger]) race.access(each, each, "write");
  showLength(kind, larger, wanted);
  setRef(addressOf(slice), SliceObject.store, larger);
  showLength(kind, store, 0);
  return larger;
}

/** Makes room for one more item, and returns its index. */
function extend(slice: Handle<"Slice">, kind: Kind): number {
  const store = storeOf(slice);
  const length = lengthIn(store);
  if (length === capacityIn(store)) grow(slice, kind, store, length, length + 1);
  else changeLength(kind, store, length + 1);
  return length;
}

function zero(kind: Kind, store: Store, from: number, to: number): void {
  const items = store + ITEMS;
  if (kind === BYTES) for (let i = from; i < to; i++) bytes[items * 4 + i] = 0;
  else if (kind === F64) for (let i = from; i < to; i++) floats[(items >> 1) + i] = 0;
  else if (kind === I32) for (let i = from; i < to; i++) words[items + i] = 0;
  else for (let i = from; i < to; i++) storeWord(slotIn(store, i), UNDEFINED);
}

/** Bounds as an array's `slice` takes them. */
function rangeOf(length: number, start: unknown = 0, end: unknown = length): [from: number, to: number] {
  const [from, to] = [start, end].map((bound) => {
    if (typeof bound !== "number") throw new TypeError(`an index of a Slice is a number, not ${describeValue(bound)}`);
    return within(Math.trunc(bound) || 0, length);
  });
  return [from, Math.max(from, to)];
}

function countToCopy(slice: Slice<unknown>, numbers: Numbers, start: number): number {
  if (!types.isTypedArray(numbers) || types.isBigInt64Array(numbers) || types.isBigUint64Array(numbers))
    throw new TypeError(`a Slice copies to and from a typed array of numbers, not ${describeValue(numbers)}`);
  const { length } = slice;
  if (!Number.isInteger(start) || start < 0 || start > length)
    throw new RangeError(`slice bounds out of range [${inspect(start)}:] with length ${length}`);
  return Math.min((numbers as Numbers).length, length - start);
}

/** The store's items as a typed array, which must not reach the program. */
function numbersIn(kind: Kind, store: Store, start: number, count: number): Uint8Array | Int32Array | Float64Array {
  const all = kind === BYTES ? bytes : kind === I32 ? words : floats;
  const first = ((store + ITEMS) * 4) / kind.itemBytes + start;
  return all.subarray(first, first + Math.min(count, capacityIn(store) - start));
}

/** A byte cannot be torn, so only bytes are left to libc. */
function copyNumbers(kind: Kind, to: Numbers, from: Numbers, count: number): void {
  if (kind === BYTES) (to as Uint8Array).set((from as Uint8Array).subarray(0, count));
  else for (let i = 0; i < count; i++) to[i] = from[i];
}

function search(store: Store, value: unknown, from: number, to: number): number {
  for (let i = from; i < to; i++) {
    const item = decode(read(slotIn(store, i)));
    if (item === value || alias(item, value)) return i;
  }
  return -1;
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
    const store = storeOf(this);
    if (RACE) race.access(store, store, "read");
    return lengthIn(store);
  }

  /** Throws `RangeError` outside the length, as does `set`. */
  get(index: number): T {
    const word = peek((itemsFor(this, index) + index) as Address<never>);
    if (RACE) noteItems(this, "read", index);
    return decode(word) as T;
  }

  set(index: number, value: T): void {
    const word = encode(value, "the item");
    storeWord((itemsFor(this, index) + index) as Address, word);
    if (RACE) noteItems(this, "write", index);
  }

  push(value: T): void {
    checkOneItem(arguments.length);
    const word = encode(value, "the item");
    const index = extend(this, VALUES);
    storeWord((itemsFor(this, index) + index) as Address, word);
    if (RACE) noteItems(this, "write", index);
  }

  /** Gives `undefined` if the slice is empty. */
  pop(): T | undefined {
    const store = storeOf(this);
    const length = lengthIn(store);
    if (RACE) race.access(store, store, "read");
    if (length === 0) return undefined;
    const kind = kindOf(this);
    const last = kind === VALUES ? decode(read(slotIn(store, length - 1))) : numbersIn(kind, store, length - 1, 1)[0];
    changeLength(kind, store, length - 1);
    zero(kind, store, length - 1, length);
    return last as T;
  }

  /** New items are `undefined`, or zero in a slice of numbers. */
  resize(length: number): void {
    const kind = kindOf(this);
    checkLength(kind, length);
    const store = storeOf(this);
    const before = lengthIn(store);
    if (length > capacityIn(store)) return void grow(this, kind, store, before, length);
    if (length > before) zero(kind, store, before, length);
    changeLength(kind, store, length);
    if (length < before) zero(kind, store, length, before);
  }

  /** A new slice of the same kind with a copy of these items, as an array's `slice` gives. */
  slice(start?: number, end?: number): Slice<T> {
    const [kind, store] = [kindOf(this), storeOf(this)];
    const [from, to] = rangeOf(lengthIn(store), start, end);
    const copy = newSlice(kind, to - from);
    const target = get(copy, SliceObject.store) as Store;
    const wordsEach = kind.itemBytes / 4;
    if (kind === BYTES) numbersIn(kind, target, 0, to - from).set(numbersIn(kind, store, from, to - from));
    else copyWords(target + ITEMS, store + ITEMS + from * wordsEach, (to - from) * wordsEach);
    if (RACE) noteItems(this, "read", from, to);
    return decodeObject(copy) as Slice<T>;
  }

  fill(value: T, start?: number, end?: number): this {
    const kind = kindOf(this);
    const filler = kind === VALUES ? encode(value, "the item") : numeric(value);
    const store = storeOf(this);
    const [from, to] = rangeOf(lengthIn(store), start, end);
    if (kind === VALUES) for (let i = from; i < to; i++) storeWord(slotIn(store, i), filler as Word);
    else for (let i = 0, items = numbersIn(kind, store, from, to - from); i < items.length; i++) items[i] = filler;
    if (RACE) noteItems(this, "write", from, to);
    return this;
  }

  /** Stable. With no `compare`, a slice of numbers sorts as a typed array does, and any other as an array does. */
  sort(compare?: (a: T, b: T) => number): this {
    const [kind, store] = [kindOf(this), storeOf(this)];
    const length = lengthIn(store);
    if (kind !== VALUES) {
      const items = numbersIn(kind, store, 0, length);
      const sorted = new (items.constructor as Float64ArrayConstructor)(length);
      copyNumbers(kind, sorted, items, length);
      copyNumbers(kind, items, sorted.sort(compare as never), length);
    } else {
      const items = Array.from({ length }, (_, i) => read(slotIn(store, i)));
      for (const [i, word] of sortedWords(items, decode, compare).entries()) storeWord(slotIn(store, i), word);
    }
    if (RACE) noteItems(this, "write", 0, length);
    return this;
  }

  indexOf(value: T, start?: number): number {
    const [kind, store] = [kindOf(this), storeOf(this)];
    const [from, to] = rangeOf(lengthIn(store), start);
    const index =
      kind === VALUES ? search(store, value, from, to) : numbersIn(kind, store, 0, to).indexOf(value as number, from);
    if (RACE) noteItems(this, "read", from, index < 0 ? to : index + 1);
    return index;
  }

  /** Copies `source` over the items from `start` on. As Go's `copy` does, it stops where either ends, and gives the count. */
  copyFrom(source: Numbers, start = 0): number {
    const [kind, count] = [kindOf(this), countToCopy(this, source, start)];
    if (kind === VALUES) for (let i = 0; i < count; i++) this.set(start + i, source[i] as T);
    else copyNumbers(kind, numbersIn(kind, storeOf(this), start, count), source, count);
    if (RACE) noteItems(this, "write", start, start + count);
    return count;
  }

  /** The same the other way. */
  copyTo(target: Numbers, start = 0): number {
    const [kind, count] = [kindOf(this), countToCopy(this, target, start)];
    if (kind === VALUES) for (let i = 0; i < count; i++) target[i] = numeric(this.get(start + i));
    else copyNumbers(kind, target, numbersIn(kind, storeOf(this), start, count), count);
    if (RACE) noteItems(this, "read", start, start + count);
    return count;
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
    const item = bytes[itemsFor(this, index) * 4 + index];
    if (RACE) noteItems(this, "read", index);
    return item;
  }
  override set(index: number, value: number): void {
    bytes[itemsFor(this, index) * 4 + index] = numeric(value);
    if (RACE) noteItems(this, "write", index);
  }
  override push(value: number): void {
    checkOneItem(arguments.length);
    numeric(value);
    this.set(extend(this, BYTES), value);
  }
}

class Int32Slice extends Slice<number> {
  override get(index: number): number {
    const item = words[itemsFor(this, index) + index];
    if (RACE) noteItems(this, "read", index);
    return item;
  }
  override set(index: number, value: number): void {
    words[itemsFor(this, index) + index] = numeric(value);
    if (RACE) noteItems(this, "write", index);
  }
  override push(value: number): void {
    checkOneItem(arguments.length);
    numeric(value);
    this.set(extend(this, I32), value);
  }
}

class Float64Slice extends Slice<number> {
  override get(index: number): number {
    const item = floats[(itemsFor(this, index) >> 1) + index];
    if (RACE) noteItems(this, "read", index);
    return item;
  }
  override set(index: number, value: number): void {
    floats[(itemsFor(this, index) >> 1) + index] = numeric(value);
    if (RACE) noteItems(this, "write", index);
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
