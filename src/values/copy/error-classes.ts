// An error keeps its class on another thread by a key that both threads know the class by.

import { ERROR_CLASSES } from "./format.ts";

const keys = new WeakMap<object, string>();
const prototypes = new Map<string, WeakRef<object>>();
const thisThread = Math.random().toString(36).slice(2);
const forgotten = new FinalizationRegistry<string>((key) => prototypes.delete(key));
let unnamed = 0;
/** By key: constructors that stand for a class which they keep to themselves, as Zod's do. Only a sample shows that class. */
const fronts = new Map<string, NewableFunction>();

/** Does nothing unless `value` is an error class. */
export function nameErrorClass(value: unknown, key: string): void {
  const prototype =
    typeof value === "function" ? Object.getOwnPropertyDescriptor(value, "prototype")?.value : undefined;
  if (prototype instanceof Error) name(prototype, key);
  else if (prototype !== undefined && key.endsWith("Error") && Object.hasOwn(value as object, Symbol.hasInstance))
    fronts.set(key, value as NewableFunction);
}

function name(prototype: object, key: string): void {
  if (!keys.has(prototype)) keys.set(prototype, key);
  prototypes.set(key, new WeakRef(prototype));
}

function nameClassBehind(key: string): void {
  const front = fronts.get(key);
  if (front === undefined) return;
  fronts.delete(key);
  const sample = attempt(() => Reflect.construct(front, []), undefined);
  if (sample instanceof Error && !ERROR_CLASSES.some((base) => sample.constructor === base))
    name(Object.getPrototypeOf(sample), key);
}

/** A class without a name gets one that only this thread knows. */
export function keyOfErrorClass(prototype: object): string {
  if (!keys.has(prototype))
    for (const [key, front] of fronts) if (front.name === prototype.constructor?.name) nameClassBehind(key);
  let key = keys.get(prototype);
  if (key === undefined) {
    key = `${thisThread}#${unnamed++}`;
    keys.set(prototype, key);
    prototypes.set(key, new WeakRef(prototype));
    forgotten.register(prototype, key);
  }
  return key;
}

export function errorPrototype(key: string): object | undefined {
  nameClassBehind(key);
  return prototypes.get(key)?.deref();
}

/** The prototypes of the program's classes that declare private members. */
export const hasPrivateMembers = new WeakSet<object>();

/** A copy cannot have private fields, so it gets the values of the getters that may read them. */
export function privateGetters(error: object): string[] {
  const names: string[] = [];
  for (let holder = Object.getPrototypeOf(error); holder !== null; holder = Object.getPrototypeOf(holder)) {
    if (!hasPrivateMembers.has(holder)) continue;
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(holder)))
      if (get !== undefined && !Object.hasOwn(error, name)) names.push(name);
  }
  return names;
}

/** Thrown by a send on a closed channel, and by a second close. */
export class ClosedChanError extends Error {
  static {
    ClosedChanError.prototype.name = "ClosedChanError";
    nameErrorClass(ClosedChanError, "gort#ClosedChanError");
  }
}

/** A getter or a constructor that throws is no reason to lose an error. */
export function attempt<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}
