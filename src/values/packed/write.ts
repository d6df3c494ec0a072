// Packs a value into words on this thread, and then moves those to the heap in one piece.

import { TYPE } from "../../heap/types.ts";
import { newVector, slotOf, type Vector } from "../../heap/vector.ts";
import { intWord, isSmallInteger } from "../../heap/word.ts";
import { words, write } from "../../mem/memory.ts";
import { NONE, type None } from "../../mem/struct.ts";
import { noteSent } from "../caches/just-sent.ts";
import { MAX_STAGED_LENGTH, stage, staged, wordsIn } from "../characters.ts";
import { binaryClassOf, isSharedBinary, MAX_ARRAY_WITH_PROPERTIES, symbolKeyOf } from "../copy/format.ts";
import { viewOf } from "../data/view.ts";
import { Handle } from "../handle.ts";
import { encodePortable, findObstacle } from "../portability.ts";
import { specialize } from "../specialize.ts";
import { isPackableBinary, pass, passing, storeBytes, wordsFor } from "./binaries.ts";
import { floatValue, floatWords, IS_COMPLETE, IS_SEEN_AGAIN, NUMBER_SHIFT, PACKED, PACKED_MARK } from "./format.ts";
import { hasBecomeCommon, type Literal, numberFor, type Shape, shapeOf, Template, type Writer } from "./shapes.ts";

const SPARE_WORDS = 1 << 10;
const MAX_KEPT_WORDS = 1 << 18;
const MAX_WORDS = 1 << 28;
const MAX_REFERENCES = 1 << 23;
/** This is on the native stack, and so is reading. */
const MAX_DEPTH = 64;
/** Up to this many objects, a search beats a Map. */
const FEW_OBJECTS = 16;

const draft = {
  /** A getter may send something while its object is being packed. */
  isBusy: false,
  /** Something has been met that only the general form takes. */
  hasFailed: false,
  wordSlots: new Int32Array(SPARE_WORDS),
  length: 0,
  referenceSlots: [undefined] as unknown[],
  references: 0,
  /** How many of those are strings. */
  longTexts: 0,
  /** The objects met so far and their positions: the first few, and the others. */
  objectSlots: new Array<object | undefined>(FEW_OBJECTS).fill(undefined),
  objects: 0,
  more: undefined as Map<object, number> | undefined,
};
const { getPrototypeOf: prototypeOf } = Object;
const positions = new Int32Array(FEW_OBJECTS);

function fail(): void {
  draft.hasFailed = true;
}

/** Returns the position of `count` new words. */
function reserve(count: number): number {
  const start = draft.length;
  if (start + count > draft.wordSlots.length) return grow(count);
  draft.length = start + count;
  return start;
}

function grow(count: number): number {
  if (draft.length >= MAX_WORDS) {
    fail();
    return 0;
  }
  const larger = new Int32Array(2 * draft.wordSlots.length);
  larger.set(draft.wordSlots);
  draft.wordSlots = larger;
  return reserve(count);
}

function putWord(word: number): void {
  const position = reserve(1);
  draft.wordSlots[position] = word;
}

function putNumber(n: number): void {
  if (isSmallInteger(n)) return putWord(intWord(n));
  const position = reserve(3);
  const { wordSlots } = draft;
  floatValue[0] = n;
  wordSlots[position] = PACKED.float;
  wordSlots[position + 1] = floatWords[0];
  wordSlots[position + 2] = floatWords[1];
}

function putText(text: string): void {
  if (text.length > MAX_STAGED_LENGTH) return putLongText(text);
  const extent = stage(text);
  const count = wordsIn(extent);
  const position = reserve(1 + count);
  const { wordSlots } = draft;
  wordSlots[position] = PACKED.text | (extent << NUMBER_SHIFT);
  for (let i = 0; i < count; i++) wordSlots[position + 1 + i] = staged[i];
}

function putLongText(text: string): void {
  draft.longTexts++;
  putReference(text);
}

function addReference(value: unknown): number {
  if (draft.references === MAX_REFERENCES) fail();
  if (draft.references === draft.referenceSlots.length) draft.referenceSlots.push(undefined);
  draft.referenceSlots[draft.references] = value;
  return draft.references++;
}

function putReference(value: unknown): void {
  putWord(PACKED.reference | (addReference(value) << NUMBER_SHIFT));
}

function putOther(value: unknown): void {
  if (typeof value === "boolean") putWord(value ? PACKED.true : PACKED.false);
  else if (value === undefined || value === null) putWord(value === null ? PACKED.null : PACKED.undefined);
  else if (findObstacle(value, "onPurpose") === undefined) putReference(value);
  else fail();
}

