import { errorPrototype } from "./error-classes.ts";
import { BINARY_CLASSES, define, ERROR_CLASSES, newView, TAG } from "./format.ts";
import { freeze, readOnlyView } from "./freeze.ts";
import { sentinels, updateSentinel } from "./sentinels.ts";

/** `onObjects` gets the objects in the order of their numbers, before they are frozen. */
export function readCopy(
  data: Buffer,
  reference: (index: number) => unknown,
  frozen: boolean,
  onObjects?: (objects: object[]) => void,
): unknown {
  return new Reader(data, reference, frozen).readAll(onObjects);
}

class Reader {
  private offset = 0;
  private readonly objects: object[] = [];
  private readonly tags: number[] = [];
  /** By the number of an object: the sentinel that takes its place. */
  private replacements: Map<number, Error> | undefined;

  constructor(
    private readonly data: Buffer,
    private readonly reference: (index: number) => unknown,
    private readonly frozen: boolean,
  ) {}

  readAll(onObjects?: (objects: object[]) => void): unknown {
    const root = this.value();
    for (let i = 0; i < this.objects.length; i++) this.contents(this.objects[i], this.tags[i]);
    onObjects?.(this.objects);
    if (this.frozen) this.objects.forEach(freeze);
    else if (this.replacements !== undefined)
      for (const [i, sentinel] of this.replacements) updateSentinel(sentinel, this.objects[i]);
    return root;
  }

  private value(): unknown {
    const tag = this.byte();
    switch (tag) {
      case TAG.int:
        return this.int();
      case TAG.latin1:
      case TAG.utf16:
        return this.string(tag);
      case TAG.float:
        return this.data.readDoubleLE(this.skip(8));
      case TAG.undefined:
        return undefined;
      case TAG.null:
        return null;
      case TAG.false:
      case TAG.true:
        return tag === TAG.true;
      case TAG.bigint:
        return BigInt(this.string());
      case TAG.seen:
        return this.objectAt(this.int());
      case TAG.reference:
        return this.reference(this.int());
      default:
        this.tags.push(tag);
        return this.objectAt(this.objects.push(this.empty(tag)) - 1);
    }
  }

  private objectAt(number: number): object {
    return this.replacements?.get(number) ?? this.objects[number];
  }

  private empty(tag: number): object {
    switch (tag) {
      case TAG.object:
        return {};
      case TAG.array:
        return [];
      case TAG.bareObject:
        return Object.create(null);
      case TAG.map:
        return new Map();
      case TAG.set:
        return new Set();
      case TAG.date:
        return new Date(this.value() as number);
      case TAG.regExp:
        return Object.assign(new RegExp(this.string(), this.string()), { lastIndex: this.value() });
      case TAG.url:
        return new URL(this.string());
      case TAG.query:
        return new URLSearchParams(this.string());
      case TAG.binary:
        return this.frozen ? readOnlyView(this.binary()) : this.binary();
      default:
        return this.error();
    }
  }

  private binary(): object {
    const kind = this.byte();
    const size = this.int();
    const { buffer } = new Uint8Array(this.data.subarray(this.skip(size), this.offset));
    return BINARY_CLASSES[kind] === ArrayBuffer ? buffer : newView(kind, buffer, 0, size);
  }

  /** An error whose class this thread does not know gets the nearest one that it does, and keeps its name. */
  private error(): Error {
    const base = ERROR_CLASSES[this.byte()];
    const [keys, name, message] = [this.string().split("\n"), this.string(), this.string()];
    const known = keys.map(errorPrototype);
    const sentinel = sentinels.get(this.int());
    if (sentinel !== undefined) this.replacements = (this.replacements ?? new Map()).set(this.objects.length, sentinel);
    const error = base === DOMException ? new DOMException(message, name) : new Error();
    Object.setPrototypeOf(error, known.find(Boolean) ?? base.prototype);
    if (known[0] === undefined && error.name !== name) define(error, "name", name, false);
    return error;
  }

  private contents(object: object, tag: number): void {
    if (tag === TAG.map) {
      for (let n = this.int(); n > 0; n -= 2) (object as Map<unknown, unknown>).set(this.value(), this.value());
    } else if (tag === TAG.set) {
      for (let n = this.int(); n > 0; n--) (object as Set<unknown>).add(this.value());
    } else if (tag === TAG.error) {
      for (const visible of [false, true]) {
        for (let n = this.int(); n > 0; n--) define(object, this.string(), this.value(), visible);
      }
    } else if (tag === TAG.array || tag === TAG.object || tag === TAG.bareObject) {
      if (tag === TAG.array) this.items(object as unknown[]);
      this.fields(object as Record<string, unknown>);
    }
  }

  private items(array: unknown[]): void {
    for (const length = this.int() >>> 0; array.length < length; ) {
      if (this.data[this.offset] !== TAG.holes) array.push(this.value());
      else {
        this.offset++;
        array.length += this.int() >>> 0;
      }
    }
  }

  private fields(object: Record<string, unknown>): void {
    for (let n = this.int(); n > 0; n--) {
      const key = this.string();
      if (key === "__proto__") define(object, key, this.value(), true);
      else object[key] = this.value();
    }
  }

  private string(tag = this.byte()): string {
    const size = this.int();
    const start = this.skip(size);
    if (tag === TAG.utf16 || size > 8)
      return this.data.toString(tag === TAG.utf16 ? "utf16le" : "latin1", start, this.offset);
    let text = "";
    for (let i = start; i < this.offset; i++) text += String.fromCharCode(this.data[i]);
    return text;
  }

  private byte(): number {
    return this.data[this.offset++];
  }

  private int(): number {
    return this.data.readInt32LE(this.skip(4));
  }

  private skip(size: number): number {
    this.offset += size;
    return this.offset - size;
  }
}
