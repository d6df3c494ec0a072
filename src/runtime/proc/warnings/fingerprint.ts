// A number that changes when a value does. It covers the program's own data, and runs none of
// its code. What belongs to a package is its own business, except for the listeners of an EventEmitter.

import { EventEmitter } from "node:events";
import { types } from "node:util";
import { Cell } from "../../../values/cell.ts";
import { closureOf } from "../../../values/code.ts";
import { hashOfCharacters, hashOfNumber } from "../../../values/containers/keys.ts";
import { isMap, isPlainObject, isSet, isSharedBinary } from "../../../values/copy/format.ts";
import { type View, viewOf } from "../../../values/data/view.ts";
import { binaryHandles, hiddenValues, privateReaders } from "../../../values/local-roots.ts";
import { FIRST_PROGRAM_ID } from "../../../values/numbering.ts";

/** Of a larger value it looks at the first part, and at the sizes of what that holds. */
const MAX_VALUES = 20_000;
const MAX_BYTES = 1 << 18;
const MAX_CHARACTERS = 64;
/** From before Sets learn to ask what is a handle, which a proxy would notice. */
const { add: addNatively } = Set.prototype;

function isProgramFunction(value: unknown): boolean {
  return typeof value === "function" && (closureOf(value)?.code.id ?? 0) >= FIRST_PROGRAM_ID;
}

/** The first prototype that is not that of a class of the program's. */
function baseOf(object: object): object | null {
  let holder = Object.getPrototypeOf(object);
  while (holder !== null && !types.isProxy(holder)) {
    const owner = Object.getOwnPropertyDescriptor(holder, "constructor")?.value;
    if (!isProgramFunction(owner) && !hiddenValues.has(holder) && !privateReaders.has(holder)) break;
    holder = Object.getPrototypeOf(holder);
  }
  return holder;
}

const OPEN_BASES: unknown[] = [
  null,
  Object.prototype,
  Array.prototype,
  Map.prototype,
  Set.prototype,
  EventEmitter.prototype,
];

/** By SharedArrayBuffer: no other thread had it when it was first looked at. */
const ownBuffers = new WeakMap<object, boolean>();

function isOwnBuffer(binary: object): boolean {
  const buffer = ArrayBuffer.isView(binary) ? binary.buffer : binary;
  if (!ownBuffers.has(buffer)) ownBuffers.set(buffer, !binaryHandles.has(buffer) && !binaryHandles.has(binary));
  return ownBuffers.get(buffer) === true;
}

class Fingerprint {
  private hash = 0;
  private budget = MAX_VALUES;
  private readonly seen = new Set<unknown>();

  constructor(private readonly opensShared: boolean) {}

  of(root: unknown): number {
    this.add(root);
    for (const object of this.seen) if (this.budget > 0) this.expand(object as object);
    return this.hash;
  }

  private mix(number: number): void {
    this.hash = Math.imul(this.hash ^ (this.hash >>> 15) ^ number, 0x01000193) + 1;
  }

  private add(value: unknown): void {
    this.budget--;
    if (typeof value === "number") this.mix(hashOfNumber(value));
    else if (typeof value === "string") this.mix(value.length + hashOfCharacters(value.slice(-MAX_CHARACTERS)));
    else if (Object(value) !== value) this.mix(hashOfCharacters(String(value)));
    else this.mix(this.seen.size < addNatively.call(this.seen, value).size ? 1 : 2);
  }

  private expand(object: object): void {
    if (Cell.is(object)) return this.add(object.local);
    if (viewOf(object) !== undefined) return this.addShared(object);
    if (types.isProxy(object) || (!this.opensShared && isSharedBinary(object) && !isOwnBuffer(object))) return;
    if (typeof object === "function") return this.addAll(closureOf(object)?.captures ?? []);
    if (ArrayBuffer.isView(object)) return this.addBytes(object);
    if (types.isDate(object)) return this.add(Date.prototype.getTime.call(object));
    const base = baseOf(object);
    const isOpen = OPEN_BASES.some((open) => open === base);
    if (!isOpen && base === Object.getPrototypeOf(object)) return;
    if (Array.isArray(object)) return this.addItems(object);
    if (isMap(object)) this.addAll(Map.prototype.values.call(object), Reflect.get(Map.prototype, "size", object));
    if (isMap(object)) this.addAll(Map.prototype.keys.call(object));
    if (isSet(object)) this.addAll(Set.prototype.values.call(object), Reflect.get(Set.prototype, "size", object));
    this.addProperties(object, isOpen);
  }

  private addShared(face: object): void {
    if (!this.opensShared) return;
    const size = Array.isArray(face) ? face.length : face instanceof Map || face instanceof Set ? face.size : 0;
    const view = viewOf(face) as View;
    const plain = view.newPlain();
    this.mix(size);
    if (size <= this.budget) view.copyInto(plain, (value) => value);
    this.expand(plain);
  }

  private addAll(values: Iterable<unknown>, size = 0): void {
    this.mix(size);
    for (const value of values) {
      if (this.budget <= 0) return;
      this.add(value);
    }
  }

  private addItems(array: unknown[]): void {
    this.mix(array.length);
    for (let i = 0; i < array.length && this.budget > 0; i++)
      this.add(Object.getOwnPropertyDescriptor(array, i)?.value);
  }

  private addBytes({ buffer, byteOffset, byteLength }: ArrayBufferView): void {
    const bytes = new Uint8Array(
      byteLength === 0 ? new ArrayBuffer(0) : buffer,
      byteLength && byteOffset,
      Math.min(byteLength, MAX_BYTES),
    );
    for (let i = 0; i < bytes.length; i++) this.mix(bytes[i]);
    this.budget -= bytes.length >> 4;
  }

  /** Where a package's class is among its prototypes, a name that starts with `_` is taken for the package's. */
  private addProperties(object: object, isOpen: boolean): void {
    const keys = Object.keys(object).filter((key) => isOpen || !key.startsWith("_"));
    const values = keys
      .slice(0, Math.max(0, this.budget))
      .map((key) => Object.getOwnPropertyDescriptor(object, key)?.value);
    const isPackages = (value: unknown): boolean => typeof value === "function" && closureOf(value) === undefined;
    if (isPlainObject(object) && values.some(isPackages) && !values.some(isProgramFunction)) return;
    this.addAll(keys, keys.length);
    this.addAll(values);
    for (let holder = object; holder !== null && !types.isProxy(holder); holder = Object.getPrototypeOf(holder)) {
      this.addAll(privateReaders.get(holder)?.(object) ?? []);
      this.addAll(hiddenValues.get(holder) ?? []);
    }
  }
}

export function fingerprintOf(value: unknown, opensShared = false): number {
  return new Fingerprint(opensShared).of(value);
}
