import { attempt, keyOfErrorClass, privateGetters } from "./error-classes.ts";
import {
  binaryClassOf,
  CONTAINER_TAGS,
  describePath,
  describeValue,
  ERROR_CLASSES,
  isSharedBinary,
  MAX_ARRAY_WITH_PROPERTIES,
  plainPrototypeOf,
  symbolKeyOf,
  TAG,
  urlTagOf,
} from "./format.ts";
import { viewTargets } from "./freeze.ts";
import { sentinelNumber } from "./sentinels.ts";

/** Decides about a value that is not plain data: true to pass it by reference, or what it is, which a sentence with the cure may follow. */
export type Referee = (value: unknown) => true | string;
/** Picks out the objects that look like plain data and go to the referee all the same. */
type Exception = (object: object) => boolean;

export interface Copy {
  /** Valid until the next copy is made. */
  data: Buffer;
  references: unknown[];
  /** What has been copied, in the order in which a reader makes it. */
  objects(): object[];
}

type Key = string | number;

interface Announced {
  object: object;
  tag: number;
  parent: number;
  key: Key;
  /** An error leads to it. An error always arrives, so what cannot cross there is left out. */
  isInError: boolean;
}

const SPARE_BYTES = 1 << 16;
const MAX_BYTES = 2 ** 31 - 1;
const WIDE = /[\u0100-\uffff]/;
let spare: Buffer | undefined;

export function writeCopy(value: unknown, where: string, referee: Referee, isException: Exception = () => false): Copy {
  // A getter may make a copy of its own meanwhile, so the spare buffer is taken, not borrowed.
  const writer = new Writer(spare ?? Buffer.allocUnsafeSlow(SPARE_BYTES), where, referee, isException);
  spare = undefined;
  writer.writeAll(value);
  // What is left out of an error may be outside it too.
  if (writer.hasLeftOut && !(value instanceof Error))
    writeCopy(
      value,
      where,
      (it) => it instanceof Error || referee(it),
      (it) => it instanceof Error || isException(it),
    );
  if (writer.buffer.length === SPARE_BYTES) spare = writer.buffer;
  const { buffer, length, references, objects } = writer;
  return { data: buffer.subarray(0, length), references, objects: () => objects.map(({ object }) => object) };
}

class Writer {
  length = 0;
  readonly references: unknown[] = [];
  private readonly indexes = new Map<object, number>();
  readonly objects: Announced[] = [];
  hasLeftOut = false;
  private isInError = false;
  /** The object whose contents are being written. */
  private current = -1;

  constructor(
    public buffer: Buffer,
    private readonly where: string,
    private readonly referee: Referee,
    private readonly isException: Exception,
  ) {}

  writeAll(root: unknown): void {
    this.value(root, "");
    for (this.current = 0; this.current < this.objects.length; this.current++) {
      const { object, tag, isInError } = this.objects[this.current];
      this.isInError = isInError || tag === TAG.error;
      this.contents(object, tag);
    }
  }

  private value(value: unknown, key: Key): void {
    if (typeof value === "number") this.number(value);
    else if (typeof value === "string") this.string(value);
    else if (typeof value === "boolean") this.byte(value ? TAG.true : TAG.false);
    else if (value === undefined) this.byte(TAG.undefined);
    else if (value === null) this.byte(TAG.null);
    else if (typeof value === "bigint") this.tagged(TAG.bigint).string(value.toString());
    else if (typeof value === "object") this.object(value, key);
    else this.reference(value, key);
  }

  private object(object: object, key: Key): void {
    const seen = this.indexes.get(object);
    if (seen !== undefined) {
      this.tagged(TAG.seen).int(seen);
      return;
    }
    const tag = this.isException(object) ? undefined : this.announce(object);
    if (tag === undefined) {
      this.reference(object, key);
      return;
    }
    this.indexes.set(object, this.objects.length);
    this.objects.push({ object, tag, parent: this.current, key, isInError: this.isInError });
  }

