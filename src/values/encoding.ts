// Between JavaScript values and tagged words, for the values that refer to no others.
// Functions and plain data are handed on to the encoders of sending.ts.

import { allocateSmall } from "../heap/allocate.ts";
import { defineType, TYPE, typeOf } from "../heap/types.ts";
import { type Block, blockBytes, newBlock } from "../heap/vector.ts";
import {
  ABSENT,
  FALSE,
  FIRST_STATIC,
  intWord,
  isPointer,
  isSmallInteger,
  NULL,
  TRUE,
  UNDEFINED,
} from "../heap/word.ts";
import { HEAP_START } from "../mem/layout.ts";
import { getFloat, setFloat } from "../mem/memory.ts";
import { float, int, type Ref, struct, type Word } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { takeSent } from "./caches/just-sent.ts";
import { codeOf } from "./code.ts";
import { addressOf, decodeObject, decoders, Handle } from "./handle.ts";
import { decodeString, encodeString, isStringType, stringAt } from "./strings.ts";

const Box = struct("float", { header: int, value: float });
const BOX_CLASS = defineType(TYPE.float, Box.layout).spanClass;
const BOX_WORDS = Box.layout.words;

/** Closures and plain data hold values themselves, so their encoders sit above this module. */
export interface Encoders {
  encode(value: unknown, where: string): Word;
  /** A copy that the caller owns. */
  receive(copy: Word): unknown;
  /** As `encode`, but a constant stays itself. */
  encodeForVariable(value: object, where: string): Word;
  encodeConstant(constant: object): Word;
  /** For a SharedArrayBuffer or a view of one. */
  encodeBinary(binary: object): Word;
  newBuffer(bytes: number): SharedArrayBuffer;
  encodeSignal(signal: AbortSignal): Word;
  mayMoveSignal(signal: AbortSignal, isOnPurpose: boolean): boolean;
}

declare module "../mem/upcalls.ts" {
  interface Upcalls {
    encoders: Encoders;
  }
}

export function encodeNumber(n: number): Word {
  if (isSmallInteger(n)) return intWord(n);
  const box = allocateSmall(TYPE.float, BOX_CLASS, BOX_WORDS) as Ref<"float">;
  setFloat(box, Box.value, n);
  return box;
}

export function numberIn(box: Ref<"float">): number {
  return getFloat(box, Box.value);
}

/** For a word that is in one place only, which the caller has locked. Returns false if that is no number's box. */
export function refillBox(word: Word, n: number): boolean {
  if (!isPointer(word) || typeOf(word) !== TYPE.float) return false;
  setFloat(word as Ref<"float">, Box.value, n);
  return true;
}

/** Portable values pass as they are, and plain data is copied. Anything else is a TypeError that starts from `where`. */
export function encode(value: unknown, where: string): Word {
  if (typeof value === "number") return encodeNumber(value);
  if (typeof value === "string") return encodeString(value);
  if (value instanceof Handle) return addressOf(value);
  if (value === undefined) return UNDEFINED;
  if (value === null) return NULL;
  return encodeOther(value, where);
}

/** For what a shared variable is to hold. Frozen data stays itself there. */
export function encodeStored(value: unknown, where: string): Word {
  const isOther = typeof value !== "object" || value === null || value instanceof Handle;
  return isOther ? encode(value, where) : upcalls.encoders.encodeForVariable(value, where);
}

function encodeOther(value: unknown, where: string): Word {
  if (typeof value === "boolean") return value ? TRUE : FALSE;
  if (typeof value !== "bigint") return upcalls.encoders.encode(value, where);
  const digits = value.toString(16);
  const block = newBlock(TYPE.bigint, digits.length);
  blockBytes(block).write(digits, "latin1");
  return block;
}

export function staticWord(id: number): Word {
  return (FIRST_STATIC + 2 * id) as Word;
}

/** Reads a word that stays in shared memory. Plain data comes back frozen. */
export function decode(word: Word): unknown {
  if ((word & 1) !== 0) return word >> 1;
  return word >= HEAP_START ? decodeObject(word) : decodeConstant(word);
}

/** As `decode`, for an item or a field of shared data. ABSENT is undefined. */
export function valueAt(word: Word): unknown {
  if ((word & 1) !== 0) return word >> 1;
  if (word < HEAP_START) return word === ABSENT ? undefined : decodeConstant(word);
  const type = typeOf(word);
  if (type === TYPE.float) return numberIn(word as Ref<"float">);
  return isStringType(type) ? stringAt(word as Block) : decodeObject(word);
}

function decodeConstant(word: Word): unknown {
  if (word === UNDEFINED) return undefined;
  if (word === NULL) return null;
  return word < FIRST_STATIC ? word === TRUE : codeOf((word - FIRST_STATIC) >> 1).value;
}

export function isCopy(word: Word): boolean {
  return isPointer(word) && typeOf(word) === TYPE.copy;
}

/** Reads a word that was sent to the caller. Plain data comes back as the caller's own. */
export function receive(word: Word): unknown {
  if ((word & 1) !== 0) return word >> 1;
  if (word < HEAP_START) return decodeConstant(word);
  const type = typeOf(word);
  if (type === TYPE.float) return numberIn(word as Ref<"float">);
  if (isStringType(type)) return takeSent(word) ?? decodeString(word as Block);
  return type === TYPE.copy ? upcalls.encoders.receive(word) : decodeObject(word);
}

decoders[TYPE.float] = numberIn;
decoders[TYPE.latin1] = stringAt;
decoders[TYPE.utf16] = stringAt;
decoders[TYPE.bigint] = (block: Block) => {
  const digits = blockBytes(block).toString("latin1");
  return digits.startsWith("-") ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
};