function putValue(value: unknown, depth: number): void {
  if (typeof value === "number") putNumber(value);
  else if (typeof value === "string") putText(value);
  else if (typeof value === "object" && value !== null) putObject(value, depth);
  else putOther(value);
}

function putObject(object: object, depth: number): void {
  if (draft.hasFailed || depth >= MAX_DEPTH) return fail();
  if (viewOf(object) !== undefined || object instanceof Handle) return putOther(object);
  const position = draft.length;
  // The root can come again only inside itself, and then so does the part that leads there.
  const earlier = depth === 0 ? position : positionOf(object, position);
  if (earlier !== position) return putSeen(earlier);
  // V8 is slow to tell a prototype, except in code that knows the object's hidden class. So that question comes later.
  if (Array.isArray(object)) putArray(object, depth + 1);
  else if (object.constructor !== Object) putRarerObject(object, depth + 1);
  else if (symbolKeyOf(object) !== undefined) fail();
  else putFields(object, shapeOf(object), depth + 1);
  draft.wordSlots[position] |= IS_COMPLETE;
}

/** Where an object was first met. If that is now, it is `position`. */
function positionOf(object: object, position: number): number {
  const { objects, objectSlots } = draft;
  for (let i = 0; i < objects; i++) if (objectSlots[i] === object) return positions[i];
  if (objects < FEW_OBJECTS) {
    objectSlots[objects] = object;
    positions[draft.objects++] = position;
    return position;
  }
  draft.more ??= new Map();
  const earlier = draft.more.get(object);
  if (earlier === undefined) draft.more.set(object, position);
  return earlier ?? position;
}

/** The reader makes an object from its parts, so it cannot make a cycle. */
function putSeen(position: number): void {
  if ((draft.wordSlots[position] & IS_COMPLETE) === 0) return fail();
  draft.wordSlots[position] |= IS_SEEN_AGAIN;
  putCounted(PACKED.seen, position);
}

function putCounted(tag: number, count: number): void {
  const position = reserve(2);
  draft.wordSlots[position] = tag;
  draft.wordSlots[position + 1] = count;
}

function putFields(object: object, shape: Shape, depth: number): void {
  if (shape.write !== undefined) return shape.write(object, depth);
  if (Object.getPrototypeOf(object) !== Object.prototype) return fail();
  const keys = Object.keys(object);
  if (hasBecomeCommon(shape)) shape.write = newWriter(new Template(object), true);
  putKeysAndValues(PACKED.object, object, keys, depth);
}

function putKeysAndValues(tag: number, object: object, keys: string[], depth: number): void {
  putCounted(tag, keys.length);
  for (let i = 0; i < keys.length; i++) {
    putText(keys[i]);
    putValue((object as Record<string, unknown>)[keys[i]], depth);
  }
}

