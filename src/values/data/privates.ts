// The #private fields of a shared instance are one more shared object, under a key that the program cannot see.

import { hiddenValues } from "../local-roots.ts";

export const PRIVATES_KEY = "\0#";
export type Privates = Record<string, unknown>;

/** By class prototype: gives the private fields that an ordinary instance has from that class. */
export const privatesReaders = new WeakMap<object, (instance: object) => Privates>();

/** A snapshot is made without its constructor, so it has none of its own either. */
const ofSnapshots = new WeakMap<object, Privates>();

export function givePrivates(snapshot: object, privates: Privates): void {
  ofSnapshots.set(snapshot, privates);
  hiddenValues.set(snapshot, [privates]);
}

export function privatesOfSnapshot(snapshot: object): Privates | undefined {
  return ofSnapshots.get(snapshot);
}

/** Of an instance that is not shared. Undefined if its classes declare none. */
export function readPrivates(instance: object): Privates | undefined {
  if (ofSnapshots.has(instance)) return ofSnapshots.get(instance);
  let all: Privates | undefined;
  for (let holder = Object.getPrototypeOf(instance); holder !== null; holder = Object.getPrototypeOf(holder)) {
    const read = privatesReaders.get(holder);
    if (read !== undefined) all = { ...read(instance), ...all };
  }
  return all;
}
