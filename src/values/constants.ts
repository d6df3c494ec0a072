// Plain data that cannot change. It leaves its thread as a copy in the heap, which each thread reads
// once, and a value inside it as that copy and a number. So identity holds on each thread.
//
// An object can be a constant in three ways, and all that it holds must be portable too:
//
//   - the program has frozen it. A package's frozen object is not, as each thread has its own of those;
//   - the compiler has proved that it is fresh and only read;
//   - it is part of the frozen copy in a shared field or variable.
//
// A goroutine takes constants along. Sending one copies it, as any plain data.

import { TYPE, typeOf } from "../heap/types.ts";
import { newVector, slotOf, type Vector } from "../heap/vector.ts";
import { intOf, intWord, isPointer } from "../heap/word.ts";
import { read, write } from "../mem/memory.ts";
import type { Word } from "../mem/struct.ts";
import { isPlainObject } from "./copy/format.ts";
import { Handle, refresh } from "./handle.ts";
import { Stamp } from "./stamp.ts";

/** What a module's top level has frozen is per thread, unless it is the value of a variable. */
export type Kind = "frozen" | "frozenWhileLoading" | "proven";

/** An object's place in a copy. `depth` counts the copies that lead on from that one. */
export interface Published {
  kind: Kind;
  copy: Handle<"vector">;
  index: number;
  depth: number;
}

type State = Kind | Published | undefined;

class Constant extends Stamp {
  #state: State;

  constructor(object: object, state: State) {
    super(object);
    this.#state = state;
  }

  static of(object: object): State {
    return #state in object ? object.#state : undefined;
  }

  static set(object: object, state: State): void {
    if (#state in object) object.#state = state;
    else if (Object.isExtensible(object)) new Constant(object, state);
  }
}

export const setState = Constant.set;

export function kindOf(object: object): Kind | undefined {
  const state = Constant.of(object);
  return typeof state === "object" ? state.kind : state;
}

/** The handle may be out of date. */
export function copyHolding(object: object): Handle | undefined {
  const state = Constant.of(object);
  return typeof state === "object" ? state.copy : undefined;
}

export function placeOf(object: object): Published | undefined {
  const state = Constant.of(object);
  return typeof state === "object" && refresh(state.copy) ? state : undefined;
}

/** Reading a copy reads those that it leads to, on the native stack. */
const MAX_DEPTH = 100;

/** The values in an object, or undefined if a copy of it would differ in any way. */
export function contentsOf(object: object, kind: Kind): unknown[] | undefined {
  const prototype = Object.getPrototypeOf(object);
  const isArray = prototype === Array.prototype && Array.isArray(object);
  if (kind === "proven") {
    if (isArray) return object;
    if (prototype === Map.prototype) return [...(object as Map<unknown, unknown>)].flat();
    if (prototype === Set.prototype) return [...(object as Set<unknown>)];
  } else if (!Object.isFrozen(object)) return undefined;
  if (!isArray && (!isPlainObject(object) || Array.isArray(object))) return undefined;
  const keys = Reflect.ownKeys(object);
  if (isArray && keys.pop() !== "length") return undefined;
  const values: unknown[] = [];
  for (const key of keys) {
    const { value, enumerable, writable } = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
    if (typeof key === "symbol" || !enumerable || writable === undefined) return undefined;
    values.push(value);
  }
  return values;
}

/** Whether an object is a constant. `isPortable` is for the other objects and functions that it holds. */
export function isConstant(root: object, isLoading: boolean, isPortable: (leaf: unknown) => boolean): boolean {
  if (kindOf(root) === undefined) return false;
  if (placeOf(root) !== undefined) return true;
  const seen = new Set([root]);
  let isWhole = true;
  for (const object of seen) {
    const kind = kindOf(object) as Kind;
    if (kind === "frozenWhileLoading" && !isLoading) return false;
    const contents = contentsOf(object, kind);
    isWhole = contents !== undefined;
    for (let i = 0; isWhole && i < (contents as unknown[]).length; i++) {
      const value = (contents as unknown[])[i];
      if (typeof value !== "object" || value === null) isWhole = typeof value === "number" || isPortable(value);
      else if (kindOf(value) === undefined) isWhole = isPortable(value);
      else if (placeOf(value) === undefined) seen.add(value);
      else isWhole = (placeOf(value) as Published).depth < MAX_DEPTH;
    }
    if (!isWhole) break;
  }
  // It would be walked again at every suspension.
  if (!isWhole) setState(root, undefined);
  return isWhole;
}

const [COPY, INDEX, DEPTH, IS_PROVEN] = [0, 1, 2, 3];

export function encodePlace({ kind, copy, index, depth }: Published): Word {
  const node = newVector(4, TYPE.constant);
  write(slotOf(node, COPY), copy.$address);
  write(slotOf(node, INDEX), intWord(index));
  write(slotOf(node, DEPTH), intWord(depth));
  write(slotOf(node, IS_PROVEN), intWord(kind === "proven" ? 1 : 0));
  return node;
}

export function decodePlace(node: Vector): Published {
  const [index, depth, isProven] = [INDEX, DEPTH, IS_PROVEN].map((slot) => intOf(read(slotOf(node, slot))));
  return {
    kind: isProven === 1 ? "proven" : "frozen",
    copy: new Handle(read(slotOf(node, COPY)) as Vector),
    index,
    depth,
  };
}

/** A number that is the same for all words that stand for one constant, or zero for any other word. */
export function constantKey(word: Word): number {
  if (!isPointer(word) || typeOf(word) !== TYPE.constant) return 0;
  return read(slotOf(word as Vector, COPY)) / 2 + 2 ** 29 * intOf(read(slotOf(word as Vector, INDEX)));
}
