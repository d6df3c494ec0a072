// Plain data in the heap: a vector of the references inside it, followed by its bytes.

import { TYPE } from "../heap/types.ts";
import { lengthOf, newVector, slotOf, type Vector } from "../heap/vector.ts";
import { bytesAt, read, write } from "../mem/memory.ts";
import { NONE, type Word } from "../mem/struct.ts";
import { AddressTable } from "./caches/address-table.ts";
import { takeSent } from "./caches/just-sent.ts";
import { decodePlace, encodePlace, type Kind, kindOf, type Published, placeOf, setState } from "./constants.ts";
import { describeValue, isAbortSignal, isSharedBinary } from "./copy/format.ts";
import { freeze, frozenCopies } from "./copy/freeze.ts";
import { readCopy } from "./copy/read.ts";
import { type Copy, writeCopy } from "./copy/write.ts";
import { whyUnshareable } from "./data/share.ts";
import { addressIn, isSharedData, viewOf } from "./data/view.ts";
import { decode } from "./encoding.ts";
import { decoders, Handle } from "./handle.ts";
import { alias } from "./identity.ts";
import { isPacked, unpack } from "./packed/read.ts";
import { pack } from "./packed/write.ts";
import { describeObstacle, encodePortable, findObstacle } from "./portability.ts";

function referee(value: unknown): true | string {
  const obstacle = findObstacle(value, "onPurpose");
  if (obstacle === undefined || isAbortSignal(value)) return true;
  const cure = whyUnshareable(obstacle.value, 1) === undefined ? ". Make that with share(value)." : "";
  return describeObstacle(obstacle, describeValue) + cure;
}

function encodeComposite(value: unknown, where: string): Word {
  if (typeof value === "object") {
    const view = viewOf(value as object);
    if (view !== undefined) return addressIn(view) as Word;
    const packed = pack(value as object, undefined);
    if (packed !== NONE) return packed;
    if (isSharedBinary(value) || isAbortSignal(value)) return encodePortable(value);
  } else if (referee(value) === true) return encodePortable(value);
  return storeCopy(writeCopy(value, where, referee, isSharedData));
}

function storeCopy({ data, references }: Copy): Vector {
  const count = references.length;
  const copy = newVector(count, TYPE.copy, 1 + Math.ceil(data.length / 4));
  write(slotOf<number>(copy, count), data.length);
  bytesAt(slotOf(copy, count + 1), data.length).set(data);
  for (let i = 0; i < count; i++) write(slotOf(copy, i), encodePortable(references[i]));
  return copy;
}

function dataIn(copy: Vector): Buffer {
  const count = lengthOf(copy);
  return bytesAt(slotOf(copy, count + 1), read(slotOf<number>(copy, count)));
}

function referencesIn(copy: Vector): (index: number) => unknown {
  return (index) => decode(read(slotOf(copy, index)));
}

export const copies = {
  /** The last one that has become its receiver's own on this thread. */
  lastReceived: undefined as unknown,
};

function receiveCopy(copy: Vector): unknown {
  const value = takeSent(copy) ?? (isPacked(copy) ? unpack(copy, undefined) : readOwn(copy));
  copies.lastReceived = value;
  return value;
}

function readOwn(copy: Vector): unknown {
  return readCopy(dataIn(copy), referencesIn(copy), false);
}

/** This thread's objects for the copies that nobody changes. So reading a shared field in a loop decodes its data once. */
const unchanging = new AddressTable<unknown>();
/** All the objects of such a copy, unless its root is the only one. */
const innerObjects = new AddressTable<object[]>();

function keepObjects(copy: Vector, root: unknown, objects: object[]): unknown {
  if (objects.length > 1) innerObjects.keep(copy, objects.slice());
  return unchanging.keep(copy, root);
}

