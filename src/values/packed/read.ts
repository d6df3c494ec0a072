// Reads a packed copy straight from the heap.

import { typeOf } from "../../heap/types.ts";
import { type Block, lengthOf, slotOf, type Vector } from "../../heap/vector.ts";
import { isPointer } from "../../heap/word.ts";
import { read, words } from "../../mem/memory.ts";
import type { Word } from "../../mem/struct.ts";
import { textAt, wordsIn } from "../characters.ts";
import { define } from "../copy/format.ts";
import { readOnlyView } from "../copy/freeze.ts";
import { decode } from "../encoding.ts";
import { repeated, specialize } from "../specialize.ts";
import { decodeString, isStringType } from "../strings.ts";
import { loadBytes, passed, passing, wordsFor } from "./binaries.ts";
import { floatValue, floatWords, IS_SEEN_AGAIN, NUMBER_SHIFT, PACKED, PACKED_MARK, TAG_MASK } from "./format.ts";
import { templateNumbered } from "./shapes.ts";

/** Where one copy is being read. A reference in it may lead to another. */
class Reader {
  declare at: number;
  declare readonly copy: Vector;
  /** For a copy that is to be frozen: its objects so far. */
  declare readonly objects: object[] | undefined;
  /** By address: the objects that occur again. */
  declare seen: Map<number, object> | undefined;

  constructor(copy: Vector, objects: object[] | undefined) {
    this.at = firstWordOf(copy);
    this.copy = copy;
    this.objects = objects;
    this.seen = undefined;
  }
}

function firstWordOf(copy: Vector): number {
  return slotOf(copy, lengthOf(copy) + 1);
}

export function isPacked(copy: Vector): boolean {
  return words[firstWordOf(copy) - 1] === PACKED_MARK;
}

/** With `objects`, it adds each object to that list, and binary data is read-only. */
export function unpack(copy: Vector, objects: object[] | undefined): unknown {
  const reader = new Reader(copy, objects);
  return takeObject(reader, takeWord(reader));
}

function takeWord(reader: Reader): number {
  return words[reader.at++];
}

function take(reader: Reader): unknown {
  const word = takeWord(reader);
  if ((word & 1) !== 0) return word >> 1;
  const tag = word & TAG_MASK;
  if (tag === PACKED.text) return takeText(reader, word);
  if (tag === PACKED.float) return takeFloat(reader);
  return tag >= PACKED.shaped ? takeObject(reader, word) : takeOther(reader, word);
}

function takeText(reader: Reader, word: number): string {
  const { at } = reader;
  reader.at = at + wordsIn(word >> NUMBER_SHIFT);
  return textAt(at, word >> NUMBER_SHIFT);
}

function floatAt(address: number): number {
  floatWords[0] = words[address];
  floatWords[1] = words[address + 1];
  return floatValue[0];
}

function takeFloat(reader: Reader): number {
  reader.at += 2;
  return floatAt(reader.at - 2);
}

function takeOther(reader: Reader, word: number): unknown {
  switch (word & TAG_MASK) {
    case PACKED.reference:
      return referenceIn(read(slotOf(reader.copy, word >> NUMBER_SHIFT)));
    case PACKED.seen:
      return reader.seen?.get(firstWordOf(reader.copy) + takeWord(reader));
    case PACKED.undefined:
      return undefined;
    default:
      return word === PACKED.null ? null : word === PACKED.true;
  }
}

/** A long string is read once, so the thread need not remember it. */
function referenceIn(word: Word): unknown {
  return isPointer(word) && isStringType(typeOf(word)) ? decodeString(word as Block) : decode(word);
}

function takeObject(reader: Reader, word: number): object {
  const address = reader.at - 1;
  const tag = word & TAG_MASK;
  let object: object;
  if (tag === PACKED.shaped) object = readerFor(word >> NUMBER_SHIFT)(reader);
  else object = tag === PACKED.array ? takeItems(reader) : takeRarerObject(reader, word);
  if ((word & IS_SEEN_AGAIN) !== 0) reader.seen = (reader.seen ?? new Map()).set(address, object);
  if (reader.objects !== undefined) reader.objects.push(object);
  return object;
}

