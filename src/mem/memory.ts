// The shared buffer, and plain access to it. Use these functions for words that the caller owns or
// holds the lock of. Words that other threads change concurrently go through atomics.ts.

import { pageTablesOf } from "./layout.ts";
import { SETUP_KEY, type ThreadSetup } from "./setup.ts";
import type { Address, Field, FloatAddress, Ref } from "./struct.ts";

export const setup = (globalThis as unknown as Record<symbol, ThreadSetup>)[SETUP_KEY];
export const { self, debug } = setup;

export const words = new Int32Array(setup.memory.buffer);
export const floats = new Float64Array(setup.memory.buffer);
export const bytes = new Uint8Array(setup.memory.buffer);
const sized = pageTablesOf(words.length);
export const HEAP_END = sized.heapEnd;
export const PAGE_TABLES = sized.tables;

export function read<T>(address: Address<T>): T {
  return words[address] as T;
}

export function write<T extends number>(address: Address<T>, value: NoInfer<T>): void {
  words[address] = value;
}

export function increase(address: Address, delta: number): void {
  words[address] += delta;
}

export function get<K extends string, T>(object: Ref<K>, field: Field<K, T, "plain" | "traced">): T {
  return words[object + field] as T;
}

/** Traced fields are written through the barrier, in heap/barrier.ts. */
export function set<K extends string, T extends number>(object: Ref<K>, field: Field<K, T>, value: NoInfer<T>): void {
  words[object + field] = value;
}

export function bump<K extends string>(object: Ref<K>, field: Field<K, number>, delta: number): void {
  words[object + field] += delta;
}

export function readFloat(address: FloatAddress): number {
  return floats[address >> 1];
}

export function writeFloat(address: FloatAddress, value: number): void {
  floats[address >> 1] = value;
}

export function getFloat<K extends string>(object: Ref<K>, field: Field<K, number, "float">): number {
  return floats[(object + field) >> 1];
}

export function setFloat<K extends string>(object: Ref<K>, field: Field<K, number, "float">, value: number): void {
  floats[(object + field) >> 1] = value;
}

export function bumpFloat<K extends string>(object: Ref<K>, field: Field<K, number, "float">, delta: number): void {
  floats[(object + field) >> 1] += delta;
}

/** A view of the bytes from a word address on. */
export function bytesAt(address: number, length: number): Buffer {
  return Buffer.from(setup.memory.buffer, address * 4, length);
}
