// The keys of hash tables. They are hashed as JavaScript values, and compared with a word where it lies.

import { TYPE, typeOf } from "../heap/types.ts";
import { intWord, isPointer, isSmallInteger } from "../heap/word.ts";
import type { Word } from "../mem/struct.ts";
import { decode, encode } from "./encoding.ts";
import { isString } from "./strings.ts";

/** A key that is neither a string nor a number. */
export interface OtherKey {
  matches(word: Word): boolean;
}
export type Key = string | number | OtherKey;

const numberBits = new Int32Array(2);
const numberValue = new Float64Array(numberBits.buffer);

function scrambled(hash: number): number {
  const mixed = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (mixed ^ (mixed >>> 15)) & 0x3fffffff;
}

export function hashOfString(key: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), 0x01000193);
  return scrambled(hash);
}

export function hashOfNumber(key: number): number {
  if ((key | 0) === key || Number.isNaN(key)) return scrambled(Math.imul(key, 0x9e3779b1));
  numberValue[0] = key;
  return scrambled(Math.imul(scrambled(numberBits[1]) ^ numberBits[0], 0x9e3779b1));
}

export function isKey(word: Word, key: Key): boolean {
  if (typeof key === "string") return isPointer(word) && isString(word, key);
  return typeof key === "number" ? isNumber(word, key) : key.matches(word);
}

/** Minus zero is the same key as zero, and NaN as NaN. */
function isNumber(word: Word, key: number): boolean {
  if (isSmallInteger(key + 0)) return word === intWord(key);
  return isPointer(word) && typeOf(word) === TYPE.float && Object.is(decode(word), key);
}

export function encodeKey(key: string | number): Word {
  return encode(key === 0 ? 0 : key, "the key");
}
