// Loading the runtime costs several times as much as a small execution, and leaves V8 with cold code. So a thread loads it once,
// notes all that its top-level variables lead to before it has started, and puts that back for each seed.
// A test checks that a seed then takes the very steps that it takes in a new runtime.

import { types } from "node:util";

/** What scripts/as-function.ts makes of a bundle. */
export interface Loaded {
  start(): void;
  constants: unknown[];
  variables(): unknown[];
  /** What `reset` makes anew. */
  renewed(): unknown[];
  reset(variables: unknown[]): void;
}

type Owner = Record<PropertyKey, unknown>;

interface Noted {
  object: Owner;
  keys: PropertyKey[];
  values: unknown[];
}

// The runtime replaces some of these methods.
const { clear: clearMap, set: setInMap } = Map.prototype;
const { clear: clearSet, add: addToSet } = Set.prototype;

function whileLoggingWeakEntries<T>(
  action: () => T,
): [T, { to: unknown; add: (...args: never[]) => unknown; args: never[] }[]] {
  const [{ set }, { add }] = [WeakMap.prototype, WeakSet.prototype];
  const added: ReturnType<typeof whileLoggingWeakEntries>[1] = [];
  const logging = (original: (...args: never[]) => unknown) =>
    function (this: unknown, ...args: never[]): unknown {
      added.push({ to: this, add: original, args });
      return original.apply(this, args);
    };
  Object.assign(WeakMap.prototype, { set: logging(set) });
  Object.assign(WeakSet.prototype, { add: logging(add) });
  try {
    return [action(), added];
  } finally {
    Object.assign(WeakMap.prototype, { set });
    Object.assign(WeakSet.prototype, { add });
  }
}

export class Checkpoint {
  private readonly variables: unknown[];
  private readonly objects: Noted[] = [];
  /** A program may add to these. */
  private readonly classes: Noted[] = [];
  private readonly arrays: { array: unknown[]; items: unknown[] }[] = [];
  private readonly bytes: [bytes: Uint8Array, contents: Uint8Array][] = [];
  private readonly maps: [map: Map<unknown, unknown>, entries: [unknown, unknown][]][] = [];
  private readonly sets: [set: Set<unknown>, members: unknown[]][] = [];

  readonly loaded: Loaded;
  /** What loading has put into the weak collections, by their places in `renewed`. */
  private readonly weakEntries: [place: number, add: (this: unknown, ...args: never[]) => unknown, args: never[]][];

  /** `outside` has the objects that the runtime is given. */
  constructor(load: () => Loaded, outside: unknown[]) {
    const [loaded, added] = whileLoggingWeakEntries(load);
    const renewed = loaded.renewed();
    this.loaded = loaded;
    this.weakEntries = added.flatMap(({ to, add, args }) =>
      renewed.includes(to) ? [[renewed.indexOf(to), add, args]] : [],
    );
    this.variables = loaded.variables();
    const classes = loaded.constants.filter(
      (value) => typeof value === "function" && /^class\b/.test(`${value}`) && !(value.name in globalThis),
    );
    const prototypes = classes.map((owner) => (owner as Owner).prototype);
    const kinds = new Set([null, Object.prototype, ...prototypes]);
    const pending = new Set([...loaded.constants, ...this.variables]);
    const reach = (value: unknown): void => void pending.add(value);
    // A program may patch the runtime's classes.
    for (const owner of [...classes, ...prototypes] as Owner[]) {
      this.classes.push({ object: owner, keys: Object.keys(owner), values: [] });
      this.noteProperties(owner, () => {});
    }
    for (const value of pending) {
      if (typeof value !== "object" || value === null || types.isProxy(value) || outside.includes(value)) continue;
      if (Object.hasOwn(value, "constructor") || Object.isFrozen(value) || isFixed(value)) continue;
      if (!this.noteCollection(value, reach) && kinds.has(Object.getPrototypeOf(value)))
        this.noteProperties(value as Owner, reach);
    }
  }

  private noteCollection(value: object, reach: (value: unknown) => void): boolean {
    if (Array.isArray(value)) this.arrays.push({ array: value, items: [...value] });
    else if (types.isMap(value)) this.maps.push([value, [...value]]);
    else if (types.isSet(value)) this.sets.push([value, [...value]]);
    else if (ArrayBuffer.isView(value) && !types.isSharedArrayBuffer(value.buffer)) {
      const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      this.bytes.push([bytes, bytes.slice()]);
      return true;
    } else return false;
    for (const item of (value as unknown[]).values()) reach(item);
    return true;
  }

  private noteProperties(object: Owner, reach: (value: unknown) => void): void {
    const keys = Reflect.ownKeys(object).filter((key) => Object.getOwnPropertyDescriptor(object, key)?.writable);
    const values = keys.map((key) => object[key]);
    this.objects.push({ object, keys, values });
    values.forEach(reach);
  }

  restore(): void {
    this.loaded.reset(this.variables);
    const renewed = this.loaded.renewed();
    for (const [place, add, args] of this.weakEntries) add.apply(renewed[place], args);
    this.classes.forEach(dropAddedKeys);
    this.objects.forEach(restoreObject);
    this.arrays.forEach(restoreArray);
    for (const [bytes, contents] of this.bytes) bytes.set(contents);
    for (const [map, entries] of this.maps) {
      if (map.size > 0) clearMap.call(map);
      for (const entry of entries) setInMap.call(map, entry[0], entry[1]);
    }
    for (const [set, members] of this.sets) {
      if (set.size > 0) clearSet.call(set);
      for (const member of members) addToSet.call(set, member);
    }
  }
}

function dropAddedKeys({ object, keys }: Noted): void {
  for (const key of Object.keys(object)) if (!keys.includes(key)) delete object[key];
}

function restoreObject({ object, keys, values }: Noted): void {
  for (let i = 0; i < keys.length; i++) if (object[keys[i]] !== values[i]) object[keys[i]] = values[i];
}

function restoreArray({ array, items }: { array: unknown[]; items: unknown[] }): void {
  if (array.length !== items.length) array.length = items.length;
  for (let i = 0; i < items.length; i++) if (array[i] !== items[i]) array[i] = items[i];
}

/** Layouts, and the records of the runtime's own functions and sites. There are many, and they never change. */
function isFixed(value: object): boolean {
  return ["layout", "offsets", "storage", "captureNames", "functionName"].some((key) => Object.hasOwn(value, key));
}
