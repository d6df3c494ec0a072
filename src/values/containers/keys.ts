// The keys of hash tables. They are hashed as JavaScript values, and compared with a word where it lies.

import { TYPE, typeOf } from "../../heap/types.ts";
import { intWord, isPointer, isSmallInteger } from "../../heap/word.ts";
import { now } from "../../mem/clock.ts";
import { words } from "../../mem/memory.ts";
import type { Word } from "../../mem/struct.ts";
import { extentOfKey, MAX_STAGED_LENGTH, staged, stageKey, wordsIn } from "../characters.ts";
import { decode, encode } from "../encoding.ts";
import { weakHolders } from "../handle.ts";
import { isStaged, isString } from "../strings.ts";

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

// A key is hashed and compared by its words. Programs use the same keys again and again, and V8 finds a longer one
// in a Map faster than a loop here reads it. So those are remembered, each with its hash and where it was last found.
interface KnownKey {
  hash: number;
  /** Its string in the heap, or zero. A later object at that address has another header. */
  word: number;
  header: number;
}

const MAX_KNOWN_KEYS = 1 << 12;
const MIN_KNOWN_LENGTH = 13;
/** While new keys keep coming, none is kept for longer, since a slice of a long string keeps all of that alive. */
const MAX_AGE_MS = 100;
const MISSES_BETWEEN_LOOKS = 32;
const NO_KEY: KnownKey = { hash: 0, word: 0, header: 0 };
const known = { keys: new Map<string, KnownKey>(), last: NO_KEY, lastText: "", misses: 0, since: 0 };

function forgetKeys(): void {
  known.keys.clear();
  known.last = NO_KEY;
  known.lastText = "";
  known.misses = 0;
}

weakHolders.push({ keepOnly: forgetKeys });

export function hashOfString(text: string): number {
  if (text.length < MIN_KNOWN_LENGTH) return hashOfWords(text);
  if (text.length > MAX_STAGED_LENGTH) return hashOfCharacters(text);
  // With more keys in use than can be remembered, most searches would be in vain.
  const key = known.misses > 2 * MAX_KNOWN_KEYS ? undefined : known.keys.get(text);
  if (key === undefined) return hashOfNewKey(text);
  known.last = key;
  known.lastText = text;
  return key.hash;
}

function hashOfNewKey(text: string): number {
  const hash = hashOfWords(text);
  if (++known.misses <= MAX_KNOWN_KEYS) known.keys.set(text, { hash, word: 0, header: 0 });
  if (known.misses === MISSES_BETWEEN_LOOKS) known.since = now();
  else if (known.misses % MISSES_BETWEEN_LOOKS === 0 && now() - known.since > MAX_AGE_MS) forgetKeys();
  return hash;
}

function hashOfWords(text: string): number {
  const extent = stageKey(text);
  let hash = extent;
  for (let i = 0, count = wordsIn(extent); i < count; i++) {
    hash = Math.imul(hash ^ staged[i], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return scrambled(hash);
}

function isText(word: Word, text: string): boolean {
  if (text.length > MAX_STAGED_LENGTH) return isString(word, text);
  const { last } = known;
  if (text.length < MIN_KNOWN_LENGTH || known.lastText !== text) return isStaged(word, extentOfKey(text));
  if (last.word === word && last.header === words[word]) return true;
  if (!isStaged(word, extentOfKey(text))) return false;
  last.word = word;
  last.header = words[word];
  return true;
}

export function hashOfCharacters(key: string): number {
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
  if (typeof key === "string") return isPointer(word) && isText(word, key);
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
