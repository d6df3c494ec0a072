// The JavaScript values on this thread from which the collector looks for handles.

import { closureOf } from "./code.ts";
import { holdWeakly, viewOf } from "./data/view.ts";
import { addressOf, Handle } from "./handle.ts";

export const localRoots = {
  /** Module-level values, and whatever else lasts as long as the thread. */
  lasting: [] as unknown[],
  /** For a heap dump: the names of those that are variables. */
  names: [] as string[],
  /** The frames of pinned goroutines, by the slot that each goroutine holds. */
  frames: [undefined] as (unknown[][] | undefined)[],
  /** While a loop of a plain function answers the collector: the values on the native stack. */
  held: [] as unknown[],
  retained: new Set<{ object: object }>(),
  /** Results that were handed to native promises, for as long as V8 keeps them. */
  settled: [] as WeakRef<object>[],
};

/** By class prototype, or by class for static fields: reads the private fields that the class declares. */
export const privateReaders = new WeakMap<object, (object: object) => unknown[]>();
/** What an object holds out of sight: the variables that its methods capture, or the source of an iterator or of a pattern's view. */
export const hiddenValues = new WeakMap<object, unknown[]>();

/** The heap object for each SharedArrayBuffer or view that has one. */
export const binaryHandles = new WeakMap<object, Handle>();

/** Roots an object that is kept where the collector cannot look. Call the result to release it. */
export function retain(object: object): () => void {
  if (Object(object) !== object) throw new TypeError(`retain needs an object, not ${String(object)}`);
  if (object instanceof Handle) addressOf(object);
  const entry = { object };
  localRoots.retained.add(entry);
  return () => {
    localRoots.retained.delete(entry);
  };
}

/** A use of `object`: it is not collected or finalized before the goroutine gets here. */
export function keepAlive(object: object): void {
  if (object instanceof Handle) addressOf(object);
}

/** A native promise hides its result, and `Promise.all` may hold the only reference to it for long. */
export function rootWeakly(value: unknown): void {
  const mayHoldHandles =
    typeof value === "function" ? closureOf(value) !== undefined : typeof value === "object" && value !== null;
  if (!mayHoldHandles) return;
  const weak = new WeakRef(value as object);
  const view = viewOf(value as object);
  if (view !== undefined) holdWeakly(view, weak);
  if (localRoots.settled.push(weak) >= pruneAt) {
    localRoots.settled = localRoots.settled.filter((weak) => weak.deref() !== undefined);
    pruneAt = 2 * localRoots.settled.length + 1024;
  }
}
let pruneAt = 1024;
