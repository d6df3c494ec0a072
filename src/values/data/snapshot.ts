// Plain, local copies of shared data.

import { types } from "node:util";
import { plainView, Shared } from "../containers/shared.ts";
import { SharedMap } from "../containers/shared-map.ts";
import { Slice } from "../containers/slice.ts";
import { binaryClassOf, define, isBinary, isPlainObject, isSharedBinary, newView } from "../copy/format.ts";
import { viewTargets } from "../copy/freeze.ts";
import { isHandle } from "../handle.ts";
import { canonical } from "../identity.ts";
import { viewOf } from "./view.ts";

type Convert = (value: unknown) => unknown;
/** An empty copy, and how to fill it. */
type Blank = [copy: object, fill: (convert: Convert) => void];

/** Copies what `blankFor` knows, down to `maxDepth`, with its cycles and aliases and without recursion. */
function copyGraph(root: unknown, blankFor: (object: object) => Blank | undefined, maxDepth = Infinity): unknown {
  const copies = new Map<unknown, object>();
  const pending: [fill: Blank[1], depth: number][] = [];
  let depth = -1;
  const convert: Convert = (given) => {
    if (typeof given !== "object" || given === null) return given;
    const value = canonical(given);
    const known = copies.get(value);
    const blank = known === undefined && depth < maxDepth ? blankFor(value) : undefined;
    if (blank === undefined) return known ?? value;
    copies.set(value, blank[0]);
    pending.push([blank[1], depth + 1]);
    return blank[0];
  };
  const copy = convert(root);
  for (let i = 0; i < pending.length; i++) {
    depth = pending[i][1];
    pending[i][0](convert);
  }
  return copy;
}

function blankForShared(object: object): Blank | undefined {
  const view = viewOf(object);
  if (view === undefined) return undefined;
  const plain = view.newPlain();
  return [plain, (convert) => view.copyInto(plain, convert)];
}

function blankForMap(entries: Iterable<[unknown, unknown]>): Blank {
  const map = new Map();
  return [map, (convert) => [...entries].forEach(([key, value]) => void map.set(convert(key), convert(value)))];
}

function blankForProperties(copy: object, source: object): Blank {
  const fill = (convert: Convert): void => {
    for (const key of Reflect.ownKeys(source)) {
      if (Object.prototype.propertyIsEnumerable.call(source, key))
        define(copy, key, convert(Reflect.get(source, key)), true);
    }
  };
  return [copy, fill];
}

function blankForContainer(object: object): Blank | undefined {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Array.prototype) return blankForProperties(new Array((object as unknown[]).length), object);
  if (prototype === Map.prototype) return blankForMap(object as Map<unknown, unknown>);
  if (prototype !== Set.prototype)
    return isPlainObject(object) ? blankForProperties(Object.create(prototype), object) : undefined;
  const set = new Set();
  return [set, (convert) => (object as Set<unknown>).forEach((member) => void set.add(convert(member)))];
}

function blankForHandle(handle: object): Blank | undefined {
  if (handle instanceof SharedMap) return blankForMap(handle);
  if (handle instanceof Slice) return blankForContainer([...handle]);
  return handle instanceof Shared ? blankForProperties({}, plainView(handle)) : undefined;
}

function copyOfLeaf(object: object): object | undefined {
  if (isBinary(object) || isSharedBinary(object)) {
    const binary = viewTargets.get(object) ?? object;
    const view = ArrayBuffer.isView(binary) ? binary : new Uint8Array(binary as ArrayBuffer);
    const { buffer } = new Uint8Array(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    return view === binary ? newView(binaryClassOf(view), buffer, 0, view.byteLength) : buffer;
  }
  if (types.isDate(object)) return new Date(object.getTime());
  return object instanceof URL ? new URL(object.href) : undefined;
}

function blankForAny(object: object): Blank | undefined {
  const blank = blankForShared(object) ?? (isHandle(object) ? blankForHandle(object) : blankForContainer(object));
  const leaf = blank === undefined ? copyOfLeaf(object) : undefined;
  return leaf === undefined ? blank : [leaf, () => {}];
}

/** A deep, plain, local copy. Channels, locks, functions and errors inside it stay what they are. */
export function snapshot<T>(value: Slice<T>): T[];
export function snapshot<K extends string | number, V>(value: SharedMap<K, V>): Map<K, V>;
export function snapshot<T>(value: T): T;
export function snapshot(value: unknown): unknown {
  return copyGraph(value, blankForAny);
}

/** The same for shared data and the plain containers around it alone. */
export function withPlainData<T>(value: T): T {
  return copyGraph(value, (object) => blankForShared(object) ?? blankForContainer(object)) as T;
}

/** For `inspect`, which shows what this returns. */
export function showShared(this: object, depth: number | null): unknown {
  return copyGraph(this, blankForShared, Math.max(0, (depth ?? Infinity) + 1));
}
