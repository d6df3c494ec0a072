// A handle is the JavaScript object through which one thread uses one heap object.
//
// Each scan of a thread's roots starts a new epoch and stamps it on every handle that it reaches.
// A handle with an older stamp was somewhere that the collector cannot look, so before its address
// is used, the collector is asked whether the object has survived for some other reason.

import { inspect } from "node:util";
import { view } from "../heap/state.ts";
import { typeOf } from "../heap/types.ts";
import type { Ref, Word } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { specialize } from "./specialize.ts";

export class Handle<K extends string = string> {
  /** @internal */
  declare $address: Ref<K>;
  /** @internal */
  declare $epoch: number;

  constructor(address: Ref<K>) {
    this.$address = address;
    this.$epoch = view.epoch;
  }
}

export function hidden(value: unknown): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

// A property that is not a declared field would be set on one handle only, and be lost. Stores of
// unknown properties run up the prototype chain into this trap; the three names below stop short of it.
const undeclaredFields: ProxyHandler<object> = {
  get(target, key, receiver) {
    refuseIndex(receiver, key, "get(i)");
    return Reflect.get(target, key, receiver);
  },
  set(_target, key, _value, receiver) {
    refuseIndex(receiver, key, "set(i, value)");
    throw new TypeError(`${receiver.constructor.name} has no field ${String(key)}: only declared fields are shared`);
  },
};

/** The classes whose items a program may try to reach with brackets. */
export const indexedClasses: (abstract new (...args: never[]) => object)[] = [];

function refuseIndex(receiver: object, key: string | symbol, method: string): void {
  if (typeof key !== "string" || String(Number(key)) !== key) return;
  const owner = indexedClasses.find((indexed) => receiver instanceof indexed);
  if (owner !== undefined) throw new TypeError(`a ${owner.name} cannot be indexed with [${key}]: use its ${method}`);
}

Object.setPrototypeOf(Handle.prototype, new Proxy({}, undeclaredFields));
Object.defineProperties(Handle.prototype, {
  $address: hidden(undefined),
  $epoch: hidden(-1),
  // biome-ignore lint/suspicious/noThenProperty: every value that an async function returns is asked for it
  then: hidden(undefined),
  toJSON: hidden(() => ({})),
  [inspect.custom]: hidden(function (this: Handle) {
    return `${this.constructor.name} {}`;
  }),
});

/** The prototype of a handle is an instance of Handle too, but has no address. */
export function isHandle(value: unknown): value is Handle {
  try {
    return value instanceof Handle && value.$address !== undefined;
  } catch {
    return false; // It is a revoked proxy, or one whose trap throws.
  }
}

export function addressOf<K extends string>(handle: Handle<K>): Ref<K> {
  return handle.$epoch === view.epoch ? handle.$address : revalidate(handle);
}

/** Brings a handle up to date, and returns false if its object is gone. */
export function refresh(handle: Handle): boolean {
  if (handle.$epoch === view.epoch) return true;
  if (!isHandle(handle) || !upcalls.collector.revive(handle.$address, handle.$epoch)) return false;
  handle.$epoch = view.epoch;
  return true;
}

export function revalidate<K extends string>(handle: Handle<K>): Ref<K> {
  if (!isHandle(handle)) {
    throw new TypeError("a method of a shared object was called on something else");
  }
  if (refresh(handle)) return handle.$address;
  throw new ReferenceError(
    `this ${handle.constructor.name} has been collected: it was kept only where the collector cannot look, ` +
      "such as a native callback, promise or generator. Call retain() on it first.",
  );
}

type Decoder = (object: never) => unknown;

/** By type: the JavaScript value for a heap object. */
export const decoders: Decoder[] = [];

export function decodeObject(object: Word): unknown {
  return (decoders[typeOf(object)] ?? notImportedHere)(object as never);
}

export function notImportedHere(): never {
  throw new ReferenceError(
    "this value comes from a module that this thread does not have, because its import() is unfinished or has failed. " +
      "Share its functions and classes after the import, and not from its top level.",
  );
}

/** Makes objects of `type` appear as instances of `handleClass`, without running its constructor. */
export function defineHandle<H extends Handle>(
  type: number,
  handleClass: { name: string; prototype: H },
): (address: number) => H {
  // A stack trace names a method after the constructor of its receiver.
  const name = JSON.stringify(handleClass.name);
  const wrap = specialize<(address: number) => H>(
    { view, prototype: handleClass.prototype },
    `(() => {
      const Wrapper = { ${name}: function (address) { this.$address = address; this.$epoch = view.epoch; } }[${name}];
      Wrapper.prototype = prototype;
      return (address) => new Wrapper(address);
    })()`,
  );
  decoders[type] = wrap;
  return wrap;
}

/** A subclass would turn back into its parent on its way to another thread. */
export function forbidSubclass(target: { name: string }, allowed: { name: string }): void {
  if (target === allowed) return;
  throw new TypeError(`${target.name} cannot extend ${allowed.name}: keep one in a field of a Shared class instead`);
}

/** Whatever remembers objects without keeping them alive. Each is told which have survived a cycle. */
export const weakHolders: { keepOnly(survives: (object: number) => boolean): void }[] = [];