  /** Writes what the reader needs to make an empty object of the same kind, if it is plain data. */
  private announce(object: object): number | undefined {
    const prototype = Object.getPrototypeOf(object);
    const tag = CONTAINER_TAGS.get(prototype);
    if (tag !== undefined) {
      this.byte(tag);
      if (tag === TAG.date) this.number((object as Date).getTime());
      else if (tag === TAG.regExp) this.announceRegExp(object as RegExp);
      return tag;
    }
    if (object instanceof Error) return this.announceError(object, prototype);
    const kind = binaryClassOf(object);
    return kind < 0 ? this.announceOther(object) : this.announceBinary(viewTargets.get(object) ?? object, kind);
  }

  private announceRegExp({ source, flags, lastIndex }: RegExp): void {
    this.string(source);
    this.string(flags);
    this.number(Number(lastIndex));
  }

  private announceOther(object: object): number | undefined {
    const urlTag = urlTagOf(object);
    const tag = urlTag ?? CONTAINER_TAGS.get(plainPrototypeOf(object) as object | null);
    if (tag !== undefined) this.byte(tag);
    if (urlTag !== undefined) this.string(String(object));
    return tag;
  }

  private announceError(error: Error, prototype: object): number {
    this.tagged(TAG.error).byte(ERROR_CLASSES.findIndex((base) => error instanceof base));
    const keys: string[] = [];
    for (
      let holder = prototype;
      !ERROR_CLASSES.some((base) => base.prototype === holder);
      holder = Object.getPrototypeOf(holder)
    )
      keys.push(keyOfErrorClass(holder));
    this.string(keys.join("\n"));
    for (const key of ["name", "message"]) this.string(attempt(() => String(Reflect.get(error, key)), ""));
    this.int(sentinelNumber(error));
    return TAG.error;
  }

