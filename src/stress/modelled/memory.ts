// Plain accesses move cache lines too. Code that indexes the buffer itself gets proxies, so none goes unseen.

import * as real from "../../mem/memory.ts";
import { READ, WRITE } from "../model/lines.ts";
import { probe } from "./current.ts";

export * from "../../mem/memory.ts";

const { words: realWords, floats: realFloats } = real;

export function read(address: number): number {
  probe.touch(address, READ);
  return realWords[address];
}

export function write(address: number, value: number): void {
  probe.touch(address, WRITE);
  realWords[address] = value;
}

export function increase(address: number, delta: number): void {
  probe.touch(address, WRITE);
  realWords[address] += delta;
}

export function readFloat(address: number): number {
  probe.touch(address, READ);
  return realFloats[address >> 1];
}

export function writeFloat(address: number, value: number): void {
  probe.touch(address, WRITE);
  realFloats[address >> 1] = value;
}

export function bumpFloat(object: number, field: number, delta: number): void {
  probe.touch(object + field, WRITE);
  realFloats[(object + field) >> 1] += delta;
}

export const get = (object: number, field: number): number => read(object + field);
export const set = (object: number, field: number, value: number): void => write(object + field, value);
export const bump = (object: number, field: number, delta: number): void => increase(object + field, delta);
export const getFloat = (object: number, field: number): number => readFloat(object + field);
export const setFloat = (object: number, field: number, value: number): void => writeFloat(object + field, value);

/** What is done with a view is not seen, so it counts as read. */
export function bytesAt(address: number, length: number): Buffer {
  probe.touchRange(address, Math.ceil(length / 4), READ);
  return real.bytesAt(address, length);
}

function watched<T extends Int32Array | Float64Array | Uint8Array>(array: T): T {
  const wordOf = (index: number): number => Math.floor((index * array.BYTES_PER_ELEMENT) / 4);
  const subarray = (start: number, end: number): unknown => {
    probe.touchRange(wordOf(start), wordOf(end) - wordOf(start), READ);
    return array.subarray(start, end);
  };
  return new Proxy({} as T, {
    get(_, key: string) {
      const index = Number(key);
      if (Number.isNaN(index)) return key === "subarray" ? subarray : Reflect.get(array, key);
      probe.touch(wordOf(index), READ);
      return array[index];
    },
    set(_, key: string, value: number) {
      const index = Number(key);
      probe.touch(wordOf(index), WRITE);
      array[index] = value;
      return true;
    },
  });
}

export const words = watched(real.words);
export const floats = watched(real.floats);
export const bytes = watched(real.bytes);
