// The byte format of copied plain data. The files in this folder touch no shared memory, so the
// host uses them too.
//
// An object is announced where it is first met, and its contents follow in the order of the
// announcements. So neither side recurses, and cycles and any depth of nesting cost nothing extra.

import { inspect, types } from "node:util";

/** From before they learn to count shared Maps and Sets too. */
export const { isMap, isSet } = types;

// biome-ignore format: a table
const TAGS = [
  "undefined", "null", "false", "true", "int", "float", "latin1", "utf16", "bigint", "holes", "seen", "reference",
  "array", "object", "bareObject", "map", "set", "date", "binary", "error", "regExp", "url", "query",
] as const;

export const TAG = Object.fromEntries(TAGS.map((name, tag) => [name, tag])) as Readonly<
  Record<(typeof TAGS)[number], number>
>;

// biome-ignore format: a table
export const BINARY_CLASSES = [
  ArrayBuffer, Buffer, Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array,
  Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView,
] as const;
const BINARY_PROTOTYPES: unknown[] = BINARY_CLASSES.map(({ prototype }) => prototype);

/** By prototype. */
export const CONTAINER_TAGS = new Map<object | null, number>([
  [Object.prototype, TAG.object],
  [null, TAG.bareObject],
  [Array.prototype, TAG.array],
  [Map.prototype, TAG.map],
  [Set.prototype, TAG.set],
  [Date.prototype, TAG.date],
  [RegExp.prototype, TAG.regExp],
]);

/** An index of BINARY_CLASSES, or -1. */
export function binaryClassOf(object: object): number {
  return BINARY_PROTOTYPES.indexOf(Object.getPrototypeOf(object));
}

export function newView(binaryClass: number, buffer: ArrayBufferLike, offset: number, bytes: number): ArrayBufferView {
  const kind = BINARY_CLASSES[binaryClass];
  if (kind === Buffer) return Buffer.from(buffer, offset, bytes);
  const { BYTES_PER_ELEMENT = 1 } = kind as Uint8ArrayConstructor;
  return new (kind as Uint8ArrayConstructor)(buffer as ArrayBuffer, offset, bytes / BYTES_PER_ELEMENT);
}

/** A SharedArrayBuffer, or a view of one. */
export function isSharedBinary(value: unknown): boolean {
  if (!ArrayBuffer.isView(value)) return types.isSharedArrayBuffer(value);
  return types.isSharedArrayBuffer(value.buffer) && binaryClassOf(value) >= 0;
}

/** Any other buffer or view. */
export function isBinary(value: unknown): boolean {
  return typeof value === "object" && value !== null && binaryClassOf(value) >= 0 && !isSharedBinary(value);
}

/** It asks an object nothing but its prototype. Node loads the class when it is first named. */
export function isAbortSignal(value: unknown): value is AbortSignal {
  const prototype = typeof value === "object" && value !== null ? Object.getPrototypeOf(value) : null;
  if (CONTAINER_TAGS.has(prototype) || types.isProxy(prototype) || !Object.hasOwn(prototype, "throwIfAborted"))
    return false;
  return prototype === globalThis.AbortSignal.prototype;
}

/** The tag of a URL or its parameters. */
export function urlTagOf(object: object): number | undefined {
  const prototype = Object.getPrototypeOf(object);
  return prototype === URL.prototype ? TAG.url : prototype === URLSearchParams.prototype ? TAG.query : undefined;
}

/** Plain data that keeps its state where only its own thread can change it. */
export function isCopiedWhole(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  const tag = CONTAINER_TAGS.get(Object.getPrototypeOf(value));
  if (tag !== undefined) return tag === TAG.date || tag === TAG.regExp;
  return value instanceof Error || urlTagOf(value) !== undefined || isAbortSignal(value);
}

/** Where its prototypes end, for an object whose prototypes hold nothing besides Object's own. */
export function plainPrototypeOf(object: object): object | null | undefined {
  let holder = Object.getPrototypeOf(object);
  while (holder !== null && holder !== Object.prototype) {
    if (types.isProxy(holder) || Reflect.ownKeys(holder).length > 0) return undefined;
    holder = Object.getPrototypeOf(holder);
  }
  return holder;
}

/** An enumerable one, which no copy can have. */
export function symbolKeyOf(object: object): symbol | undefined {
  const symbols = Object.getOwnPropertySymbols(object);
  if (symbols.length === 0) return undefined;
  return symbols.find((key) => Object.prototype.propertyIsEnumerable.call(object, key));
}

/** A copy of a longer array has only its items, since it would cost too much to look for more. */
export const MAX_ARRAY_WITH_PROPERTIES = 64;

/** Listing the keys of a longer array costs more than asking whether it has any besides its items. */
const SHORT_ARRAY = 256;
const WITHOUT_ITEMS = {
  maxArrayLength: 0,
  maxStringLength: 0,
  depth: 0,
  customInspect: false,
  colors: false,
  showHidden: false,
};

/** Whether an array has other properties. Only `inspect` can find those without listing every index. */
export function hasMoreThanItems(array: unknown[]): boolean {
  if (array.length > SHORT_ARRAY && inspect(array, WITHOUT_ITEMS) === `[ ... ${array.length} more items ]`)
    return false;
  return Reflect.ownKeys(array).at(-1) !== "length";
}

export function describePath(steps: (string | number)[]): string {
  return steps.map((step) => (typeof step === "string" && /^[\w$]+$/.test(step) ? `.${step}` : `[${step}]`)).join("");
}

// biome-ignore format: a table
export const ERROR_CLASSES = [
  TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError, AggregateError, DOMException, Error,
] as const;

export function isPlainObject(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** "a Socket", "an Array", "a function". */
export function describeValue(value: unknown): string {
  const name =
    typeof value === "object" && value !== null
      ? Object.getPrototypeOf(value)?.constructor?.name || "object"
      : typeof value;
  if (value === null || value === undefined) return String(value);
  return `${/^[aeio]/i.test(name) ? "an" : "a"} ${name}`;
}

/** Runs no setter. */
export function define(object: object, key: PropertyKey, value: unknown, enumerable: boolean): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}