  private announceBinary(binary: object, kind: number): number | undefined {
    const view = ArrayBuffer.isView(binary) ? binary : new Uint8Array(binary as ArrayBuffer);
    if (isSharedBinary(view)) return undefined;
    this.tagged(TAG.binary).byte(kind);
    this.int(view.byteLength | 0);
    const start = this.reserve(view.byteLength);
    this.buffer.set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength), start);
    return TAG.binary;
  }

  private contents(object: object, tag: number): void {
    if (tag === TAG.array) this.items(object as unknown[]);
    else if (tag === TAG.map) this.list([...(object as Map<unknown, unknown>)].flat(), (i) => `entry ${i >> 1}`);
    else if (tag === TAG.set) this.list([...(object as Set<unknown>)], (i) => `item ${i}`);
    else if (tag === TAG.error) this.errorFields(object);
    else if (tag === TAG.object || tag === TAG.bareObject) this.plainFields(object);
  }

  private items(array: unknown[]): void {
    const { length } = array;
    this.int(length | 0);
    let next = 0;
    for (; next < length; next++) {
      const item = array[next];
      if ((item === undefined || next in Array.prototype) && !Object.hasOwn(array, next)) break;
      this.value(item, next);
    }
    if (next < length) this.sparseItems(array, next, length);
    const keys = length <= MAX_ARRAY_WITH_PROPERTIES ? Object.keys(array) : [];
    const hasProperties = keys.length > 0 && keys[keys.length - 1] !== String(length - 1);
    this.fields(array, hasProperties ? keys.filter((key) => !/^\d+$/.test(key)) : []);
  }

  /** From the first hole on, so that the time and the size follow the items and not the length. */
  private sparseItems(array: unknown[], firstHole: number, length: number): void {
    let next = firstHole;
    for (const key of Object.keys(array)) {
      const index = Number(key) >>> 0;
      if (String(index) !== key || index < next || index >= length) continue;
      if (index > next) this.tagged(TAG.holes).int((index - next) | 0);
      this.value(array[index], index);
      next = index + 1;
    }
    if (length > next) this.tagged(TAG.holes).int((length - next) | 0);
  }

  private list(values: unknown[], label: (index: number) => string): void {
    this.int(values.length);
    for (let i = 0; i < values.length; i++) this.value(values[i], typeof values[i] === "number" ? i : label(i));
  }

  private plainFields(object: object): void {
    const symbol = symbolKeyOf(object);
    if (symbol !== undefined && this.isInError) this.hasLeftOut = true;
    else if (symbol !== undefined) this.refuse(String(symbol), "a property with a symbol as its key");
    this.fields(object, Object.keys(object));
  }

  private errorFields(error: object): void {
    const visible = Object.keys(error);
    const hidden = Object.getOwnPropertyNames(error).filter((key) => !visible.includes(key));
    this.fields(error, [...hidden, ...privateGetters(error)]);
    this.fields(error, visible);
  }

  private fieldsThatCross(object: object, keys: string[]): void {
    const countAt = this.reserve(4);
    let count = 0;
    for (const key of keys) {
      const start = this.length;
      const value = attempt(() => Reflect.get(object, key), UNREADABLE);
      this.string(key);
      const tagAt = this.length;
      this.value(value, key);
      if (value !== undefined && this.buffer[tagAt] === TAG.undefined) this.length = start;
      else count++;
    }
    this.buffer.writeInt32LE(count, countAt);
  }

  private fields(object: object, keys: string[]): void {
    if (this.isInError) return this.fieldsThatCross(object, keys);
    this.int(keys.length);
    for (const key of keys) {
      this.string(key);
      this.value((object as Record<string, unknown>)[key], key);
    }
  }

  private reference(value: unknown, key: Key): void {
    const verdict = this.referee(value);
    if (verdict === true) this.tagged(TAG.reference).int(this.references.push(value) - 1);
    else if (!this.isInError) this.refuse(key, verdict || describeValue(value));
    else {
      this.hasLeftOut = true;
      this.byte(TAG.undefined);
    }
  }

  private refuse(key: Key, what: string): never {
    const keys = this.current < 0 ? [] : [key];
    for (let i = this.current; i > 0; i = this.objects[i].parent) keys.unshift(this.objects[i].key);
    const [kind, cure] = what.split(/(?=\. )/);
    throw new TypeError(
      `cannot share ${this.where}${describePath(keys)}: it is ${kind}, which is neither portable nor plain data${cure ?? ""}`,
    );
  }

  private number(n: number): void {
    if (Object.is(n | 0, n)) {
      this.tagged(TAG.int).int(n);
      return;
    }
    const start = this.tagged(TAG.float).reserve(8);
    this.buffer.writeDoubleLE(n, start);
  }

  private string(text: string): void {
    const wide = WIDE.test(text);
    const size = wide ? text.length * 2 : text.length;
    this.tagged(wide ? TAG.utf16 : TAG.latin1).int(size);
    const start = this.reserve(size);
    if (wide || size > 24) this.buffer.write(text, start, wide ? "utf16le" : "latin1");
    else for (let i = 0; i < size; i++) this.buffer[start + i] = text.charCodeAt(i);
  }

  private tagged(tag: number): this {
    this.byte(tag);
    return this;
  }

  private byte(n: number): void {
    const start = this.reserve(1);
    this.buffer[start] = n;
  }

  private int(n: number): void {
    const start = this.reserve(4);
    this.buffer.writeInt32LE(n, start);
  }

  /** May replace the buffer, so call it before naming the buffer. */
  private reserve(size: number): number {
    const start = this.length;
    this.length += size;
    if (this.length > this.buffer.length) {
      if (this.length > MAX_BYTES)
        throw new RangeError(`cannot share ${this.where}: its copy would take more than 2 GiB. Send it in parts.`);
      const larger = Buffer.allocUnsafeSlow(Math.min(Math.max(this.length, this.buffer.length * 2), MAX_BYTES));
      this.buffer.copy(larger, 0, 0, start);
      this.buffer = larger;
    }
    return start;
  }
}

const UNREADABLE = Symbol("unreadable");
