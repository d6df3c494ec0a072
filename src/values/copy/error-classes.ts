// An error keeps its class on another thread by a key that both threads know the class by.

const keys = new WeakMap<object, string>();
const prototypes = new Map<string, WeakRef<object>>();
const thisThread = Math.random().toString(36).slice(2);
const forgotten = new FinalizationRegistry<string>((key) => prototypes.delete(key));
let unnamed = 0;

/** Does nothing unless `value` is an error class. */
export function nameErrorClass(value: unknown, key: string): void {
  const prototype =
    typeof value === "function" ? Object.getOwnPropertyDescriptor(value, "prototype")?.value : undefined;
  if (!(prototype instanceof Error)) return;
  if (!keys.has(prototype)) keys.set(prototype, key);
  prototypes.set(key, new WeakRef(prototype));
}

/** A class without a name gets one that only this thread knows. */
export function keyOfErrorClass(prototype: object): string {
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
