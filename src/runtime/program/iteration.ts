// The iteration protocol, for loops that the compiler has taken apart.

import { Chan, DONE } from "../../sync/chan.ts";
import { describeValue } from "../../values/copy/format.ts";
import { Slice } from "../../values/slice.ts";

const arrayIterator = Array.prototype[Symbol.iterator];

function checkResult<R>(result: R): R {
  if (Object(result) !== result) throw new TypeError(`Iterator result ${String(result)} is not an object`);
  return result;
}

function open<I>(source: unknown, key: symbol): I {
  const method = (source as Record<symbol, unknown> | undefined)?.[key];
  if (typeof method !== "function")
    throw new TypeError(`${describeValue(source)} is not ${key === Symbol.iterator ? "" : "async "}iterable`);
  return checkResult(method.call(source));
}

export class Cursor {
  /** It has ended or thrown, and must not be closed. */
  done = false;
  private readonly iterator: Iterator<unknown>;
  private readonly next: Iterator<unknown>["next"];

  /** The collector cannot see into a native iterator, so the cursor keeps its source. */
  constructor(readonly source: unknown) {
    this.iterator = open(source, Symbol.iterator);
    this.next = this.iterator.next;
  }

  take(): unknown {
    if (this.done) return undefined;
    this.done = true;
    const result = checkResult(this.next.call(this.iterator));
    if (result.done) return undefined;
    const { value } = result;
    this.done = false;
    return value;
  }

  rest(): unknown[] {
    const values: unknown[] = [];
    for (let value = this.take(); !this.done; value = this.take()) values.push(value);
    return values;
  }

  /** If the loop has thrown, that error wins over one from closing. */
  close(threw: boolean): void {
    if (this.done) return;
    try {
      const close = this.iterator.return;
      if (close !== undefined && close !== null) checkResult(close.call(this.iterator));
    } catch (error) {
      if (!threw) throw error;
    }
  }
}

/** Undefined for an array and null for a Slice, which the loop indexes itself. */
export function iterate(source: unknown): Cursor | undefined | null {
  if (Array.isArray(source) && source[Symbol.iterator] === arrayIterator) return undefined;
  return source instanceof Slice ? null : new Cursor(source);
}

class AsyncCursor {
  done = false;
  private readonly iterator: AsyncIterator<unknown>;
  private readonly next: AsyncIterator<unknown>["next"];

  constructor(readonly source: unknown) {
    const isAsync = (source as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] ?? undefined;
    this.iterator = isAsync === undefined ? awaitingEach(new Cursor(source)) : open(source, Symbol.asyncIterator);
    this.next = this.iterator.next;
  }

  async take(): Promise<unknown> {
    this.done = true;
    const result = checkResult(await this.next.call(this.iterator));
    if (result.done) return DONE;
    const { value } = result;
    this.done = false;
    return value;
  }

  async close(threw: boolean): Promise<void> {
    try {
      const close = this.iterator.return;
      if (close !== undefined && close !== null) checkResult(await close.call(this.iterator));
    } catch (error) {
      if (!threw) throw error;
    }
  }
}

function awaitingEach(cursor: Cursor): AsyncIterator<unknown> {
  return {
    next: async () => ({ value: await cursor.take(), done: cursor.done }) as IteratorResult<unknown>,
    return: async () => ({ value: cursor.close(false), done: true }),
  };
}

/** Undefined for a channel. */
export function iterateAsync(source: unknown): AsyncCursor | undefined {
  return source instanceof Chan ? undefined : new AsyncCursor(source);
}

export function keysOf(object: object): string[] {
  const keys: string[] = [];
  for (const key in object) keys.push(key);
  return keys;
}

/** Skips the keys that have been deleted since the loop began. */
export function nextKey(object: object, keys: string[], from: number): number {
  let position = from;
  while (position < keys.length && !(keys[position] in Object(object))) position++;
  return position;
}
