// Finds the handles that a thread's JavaScript values hold. It reads data only: no getter, proxy
// trap or iterator of the program runs, except for some getters on the indexes of arrays.

import { types } from "node:util";
import { view as currentView } from "../../heap/state.ts";
import { lengthOf, type Vector } from "../../heap/vector.ts";
import { Cell } from "../../values/cell.ts";
import { Closure, closureOf, codes, hasProperties } from "../../values/code.ts";
import { copyHolding } from "../../values/constants.ts";
import { isMap, isSet } from "../../values/copy/format.ts";
import { viewOf } from "../../values/data/view.ts";
import { Handle, isHandle } from "../../values/handle.ts";
import { binaryHandles, hiddenValues, localRoots, privateReaders } from "../../values/local-roots.ts";
import { FIRST_PROGRAM_ID } from "../../values/numbering.ts";

const { forEach: forEachEntry } = Map.prototype;
const { forEach: forEachMember, add, has } = Set.prototype;
const { get: getWeakly } = WeakMap.prototype;
const { getOwnPropertyDescriptor, getPrototypeOf } = Object;
/** Whatever these lead to is not the program's own. */
const BOUNDARIES: unknown[] = [
  globalThis,
  process,
  Object.prototype,
  Function.prototype,
  Array.prototype,
  Object,
  Function,
  Array,
  Map,
  Set,
  Promise,
  Error,
];

/** Arrays of up to this length are checked for getters. */
let maxCheckedItems = 0;

/** Checking doubles the time of a root scan, so it begins only when the program has the means to define such a getter. */
export function noteProgramCode(code: string): void {
  if (/defineProperty|defineProperties|__defineGetter__/.test(code)) maxCheckedItems = 1024;
}

export function traceAllLocal(visit: (handle: Handle) => void): number {
  const { lasting, frames, held, retained, settled } = localRoots;
  const weakRoots = settled.map((weak) => weak.deref());
  return traceLocal([lasting, frames, held, retained, staticsWithFields()], visit, weakRoots);
}

/** The module-level classes and functions that have values of their own. */
function staticsWithFields(): object[] {
  const statics: object[] = [];
  for (let id = FIRST_PROGRAM_ID; id < codes.length; id++) {
    const value = codes[id]?.value;
    if (value !== undefined && (hasProperties(value) || privateReaders.has(value))) statics.push(value);
  }
  return statics;
}

/**
 * Calls `visit` for each handle that the roots lead to, and returns how many values it looked at. A constant or a
 * buffer is valid without its heap object, which in turn keeps it alive for V8. So `weakRoots` do not lead to those.
 */
export function traceLocal(
  roots: unknown[],
  visit: (handle: Handle) => void,
  weakRoots: unknown[] = [],
  inspect?: (object: object) => void,
): number {
  const seen = new Set<unknown>(BOUNDARIES);
  const pending: object[] = [roots];
  let count = 0;
  const reach = (value: unknown): void => {
    count++;
    if (typeof value === "object" ? value === null : typeof value !== "function") return;
    if (has.call(seen, value)) return;
    const view = viewOf(value as object);
    if (view !== undefined) return visit(view.handle);
    if (types.isProxy(value)) {
      inspect?.(value as object);
      reach(getWeakly.call(hiddenValues, value as object));
    } else if (inheritsFromHandle(value as object) && isHandle(value)) visit(value);
    else {
      inspect?.(value as object);
      add.call(seen, value);
      pending.push(value as object);
    }
  };
  for (let object = pending.pop(); object !== undefined; object = pending.pop()) {
    const counterpart = counterpartOf(object);
    if (counterpart !== undefined) visit(counterpart);
    if (inspect !== undefined || !isBareConstant(object)) expand(object, reach);
  }
  for (let object: object | undefined = weakRoots; object !== undefined; object = pending.pop()) expand(object, reach);
  return count;
}

/** A constant whose copy refers to nothing holds no handle, however large it is. */
function isBareConstant(object: object): boolean {
  const copy = copyHolding(object);
  return copy !== undefined && copy.$epoch >= currentView.epoch && lengthOf(copy.$address as Vector) === 0;
}

function counterpartOf(object: object): Handle | undefined {
  const isBinary = ArrayBuffer.isView(object) || getPrototypeOf(object) === SharedArrayBuffer.prototype;
  return isBinary ? getWeakly.call(binaryHandles, object) : copyHolding(object);
}

/** `instanceof` would ask a proxy among the prototypes. */
function inheritsFromHandle(object: object): boolean {
  let holder = getPrototypeOf(object);
  while (holder !== Handle.prototype) {
    if (holder === null || holder === Object.prototype || holder === Array.prototype || types.isProxy(holder))
      return false;
    holder = getPrototypeOf(holder);
  }
  return true;
}

function expand(object: object, reach: (value: unknown) => void): void {
  const prototype = getPrototypeOf(object);
  if (Cell.is(object)) reach(object.shared ?? object.local);
  else if (prototype === Closure.prototype) expandClosure(object as Closure, reach);
  else if (prototype === Array.prototype && Array.isArray(object)) expandArray(object, reach);
  else if (!ArrayBuffer.isView(object) && !types.isModuleNamespaceObject(object)) expandObject(object, reach);
}

function expandClosure(closure: Closure, reach: (value: unknown) => void): void {
  reach(closure.shared);
  for (const capture of closure.captures) reach(capture);
}

/** Asking how an item is defined takes many times as long as reading it, and nothing says whether an array has getters. */
function expandArray(array: unknown[], reach: (value: unknown) => void): void {
  const { length } = array;
  const isSparse = length > 2 ** 20 && !(length >> 1 in array);
  if (isSparse) expandObject(array, reach);
  else if (length <= maxCheckedItems) for (let i = 0; i < length; i++) reach(getOwnPropertyDescriptor(array, i)?.value);
  else {
    try {
      for (let i = 0; i < length; i++) reach(array[i]);
    } catch {
      expandObject(array, reach);
    }
  }
}

function expandObject(object: object, reach: (value: unknown) => void): void {
  if (typeof object === "function") {
    const closure = closureOf(object);
    if (closure?.code.value !== undefined && closure.code.id < FIRST_PROGRAM_ID) return;
    if (closure !== undefined) expandClosure(closure, reach);
  } else if (isMap(object)) {
    forEachEntry.call(object, (value, key) => {
      reach(key);
      reach(value);
    });
  } else if (isSet(object)) forEachMember.call(object, reach);

  for (const key of Reflect.ownKeys(object)) {
    // Reading an error's stack would format it.
    if (key !== "stack" || !types.isNativeError(object)) reach(getOwnPropertyDescriptor(object, key)?.value);
  }
  for (
    let holder = object;
    holder !== null && holder !== Object.prototype && !types.isProxy(holder);
    holder = getPrototypeOf(holder)
  ) {
    reach(getWeakly.call(privateReaders, holder)?.(object));
    reach(getWeakly.call(hiddenValues, holder));
    // A method can use the static fields of its class.
    if (holder !== object) reach(getOwnPropertyDescriptor(holder, "constructor")?.value);
  }
}
