// What compiled code calls where a value may be a handle, or may hide one.

import { describeValue } from "../../values/copy/format.ts";
import { isHandle } from "../../values/handle.ts";
import { hiddenValues } from "../../values/local-roots.ts";
import { hasField, plainView, Shared } from "../../values/shared.ts";

/** For the rest of a pattern: the fields of a Shared object as own properties, in front of its methods. */
export function ownView(value: unknown): unknown {
  return isHandle(value) ? Object.create(value, Object.getOwnPropertyDescriptors(fieldsOf(value))) : value;
}

const fieldsOf = (handle: object): object => (handle instanceof Shared ? plainView(handle) : {});

export function storedIn(owner: unknown, name: string, value: unknown): unknown {
  const isCopied = owner instanceof Shared && typeof value === "object" && value !== null && !isHandle(value);
  return isCopied && hasField(owner, name) ? Reflect.get(owner, name) : value;
}

export function deletingFrom<T>(owner: T): T {
  if (!isHandle(owner)) return owner;
  throw new TypeError(`cannot delete from ${describeValue(owner)}, whose fields are fixed: assign undefined instead`);
}

/** `structuredClone` copies a handle's address, which is of no use to anyone. */
export function checkedClone<T>(clone: T): T {
  const seen = new Set<unknown>([clone]);
  for (const value of seen) {
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) continue;
    if (Object.hasOwn(value, "$address") && Object.hasOwn(value, "$epoch"))
      throw new DOMException("structuredClone cannot copy a shared object", "DataCloneError");
    for (const item of value instanceof Map || value instanceof Set ? value : Object.values(value))
      if (typeof item === "object") seen.add(item);
  }
  return clone;
}

/** An iterator, a bound function or a promise keeps what it was made from where the collector cannot look. */
function noteHidden(result: unknown, sources: unknown[]): unknown {
  const isIterator = typeof result === "object" && result !== null && !isHandle(result) && "next" in result;
  const hides = isIterator || typeof result === "function" || result instanceof Promise;
  if (hides && !hiddenValues.has(result)) hiddenValues.set(result, sources);
  return result;
}

export function methodHiding(receiver: Record<string, unknown>, name: string): (...args: unknown[]) => unknown {
  const method = receiver[name];
  return (...args) => {
    if (typeof method !== "function") throw new TypeError(`${describeValue(receiver)} has no method ${name}`);
    return noteHidden(Reflect.apply(method, receiver, args), [receiver, args]);
  };
}

export function callHiding(fn: (...args: unknown[]) => unknown, args: unknown[]): unknown {
  if (typeof fn !== "function") throw new TypeError(`${describeValue(fn)} is not a function`);
  return noteHidden(fn(...args), [fn, args]);
}