/** With `checksPrototype`, it does that after its first read, from which V8 knows the answer. */
function newWriter(template: Template, checksPrototype: boolean): Writer | undefined {
  const { paths, parts } = template;
  const number = checksPrototype && paths.length === 0 ? 0 : numberFor(template);
  if (number === 0) return undefined;
  const puts = paths.map(
    (path, i) => `value = object${path};
      ${i === 0 && checksPrototype ? "if (prototypeOf(object) !== PLAIN) return fail();" : ""}
      if (typeof value === "number") putNumber(value);
      else if (typeof value === "string") putText(value);
      else ${parts[i] === undefined ? "putValue(value" : `putMade(value, parts[${i}]`}, depth);`,
  );
  return specialize(
    {
      putWord,
      putNumber,
      putText,
      putValue,
      putMade,
      fail,
      parts,
      prototypeOf,
      PLAIN: Object.prototype,
    },
    `(object, depth) => { let value; putWord(${PACKED.shaped | (number << NUMBER_SHIFT)}); ${puts.join("")} }`,
  );
}

function putArray(array: unknown[], depth: number): void {
  const { length } = array;
  if (Object.getPrototypeOf(array) !== Array.prototype) fail();
  else if (length <= MAX_ARRAY_WITH_PROPERTIES && Object.values(array).length !== length) fail();
  else putItems(array, undefined, depth);
}

function putItems(array: unknown[], item: Literal | undefined, depth: number): void {
  const { length } = array;
  const position = draft.length;
  putCounted(PACKED.array, length);
  // An item of the prototype would fill a hole.
  const mayHideHoles = Array.prototype.length > 0;
  let i = item === undefined && !mayHideHoles && typeof array[0] === "number" ? putNumbers(array, length) : 0;
  if (i === length && draft.length > position + 2 + length) draft.wordSlots[position] = PACKED.floats;
  for (; i < length && !draft.hasFailed; i++) {
    const value = array[i];
    if ((value === undefined || mayHideHoles) && !Object.hasOwn(array, i)) fail();
    else if (item === undefined) putValue(value, depth);
    else putMade(value, item, depth);
  }
}

/** Puts the numbers that an array starts with, and counts them. V8 sees only such arrays here, and boxes nothing. */
function putNumbers(array: unknown[], length: number): number {
  for (let i = 0; i < length; i++) {
    const value = array[i];
    if (typeof value !== "number") return i;
    putNumber(value);
  }
  return length;
}

/** For a value that is no object, or else one that `literal` describes. */
function putMade(value: unknown, literal: Literal, depth: number): void {
  if (typeof value !== "object" || value === null) return putValue(value, depth);
  if (literal.kind === "list") return putItems(value as unknown[], literal.parts[0], depth + 1);
  const shape = literal.shapes === undefined ? literal : shapeOf(value, literal.shapes);
  if (shape.write !== undefined) return shape.write(value, depth + 1);
  if (hasBecomeCommon(shape)) shape.write = newWriter(new Template(value, literal), false);
  putObject(value, depth);
}

function putBinary(binary: object): void {
  const binaryClass = binaryClassOf(binary);
  if (!pass(binaryClass, binary as Uint8Array))
    return putCounted(PACKED.binary | (binaryClass << NUMBER_SHIFT), addReference(new Handle(storeBytes(binary))));
  const { length } = binary as Uint8Array;
  const count = wordsFor(binaryClass, length);
  putCounted(PACKED.typedArray | (binaryClass << NUMBER_SHIFT), length);
  const position = reserve(count);
  const { wordSlots } = draft;
  for (let i = 0; i < count; i++) wordSlots[position + i] = passing[i];
}

function putRarerObject(object: object, depth: number): void {
  const prototype = Object.getPrototypeOf(object);
  if ((prototype === null || prototype === Object.prototype) && symbolKeyOf(object) === undefined)
    putKeysAndValues(prototype === null ? PACKED.bareObject : PACKED.object, object, Object.keys(object), depth);
  else if (prototype === Map.prototype) {
    const entries = [...(object as Map<unknown, unknown>)];
    putCounted(PACKED.map, entries.length);
    for (let i = 0; i < 2 * entries.length; i++) putValue(entries[i >> 1][i & 1], depth);
  } else if (prototype === Set.prototype) {
    const members = [...(object as Set<unknown>)];
    putCounted(PACKED.set, members.length);
    for (let i = 0; i < members.length; i++) putValue(members[i], depth);
  } else if (prototype === Date.prototype) {
    putWord(PACKED.date);
    putNumber((object as Date).getTime());
  } else if (isPackableBinary(object)) putBinary(object);
  else if (depth > 1 && isSharedBinary(object)) putReference(object);
  else fail();
}

function store(): Vector {
  const { references, referenceSlots, length, wordSlots } = draft;
  const copy = newVector(references, TYPE.copy, 1 + length);
  const mark = slotOf<number>(copy, references);
  write(mark, PACKED_MARK);
  for (let i = 0; i < length; i++) words[mark + 1 + i] = wordSlots[i];
  for (let i = 0; i < references; i++) write(slotOf(copy, i), encodePortable(referenceSlots[i]));
  return copy;
}

function clear(): void {
  while (draft.references > 0) draft.referenceSlots[--draft.references] = undefined;
  while (draft.objects > 0) draft.objectSlots[--draft.objects] = undefined;
  if (draft.wordSlots.length > MAX_KEPT_WORDS) draft.wordSlots = new Int32Array(SPARE_WORDS);
  if (draft.more !== undefined) draft.more = undefined;
  draft.length = 0;
  draft.longTexts = 0;
  draft.hasFailed = false;
  draft.isBusy = false;
}

/** NONE if the object needs the general form, or is no plain data at all. */
export function pack(object: object, literal: Literal | undefined): Vector | None {
  if (draft.isBusy) return NONE;
  draft.isBusy = true;
  try {
    if (literal === undefined) putObject(object, 0);
    else putMade(object, literal, 0);
    if (draft.hasFailed) return NONE;
    const copy = store();
    // Any object that the literal has not made has been counted. A handle would be out of the collector's sight.
    if (literal?.isUnnamed === true && draft.objects === 0 && draft.references === draft.longTexts)
      noteSent(copy, object);
    return copy;
  } finally {
    clear();
  }
}
