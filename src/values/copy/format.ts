// The byte format of copied plain data. The files in this folder touch no shared memory, so the
// host uses them too.
//
// An object is announced where it is first met, and its contents follow in the order of the
// announcements. So neither side recurses, and cycles and any depth of nesting cost nothing extra.

// biome-ignore format: a table
const TAGS = [
  "undefined", "null", "false", "true", "int", "float", "latin1", "utf16", "bigint", "holes", "seen", "reference",
  "array", "object", "bareObject", "map", "set", "date", "binary", "error",
] as const;

export const TAG = Object.fromEntries(TAGS.map((name, tag) => [name, tag])) as Readonly<
  Record<(typeof TAGS)[number], number>
>;

// biome-ignore format: a table
export const BINARY_CLASSES = [
  ArrayBuffer, Buffer, Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array,
  Float32Array, Float64Array, BigInt64Array, BigUint64Array,
] as const;

// biome-ignore format: a table
export const ERROR_CLASSES = [
  TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError, AggregateError, DOMException, Error,
] as const;

export function isPlainObject(value: unknown): value is object {
  return typeof value === "object" && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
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
