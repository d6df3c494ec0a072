// Every heap object starts with a header word: its type, and the sweep generation that it was born in.
// The type table says which of an object's words hold values.

import { MAX_TYPES, REGION } from "../mem/layout.ts";
import { set, words } from "../mem/memory.ts";
import { alignUp, array, at, int, item, type Layout, LINE_WORDS, struct, table } from "../mem/struct.ts";
import { spanClassFor } from "./size-classes.ts";

// biome-ignore format: a table
const RUNTIME_TYPES = [
  "free", "vector", "bytes", "float", "latin1", "utf16", "bigint", "copy", "cell", "closure", "goroutine", "waiter",
  "timer", "Chan", "Task", "WaitGroup", "Mutex", "RWMutex", "Cond", "Once", "Semaphore", "Barrier", "AtomicInt", "Timer",
  "Ticker", "Context", "Pool", "Slice", "bytesSlice", "i32Slice", "f64Slice", "SharedMap", "Array", "Object", "Map", "Set",
  "SharedArrayBuffer", "view", "constant", "AbortSignal", "Region", "ErrGroup", "parallelMap", "AfterFunc", "AtomicRef",
  "AtomicInt53",
] as const;

export const TYPE = Object.fromEntries(RUNTIME_TYPES.map((name, type) => [name, type])) as Readonly<
  Record<(typeof RUNTIME_TYPES)[number], number>
>;
/** Shared classes are numbered from here. */
export const FIRST_CLASS_TYPE = RUNTIME_TYPES.length;
/** By type. Shared classes add theirs as they are declared. */
export const typeNames: string[] = [...RUNTIME_TYPES];

/** By type, for the objects of a fixed size. */
export const layouts: Layout[] = [];

export const BIRTH_SHIFT = 14;
export const BIRTH_MASK = 0xffff;

const BITMAP_WORDS = 15;
export const MAX_FIXED_WORDS = BITMAP_WORDS * 32;

export const TypeInfo = struct("type", {
  /** Zero for a vector, whose second word counts the values that follow it. */
  words: int,
  pointerBitmap: array(int, BITMAP_WORDS),
});
export const typeInfo = table(TypeInfo.layout, REGION.types, MAX_TYPES);

export function typeOf(object: number): number {
  return words[object] & (MAX_TYPES - 1);
}

/** Whether an object is what `share` makes. */
export function isDataType(object: number): boolean {
  return typeOf(object) >= TYPE.Array && typeOf(object) <= TYPE.Set;
}

export function birthOf(object: number): number {
  return words[object] >> BIRTH_SHIFT;
}

/** A type whose objects all have one size. */
export interface FixedType<K extends string = string> {
  readonly id: number;
  readonly layout: Layout<K>;
  readonly spanClass: number;
}

function noscanOf({ traced }: Layout): 0 | 1 {
  return traced.length === 0 ? 1 : 0;
}

/** Enters a layout in the type table. Every thread does so, and writes the same words. */
export function defineType<K extends string>(id: number, layout: Layout<K>, spanClass?: number): FixedType<K> {
  const bitmap = new Int32Array(BITMAP_WORDS);
  for (const offset of layout.traced) bitmap[offset >> 5] |= 1 << offset;
  layouts[id] = layout;
  const info = typeInfo(id);
  set(info, TypeInfo.words, layout.words);
  for (let i = 0; i < BITMAP_WORDS; i++) words[item(at(info, TypeInfo.pointerBitmap), i)] = bitmap[i];
  return { id, layout, spanClass: spanClass ?? spanClassFor(layout.words, noscanOf(layout)) };
}

/** For objects that change at every use, and whose neighbours other Ps use: each gets whole cache lines. */
export function defineAlignedType<K extends string>(id: number, layout: Layout<K>): FixedType<K> {
  return defineType(id, layout, spanClassFor(alignUp(layout.words, LINE_WORDS), noscanOf(layout)));
}
