// What compiled code calls where a value may be a handle, or may hide one.
//
// Compiled code may hold a helper's result, and nothing else, while a cycle runs. So a result that is a closure or a
// proxy must also lead the collector to what it has captured: by a property, or by `hiddenValues`.

import type { PatternShape } from "../../../compiler/output.ts";
import type { AnyFunction } from "../../../values/code.ts";
import { hasField, plainView, Shared } from "../../../values/containers/shared.ts";
import { describeValue } from "../../../values/copy/format.ts";
import { lastStore } from "../../../values/data/share.ts";
import { withPlainData } from "../../../values/data/snapshot.ts";
import { hasSharedData } from "../../../values/data/view.ts";
import { decode } from "../../../values/encoding.ts";
import { isHandle } from "../../../values/handle.ts";
import { hiddenValues } from "../../../values/local-roots.ts";
import { Cursor } from "./iteration.ts";
import { callMethod } from "./language.ts";
import { adoptBound } from "./starts.ts";

/** For listing an object's own properties. A handle's own are its address, and a Shared object's fields are not among them. */
export function fieldsOf<T>(value: T): T | object {
  if (typeof value !== "object" || !isHandle(value)) return value;
  return value instanceof Shared ? plainView(value) : {};
}

export function assignFields(assign: AnyFunction, target: unknown, ...sources: unknown[]): unknown {
  let result = assign(target);
  for (let i = 0; i < sources.length; i++) result = assign(result, fieldsOf(sources[i]));
  return result;
}

/** For the arguments of a spread. */
export function eachThrough(items: unknown[], helper: (item: unknown) => unknown): unknown[] {
  for (let i = 0; i < items.length; i++) items[i] = helper(items[i]);
  return items;
}

const originals = new WeakMap<object, unknown>();

/** A value for a pattern, such that the rest of each object in that finds the fields of a Shared one. */
export function viewFor(value: unknown, shape: PatternShape): unknown {
  if (shape === 0 || value === undefined || value === null || (shape === 1 && !isHandle(value))) return value;
  const view = shape === 1 || "properties" in shape ? objectView(value, shape) : itemsView(value, shape.items);
  originals.set(view, value);
  hiddenValues.set(view, [value]);
  return view;
}

/** The value of an assignment to a pattern. */
export function viewed(view: unknown): unknown {
  return originals.get(view as object) ?? view;
}

/** A pattern reads its properties in order, and then its rest. */
function objectView(value: NonNullable<unknown>, shape: 1 | { properties: PatternShape[] }): object {
  const parts = shape === 1 ? [] : shape.properties;
  let own: object | undefined;
  const ownOf = (): object => (own ??= Object(fieldsOf(value)));
  let reads = 0;
  return new Proxy(Object.create(null), {
    get: (_, key) => viewFor(Reflect.get(Object(value), key, value), reads < parts.length ? parts[reads++] : 0),
    ownKeys: () => Reflect.ownKeys(ownOf()),
    getOwnPropertyDescriptor(_, key) {
      const found = Reflect.getOwnPropertyDescriptor(ownOf(), key);
      return found && { value: undefined, enumerable: found.enumerable, configurable: true };
    },
  });
}

function itemsView(value: NonNullable<unknown>, parts: PatternShape[]): Iterable<unknown> {
  return {
    [Symbol.iterator]() {
      const cursor = new Cursor(value);
      let taken = 0;
      return {
        cursor,
        next: () => ({ value: viewFor(cursor.take(), taken < parts.length ? parts[taken++] : 0), done: cursor.done }),
        return: () => ({ value: cursor.close(false), done: true }),
      } as Iterator<unknown>;
    },
  };
}

export function storedIn(owner: unknown, name: string, value: unknown): unknown {
  const isCopied =
    isHandle(owner) && owner instanceof Shared && typeof value === "object" && value !== null && !isHandle(value);
  return isCopied && hasField(owner, name) ? Reflect.get(owner, name) : value;
}

/** An assignment to a property, whose value is used, is `stored(storing(), a.b ??= storing(c))`. */
export function storing<T>(value?: T): T | undefined {
  lastStore.original = undefined;
  return value;
}

export function stored(_: undefined, value: unknown): unknown {
  if (value !== lastStore.original || value === undefined) return value;
  lastStore.original = undefined;
  return decode(lastStore.word);
}

export function deletingFrom<T>(owner: T): T {
  if (!isHandle(owner)) return owner;
  throw new TypeError(`cannot delete from ${describeValue(owner)}, whose fields are fixed: assign undefined instead`);
}

/** `structuredClone` refuses shared data, which has a plain form. */
function cloneWith(clone: AnyFunction, args: unknown[]): unknown {
  try {
    return Reflect.apply(clone, undefined, args);
  } catch (error) {
    if (!hasSharedData() || (error as Error)?.name !== "DataCloneError") throw error;
    return Reflect.apply(clone, undefined, withPlainData(args));
  }
}

/** It copies a handle's address, which is of no use to anyone. */
export function checkedClone(structuredClone: AnyFunction, ...args: unknown[]): unknown {
  const clone = cloneWith(structuredClone, args);
  const seen = new Set<unknown>([clone]);
  for (const value of seen) {
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) continue;
    if (Object.hasOwn(value, "$address") && Object.hasOwn(value, "$epoch"))
      throw new DOMException("structuredClone cannot copy a shared object: give it a snapshot()", "DataCloneError");
    for (const item of value instanceof Map || value instanceof Set ? value : Object.values(value))
      if (typeof item === "object") seen.add(item);
  }
  return clone;
}

/** An iterator, a bound function or a promise keeps what it was made from where the collector cannot look. */
export function noteHidden(result: unknown, sources: unknown[]): unknown {
  const isIterator = typeof result === "object" && result !== null && !isHandle(result) && "next" in result;
  const hides = isIterator || typeof result === "function" || result instanceof Promise;
  if (hides && !hiddenValues.has(result)) hiddenValues.set(result, sources);
  return result;
}

export function methodHiding(receiver: Record<string, unknown>, name: string): (...args: unknown[]) => unknown {
  const method = receiver[name];
  const call = (...args: unknown[]): unknown => {
    if (typeof method !== "function") throw new TypeError(`${describeValue(receiver)} has no method ${name}`);
    return applyHiding(method, receiver, args, name);
  };
  call.receiver = receiver;
  call.method = method;
  return call;
}

export function applyHiding(method: unknown, receiver: unknown, args: unknown[], text: string): unknown {
  const result = callMethod(method, receiver, args, text);
  return adoptBound(result, method, receiver, args) ? result : noteHidden(result, [receiver, args]);
}

export function callHiding(fn: (...args: unknown[]) => unknown, args: unknown[]): unknown {
  if (typeof fn !== "function") throw new TypeError(`${describeValue(fn)} is not a function`);
  return noteHidden(fn(...args), [fn, args]);
}