function takeItems(reader: Reader): unknown[] {
  const length = takeWord(reader);
  // A literal is made at its full size.
  if (length === 1) return [take(reader)];
  if (length === 2) return [take(reader), take(reader)];
  if (length === 3) return [take(reader), take(reader), take(reader)];
  const items: unknown[] = [];
  for (let i = 0; i < length; i++) items.push(take(reader));
  return items;
}

/** V8 keeps the numbers of this array unboxed. */
function takeFloats(reader: Reader): number[] {
  const items: number[] = [];
  for (let n = takeWord(reader); n > 0; n--) {
    const word = takeWord(reader);
    items.push((word & 1) !== 0 ? word >> 1 : takeFloat(reader));
  }
  return items;
}

function takeBinary(reader: Reader, word: number): object {
  const binaryClass = word >> NUMBER_SHIFT;
  const next = takeWord(reader);
  if ((word & TAG_MASK) === PACKED.binary) return loadBytes(binaryClass, read(slotOf<Block>(reader.copy, next)));
  for (let i = 0, count = wordsFor(binaryClass, next); i < count; i++) passing[i] = takeWord(reader);
  return passed(binaryClass, next);
}

function takeRarerObject(reader: Reader, word: number): object {
  switch (word & TAG_MASK) {
    case PACKED.floats:
      return takeFloats(reader);
    case PACKED.map: {
      const map = new Map();
      for (let n = takeWord(reader); n > 0; n--) map.set(take(reader), take(reader));
      return map;
    }
    case PACKED.set:
      return new Set(takeItems(reader));
    case PACKED.date:
      return new Date(take(reader) as number);
    case PACKED.binary:
    case PACKED.typedArray:
      return reader.objects === undefined ? takeBinary(reader, word) : readOnlyView(takeBinary(reader, word));
    default:
      return takeFields(reader, (word & TAG_MASK) === PACKED.object ? {} : Object.create(null));
  }
}

function takeFields(reader: Reader, object: Record<string, unknown>): object {
  for (let n = takeWord(reader); n > 0; n--) {
    const key = take(reader) as string;
    if (key in object) define(object, key, take(reader), true);
    else object[key] = take(reader);
  }
  return object;
}

type ShapeReader = (reader: Reader) => object;
/** By number. Each thread numbers a shape for itself, so several numbers may have one reader. */
const readerSlots: (ShapeReader | undefined)[] = [];
const readersBySource = new Map<string, ShapeReader>();

function readerFor(number: number): ShapeReader {
  return (number < readerSlots.length ? readerSlots[number] : undefined) ?? learnShape(number);
}

function learnShape(number: number): ShapeReader {
  const { source, variables } = templateNumbered(number);
  const reader = readersBySource.get(source) ?? newReader(source, variables);
  readersBySource.set(source, reader);
  while (readerSlots.length <= number) readerSlots.push(undefined);
  readerSlots[number] = reader;
  return reader;
}

/** Each variable has its own copy of the commonest steps of `take`, and V8 keeps those that it needs. */
function newReader(source: string, variables: number): ShapeReader {
  const step = (i: number): string => `let v${i};
    word = words[at++];
    if ((word & 1) !== 0) v${i} = word >> 1;
    else if ((word & ${TAG_MASK}) === ${PACKED.text}) {
      v${i} = textAt(at, word >> ${NUMBER_SHIFT});
      at += wordsIn(word >> ${NUMBER_SHIFT});
    } else if (word === ${PACKED.float}) {
      v${i} = floatAt(at);
      at += 2;
    } else {
      reader.at = at - 1;
      v${i} = take(reader);
      at = reader.at;
    }`;
  return specialize(
    { words, take, textAt, wordsIn, floatAt },
    `(reader) => { let { at } = reader, word; ${repeated(variables, step)} reader.at = at; return ${source}; }`,
  );
}
