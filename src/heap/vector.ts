// The two shapes of object whose size varies: a vector of values, and a block of raw bytes.

import { copyWords } from "../mem/atomics.ts";
import { bytesAt, get, set } from "../mem/memory.ts";
import { type Address, alignUp, int, LINE_WORDS, NONE, type None, type Ref, struct, type Word } from "../mem/struct.ts";
import { allocateSized } from "./allocate.ts";
import { TYPE } from "./types.ts";

export type Vector = Ref<"vector">;
export const Vector = struct("vector", { header: int, length: int });
export const VECTOR_HEADER_WORDS = Vector.layout.words;

/** A vector of `length` undefined values, followed by `rawWords` that the collector ignores. */
export function newVector(length: number, type = TYPE.vector, rawWords = 0): Vector {
  const vector = allocateSized(type, VECTOR_HEADER_WORDS + length + rawWords, length === 0 ? 1 : 0) as Vector;
  set(vector, Vector.length, length);
  return vector;
}

/** The least length from `length` up at which a vector has its cache lines to itself. */
export function alignedLength(length: number): number {
  return alignUp(VECTOR_HEADER_WORDS + length, LINE_WORDS) - VECTOR_HEADER_WORDS;
}

export function lengthOf(vector: Vector | None): number {
  return vector === NONE ? 0 : get(vector, Vector.length);
}

export function slotOf<T extends number = Word>(vector: Vector, index: number): Address<T> {
  return (vector + VECTOR_HEADER_WORDS + index) as Address<T>;
}

/**
 * A longer copy. The copy needs no barrier as long as the caller replaces the pointer to the old
 * vector through one, which shades the old vector and so all that it holds.
 */
export function grownVector(old: Vector | None, length: number): Vector {
  const vector = newVector(length);
  if (old !== NONE) copyWords(slotOf(vector, 0), slotOf(old, 0), lengthOf(old));
  return vector;
}

export type Block = Ref<"block">;
export const Block = struct("block", { header: int, length: int });
const BLOCK_HEADER_WORDS = Block.layout.words;

export function newBlock(type: number, byteLength: number): Block {
  const block = allocateSized(type, BLOCK_HEADER_WORDS + Math.ceil(byteLength / 4), 1) as Block;
  set(block, Block.length, byteLength);
  return block;
}

export function blockData(block: Block): number {
  return block + BLOCK_HEADER_WORDS;
}

export function blockBytes(block: Block): Buffer {
  return bytesAt(blockData(block), get(block, Block.length) >>> 0);
}
