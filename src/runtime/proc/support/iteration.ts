// The iteration protocol, for loops that the compiler has taken apart.

import { ARRAY_ITERATOR, isArrayIteratorIntact } from "../../../mem/built-ins.ts";
import { Chan, DONE } from "../../../sync/channels/chan.ts";
import { Slice } from "../../../values/containers/slice.ts";
import { describeValue } from "../../../values/copy/format.ts";
import { SHARED_ARRAY_ITERATOR } from "../../../values/data/array.ts";
import { isSharedData } from "../../../values/data/view.ts";

function checkResult<R>(result: R): R {
  if (Object(result) !== result) throw new TypeError(`Iterator result ${String(result)} is not an object`);
  return result;
}

function open<I>(source: unknown, method: unknown, kind = ""): I {
  if (typeof method !== "function") throw new TypeError(`${describeValue(source)} is not ${kind}iterable`);
  return checkResult(Reflect.apply(method, source, []));
}

/** If the loop has thrown, that error wins over one from closing. */
function closeIterator(iterator: Iterator<unknown>, threw: boolean): void {
  try {
    const close = iterator.return;
    if (close !== undefined && close !== null) checkResult(Reflect.apply(close, iterator, []));
  } catch (error) {
    if (!threw) throw error;
  }
}

export class Cursor {
  /** It has ended or thrown, and must not be closed. */
  done = false;
  private readonly iterator: Iterator<unknown>;
  private readonly next: Iterator<unknown>["next"];

  /** The collector cannot see into a native iterator, so the cursor keeps its source. */
  constructor(
    readonly source: unknown,
    method: unknown = (source as Iterable<unknown> | undefined)?.[Symbol.iterator],
  ) {
    this.iterator = open(source, method);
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

  close(threw: boolean): void {
    if (!this.done) closeIterator(this.iterator, threw);
  }
}

/** Undefined for an array and null for a Slice, which the loop indexes itself. */
export function iterate(source: unknown): Cursor | undefined | null {
  if (!Array.isArray(source) && source instanceof Slice) return null;
  const method = (source as Iterable<unknown> | undefined)?.[Symbol.iterator];
  if (method === SHARED_ARRAY_ITERATOR && isSharedData(source)) return undefined;
  return method === ARRAY_ITERATOR && Array.isArray(source) && isArrayIteratorIntact()
    ? undefined
    : new Cursor(source, method ?? null);
}

/** The loop itself awaits what `step` and `close` give, so it takes as many turns as in JavaScript. */
class AsyncCursor {
  done = false;
  private readonly iterator: AsyncIterator<unknown>;
  private readonly next: AsyncIterator<unknown>["next"];

  constructor(readonly source: unknown) {
    const method = (source as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] ?? undefined;
    this.iterator = method === undefined ? awaitingEach(source) : open(source, method, "async ");
    this.next = this.iterator.next;
  }

  step(): unknown {
    this.done = true;
    return Reflect.apply(this.next, this.iterator, []);
  }

  itemOf(result: IteratorResult<unknown>): unknown {
    if (checkResult(result).done) return DONE;
    const { value } = result;
    this.done = false;
    return value;
  }

  /** DONE if there is nothing to await. */
  close(): unknown {
    const close = this.iterator.return;
    return close === undefined || close === null ? DONE : Reflect.apply(close, this.iterator, []);
  }

  checkClosed(result: unknown): void {
    checkResult(result);
  }
}

/** Newer engines close an iterator that has given a rejected promise. */
const CLOSES_ON_REJECTION = Number.parseFloat(process.versions.v8) >= 13.6;

/** The result has `iterator` as a property, where the collector finds it. */
function awaitingEach(source: unknown): AsyncIterator<unknown> & { iterator: Iterator<unknown> } {
  const iterator = open<Iterator<unknown>>(
    source,
    (source as Iterable<unknown> | undefined)?.[Symbol.iterator],
    "async ",
  );
  const { next } = iterator;
  async function settle(method: () => IteratorResult<unknown>, mayClose: boolean): Promise<IteratorResult<unknown>> {
    const { done, value } = checkResult(Reflect.apply(method, iterator, []));
    try {
      return { value: await value, done: Boolean(done) } as IteratorResult<unknown>;
    } catch (error) {
      if (mayClose && !done) closeIterator(iterator, true);
      throw error;
    }
  }
  return {
    iterator,
    next: () => settle(next, CLOSES_ON_REJECTION),
    return() {
      try {
        const close = iterator.return;
        return close === undefined || close === null
          ? Promise.resolve({ value: undefined, done: true })
          : settle(close, false);
      } catch (error) {
        return Promise.reject(error);
      }
    },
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
