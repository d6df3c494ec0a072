// Two handles to one object must count as the same value. The compiler routes comparisons here, and
// the collections of this thread are taught to keep one chosen handle for each object.

import { view } from "../heap/state.ts";
import { AddressTable } from "./caches/address-table.ts";
import { isMap, isSet } from "./copy/format.ts";
import { addressOf, type Handle, isHandle } from "./handle.ts";

/** Whether two values that are not the same JavaScript value are handles to one object. */
export function alias(a: unknown, b: unknown): boolean {
  return isHandle(a) && isHandle(b) && a.$address === b.$address && addressOf(a) === addressOf(b);
}

const chosen = new AddressTable<Handle>();

/** The same JavaScript value for every handle to one object. Other values come back as they are. */
export function canonical<T>(value: T): T {
  return typeof value === "object" && isHandle(value) ? (choose(value) as T) : value;
}

function choose(handle: Handle): Handle {
  const object = addressOf(handle);
  const first = chosen.lookUp(object) ?? chosen.keep(object, handle);
  first.$epoch = view.epoch;
  return first;
}

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** `wrap` gives a method or an arrow, since a built-in is no constructor. */
function replace(owner: object, name: string, wrap: (native: Method) => Method): void {
  const native = Reflect.get(owner, name) as Method | undefined;
  if (native === undefined) return; // It comes with a later version of Node.
  const replacement = wrap(native);
  Object.defineProperties(replacement, { name: { value: name }, length: { value: native.length } });
  Object.defineProperty(owner, name, { value: replacement });
}

export function teachCollectionsIdentity(): void {
  const keyed: [object, string[]][] = [
    [Map.prototype, ["get", "set", "has", "delete", "getOrInsert", "getOrInsertComputed"]],
    [WeakMap.prototype, ["get", "set", "has", "delete", "getOrInsert", "getOrInsertComputed"]],
    [Set.prototype, ["add", "has", "delete"]],
    [WeakSet.prototype, ["add", "has", "delete"]],
  ];
  for (const [prototype, names] of keyed) for (const name of names) replace(prototype, name, withCanonicalKey);
  for (const name of ["includes", "indexOf", "lastIndexOf"]) replace(Array.prototype, name, searchingByAddress);
  for (const name of SET_OPERATIONS) replace(Set.prototype, name, withCanonicalMembers);
  replace(Map, "groupBy", withCanonicalGroups);
  replace(Object, "is", (native) => (a, b) => native.call(Object, a, b) || alias(a, b));
  // The collector stamps a handle, and freezing it would not freeze its object anyway.
  replace(Object, "freeze", (native) => (value) => (isHandle(value) ? value : native.call(Object, value)));
}

function withCanonicalKey(native: Method): Method {
  return {
    method(this: unknown, key: unknown, value: unknown) {
      return native.call(this, canonical(key), value);
    },
  }.method;
}

function withCanonicalGroups(native: Method): Method {
  return {
    method(this: unknown, items: unknown, keyOf: unknown) {
      const canonicalKeyOf = (item: unknown, index: number): unknown => canonical((keyOf as Method)(item, index));
      return native.call(this, items, typeof keyOf === "function" ? canonicalKeyOf : keyOf);
    },
  }.method;
}

// biome-ignore format: a table
export const SET_OPERATIONS = [
  "union", "intersection", "difference", "symmetricDifference", "isSubsetOf", "isSupersetOf", "isDisjointFrom",
];

/** A Set or a Map has chosen handles already. Whatever else is like a set may give any. */
function withCanonicalMembers(native: Method): Method {
  return {
    method(this: unknown, other: unknown) {
      if (Object(other) !== other || isSet(other) || isMap(other)) return native.call(this, other);
      const { size, has, keys } = other as Record<string, Method>;
      if (typeof has !== "function" || typeof keys !== "function") return native.call(this, { size, has, keys });
      function* members(): Iterator<unknown> {
        for (const member of { [Symbol.iterator]: () => keys.call(other) as Iterator<unknown> })
          yield canonical(member);
      }
      return native.call(this, { size, has: (member: unknown) => has.call(other, member), keys: members });
    },
  }.method;
}

function searchingByAddress(native: Method): Method {
  return {
    method(this: unknown, wanted: unknown, ...from: unknown[]) {
      if (typeof wanted !== "object" || !isHandle(wanted)) return native.call(this, wanted, ...from);
      const items = Array.from(this as ArrayLike<unknown>, (item) => (alias(item, wanted) ? wanted : item));
      return native.call(items, wanted, ...from);
    },
  }.method;
}
