// What a compiled loop opens a Slice of numbers with. See compiler/passes/slice-windows.ts.
//
// A store of numbers has its length once more, as its window, which becomes zero when the slice moves to another store.
// A window is never larger than the capacity. The store outlives the loop's next safepoint, as any address in a local does.

import { TYPE, typeOf } from "../../heap/types.ts";
import { bytes, floats, get, words } from "../../mem/memory.ts";
import { OBSERVED, observe } from "../../mem/observer.ts";
import { NONE, type Ref } from "../../mem/struct.ts";
import type { Handle } from "../handle.ts";
import { isHandle, refresh } from "../handle.ts";
import { SliceObject } from "./slice.ts";
import { ITEMS, type Store, windowOf } from "./store.ts";

/** The first word of the buffer is always zero. */
const CLOSED = 0;

/** For the slice that was opened last: the address of its window for each kind, and its first item's index among all of that kind. */
export const opened = { Float: CLOSED, Int: CLOSED, Byte: CLOSED, first: 0, store: 0 };

export function openSlice(value: unknown): void {
  const slice = isHandle(value) && refresh(value) ? (value as Handle<"Slice">).$address : NONE;
  const type = slice === NONE ? TYPE.free : typeOf(slice);
  const isNumbers = type === TYPE.f64Slice || type === TYPE.i32Slice || type === TYPE.bytesSlice;
  const store = (isNumbers ? get(slice as Ref<"Slice">, SliceObject.store) : NONE) as Store;
  const items = store + ITEMS;
  opened.store = store;
  opened.Float = type === TYPE.f64Slice ? windowOf(store) : CLOSED;
  opened.Int = type === TYPE.i32Slice ? windowOf(store) : CLOSED;
  opened.Byte = type === TYPE.bytesSlice ? windowOf(store) : CLOSED;
  opened.first = type === TYPE.f64Slice ? items >> 1 : type === TYPE.i32Slice ? items : items << 2;
}

export function itemCount(window: number): number {
  if (OBSERVED && window !== CLOSED) observe("index", window);
  return words[window];
}

// V8 knows these arrays as constants here, and would not inside the program's loop.

export function getFloatItem(index: number): number {
  return floats[index];
}

export function setFloatItem(index: number, value: number): void {
  floats[index] = value;
}

export function getIntItem(index: number): number {
  return words[index];
}

export function setIntItem(index: number, value: number): void {
  words[index] = value;
}

export function getByteItem(index: number): number {
  return bytes[index >>> 0];
}

export function setByteItem(index: number, value: number): void {
  bytes[index >>> 0] = value;
}
