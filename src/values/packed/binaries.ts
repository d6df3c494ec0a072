// The bytes of a typed array or buffer, copied once into the heap and once out of it.

import { types } from "node:util";
import { TYPE } from "../../heap/types.ts";
import { noteYoungBuffer } from "../../heap/v8-collector.ts";
import { type Block, blockBytes, newBlock } from "../../heap/vector.ts";
import { BINARY_CLASSES, isBinary, newView } from "../copy/format.ts";

/** `set` moves shared memory word by word. From this size on `fill` is faster, which calls memcpy. */
const LARGE = 1024;
const MAX_BYTES = 2 ** 30;

export function isPackableBinary(object: object): boolean {
  const isReal = ArrayBuffer.isView(object) || types.isArrayBuffer(object);
  return isReal && isBinary(object) && object.byteLength <= MAX_BYTES;
}

function bytesOf(binary: object): Uint8Array {
  if (binary instanceof Uint8Array) return binary;
  if (!ArrayBuffer.isView(binary)) return new Uint8Array(binary as ArrayBuffer);
  return new Uint8Array(binary.buffer, binary.byteOffset, binary.byteLength);
}

export function storeBytes(binary: object): Block {
  const source = bytesOf(binary);
  const block = newBlock(TYPE.bytes, source.byteLength);
  if (source.byteLength < LARGE) blockBytes(block).set(source);
  else blockBytes(block).fill(source);
  noteYoungBuffer(source.byteLength);
  return block;
}

export function loadBytes(binaryClass: number, block: Block): object {
  const source = blockBytes(block);
  noteYoungBuffer(source.length);
  const { buffer } =
    source.length < LARGE ? new Uint8Array(source) : Buffer.allocUnsafeSlow(source.length).fill(source);
  return BINARY_CLASSES[binaryClass] === ArrayBuffer ? buffer : newView(binaryClass, buffer, 0, source.length);
}

// To make a view takes longer than to copy a small typed array twice, so those pass through one lasting buffer.
const MAX_PASSING_BYTES = 2048;
export const passing = new Int32Array(MAX_PASSING_BYTES / 4);
/** By class, for the typed arrays. */
const passingViews = BINARY_CLASSES.map((kind) =>
  kind === ArrayBuffer || kind === DataView
    ? undefined
    : new ((kind === Buffer ? Uint8Array : kind) as Uint8ArrayConstructor)(passing.buffer),
);

/** Puts it into `passing`, and returns false if it does not fit or is no typed array. */
export function pass(binaryClass: number, binary: Uint8Array): boolean {
  const view = passingViews[binaryClass];
  if (view === undefined || binary.length === 0 || binary.length > view.length) return false;
  view.set(binary);
  return true;
}

export function wordsFor(binaryClass: number, length: number): number {
  return (length * (passingViews[binaryClass] as Uint8Array).BYTES_PER_ELEMENT + 3) >> 2;
}

/** A new typed array with the first items in `passing`. */
export function passed(binaryClass: number, length: number): object {
  const items = (passingViews[binaryClass] as Uint8Array).slice(0, length);
  return BINARY_CLASSES[binaryClass] === Buffer ? Object.setPrototypeOf(items, Buffer.prototype) : items;
}