function markAsPublished(objects: object[], { kind, copy, depth }: Published): void {
  for (let index = 0; index < objects.length; index++) {
    const object = objects[index];
    // These two are not frozen.
    if (!(object instanceof Error || object instanceof RegExp)) setState(object, { kind, copy, index, depth });
  }
}

/** Returns its root. */
function readUnchanging(place: Published): unknown {
  const copy = place.copy.$address;
  let objects: object[] = [];
  if (isPacked(copy)) {
    const root = unpack(copy, objects);
    markAsPublished(objects, place);
    for (let i = 0; i < objects.length; i++) freeze(objects[i]);
    return keepObjects(copy, root, objects);
  }
  const root = readCopy(dataIn(copy), referencesIn(copy), place.kind !== "proven", (all) => {
    objects = all;
    markAsPublished(all, place);
  });
  return keepObjects(copy, root, objects);
}

function decodeFrozen(copy: Vector): unknown {
  return unchanging.lookUp(copy) ?? readFrozen(copy);
}

function readFrozen(copy: Vector): unknown {
  frozenCopies.count++;
  return readUnchanging({ kind: "frozen", copy: new Handle(copy), index: 0, depth: 0 });
}

function decodeConstant(node: Vector): unknown {
  const place = decodePlace(node);
  if (candidate !== undefined) unify(candidate, place);
  const root = unchanging.lookUp(place.copy.$address) ?? readUnchanging(place);
  return innerObjects.lookUp(place.copy.$address)?.[place.index] ?? root;
}

/** A copy has the objects of one kind that are in no other copy yet. */
function copyConstant(root: object): Copy {
  const isProven = kindOf(root) === "proven";
  const isApart = (object: object): boolean =>
    isSharedData(object) || placeOf(object) !== undefined || (kindOf(object) === "proven") !== isProven;
  return writeCopy(root, "a constant", () => true, isApart);
}

function adopt(objects: object[], place: Published): void {
  markAsPublished(objects, place);
  keepObjects(place.copy.$address, objects[0], objects);
}

function encodeConstant(root: object): Word {
  if (placeOf(root) === undefined) {
    const kind: Kind = kindOf(root) === "proven" ? "proven" : "frozen";
    const written = copyConstant(root);
    const copy = new Handle(storeCopy(written));
    const depthOf = (value: unknown): number =>
      typeof value === "object" ? (placeOf(value as object)?.depth ?? -1) : -1;
    const depth = written.references.reduce<number>((most, value) => Math.max(most, depthOf(value) + 1), 0);
    adopt(written.objects(), { kind, copy, index: 0, depth });
  }
  return encodePlace(placeOf(root) as Published);
}

let candidate: object | undefined;

/**
 * Each thread makes its own value for a module-level constant. If that is equal to the one that `read` finds, its objects
 * stand for that one here, so that whatever else has them on this thread has the same ones.
 */
export function whileUnifying(own: object | undefined, read: () => unknown): unknown {
  candidate = own;
  return read();
}

function unify(own: object, place: Published): void {
  candidate = undefined;
  const copy = place.copy.$address;
  if (placeOf(own) !== undefined || place.index !== 0 || isPacked(copy) || unchanging.lookUp(copy) !== undefined)
    return;
  const written = copyConstant(own);
  const theirs = referencesIn(copy);
  const isSame = (reference: unknown, i: number): boolean => reference === theirs(i) || alias(reference, theirs(i));
  if (written.data.equals(dataIn(copy)) && written.references.every(isSame)) adopt(written.objects(), place);
}

function encodeForVariable(value: unknown, where: string): Word {
  const isConstant = kindOf(value as object) !== undefined && findObstacle(value, "onPurpose") === undefined;
  return isConstant ? encodeConstant(value as object) : encodeComposite(value, where);
}

export const copyEncoders = { encode: encodeComposite, receive: receiveCopy, encodeConstant, encodeForVariable };

export function installSending(): void {
  decoders[TYPE.copy] = decodeFrozen;
  decoders[TYPE.constant] = decodeConstant;
}
