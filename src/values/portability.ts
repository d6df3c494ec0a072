// Which values can leave their thread, and how closures and their variables do so.

import { types } from "node:util";
import { allocate } from "../heap/allocate.ts";
import { view } from "../heap/state.ts";
import { TYPE } from "../heap/types.ts";
import { lengthOf, newVector, slotOf, type Vector } from "../heap/vector.ts";
import { intOf, intWord } from "../heap/word.ts";
import { read, write } from "../mem/memory.ts";
import { RACE, race } from "../mem/race.ts";
import { at, type Ref, type Word } from "../mem/struct.ts";
import { upcalls } from "../mem/upcalls.ts";
import { AddressTable } from "./caches/address-table.ts";
import { CELL_TYPE, Cell, SharedCell, UNINITIALIZED } from "./cell.ts";
import { type AnyFunction, type Closure, closureOf, codeOf, hasProperties } from "./code.ts";
import { isConstant, kindOf } from "./constants.ts";
import { isAbortSignal, isSharedBinary } from "./copy/format.ts";
import { addressIn, isSharedData, viewOf } from "./data/view.ts";
import { decode, encode, encodeNumber, staticWord } from "./encoding.ts";
import { addressOf, decoders, Handle, isHandle, refresh } from "./handle.ts";
import { isWorthCopying } from "./strings.ts";

/** A value that cannot leave its thread, and the captured variables that lead to it. */
export interface Obstacle {
  value: unknown;
  path: string[];
}

/**
 * The program hands a value over `onPurpose`; a goroutine that is merely `suspended` must notice nothing.
 * A value is `loaded` if a module-level variable starts with it.
 */
export type Occasion = "onPurpose" | "suspended" | "loaded";

/** A chain of closures longer than this stays on its thread, and so off the native stack. */
const MAX_CLOSURE_DEPTH = 500;
let visit = 0;

export function findObstacle(value: unknown, occasion: Occasion): Obstacle | undefined {
  if (typeof value === "number" || (isHandle(value) && value.$epoch === view.epoch) || value === undefined)
    return undefined;
  visit = (visit + 1) | 0;
  return search(value, occasion, 0);
}

function search(value: unknown, occasion: Occasion, depth: number): Obstacle | undefined {
  switch (typeof value) {
    case "object":
      // A handle whose object is gone stays here, to throw when it is used.
      if (value === null || (isHandle(value) && refresh(value))) return undefined;
      if (Cell.is(value)) return searchCell(value, occasion, depth);
      return isPortableData(value, occasion) ? undefined : { value, path: [] };
    case "function":
      return searchFunction(value, occasion, depth);
    case "string":
      return occasion === "onPurpose" || isWorthCopying(value) ? undefined : { value, path: [] };
    case "symbol":
      return { value, path: [] };
    default:
      return undefined;
  }
}

function isPortableData(object: object, occasion: Occasion): boolean {
  const view = viewOf(object);
  if (view !== undefined) return refresh(view.handle);
  if (kindOf(object) !== undefined) return isConstant(object, occasion === "loaded", isPortableLeaf);
  if (types.isProxy(object) || Array.isArray(object) || Object.getPrototypeOf(object) === Object.prototype)
    return false;
  return (
    isSharedBinary(object) ||
    (isAbortSignal(object) && upcalls.encoders.mayMoveSignal(object, occasion === "onPurpose"))
  );
}

/** For what a constant holds. A function there may not lead back to it, so it may capture no plain data. */
function isPortableLeaf(value: unknown): boolean {
  if (typeof value !== "function") return !isAbortSignal(value) && search(value, "onPurpose", 0) === undefined;
  const isSimple = (capture: unknown): boolean =>
    typeof capture !== "function" &&
    (typeof capture !== "object" ||
      capture === null ||
      (Cell.is(capture) ? capture.shared !== undefined : kindOf(capture) === undefined));
  return (closureOf(value)?.captures.every(isSimple) ?? false) && searchFunction(value, "onPurpose", 0) === undefined;
}

function searchCell(cell: Cell, occasion: Occasion, depth: number): Obstacle | undefined {
  if (cell.shared !== undefined) return search(cell.shared, occasion, depth);
  if (cell.visit === visit) return undefined;
  cell.visit = visit;
  if (cell.local === UNINITIALIZED) return { value: cell, path: [] };
  const { local, sticky } = cell;
  if (cell.keepsConstants && typeof local === "object" && local !== null && kindOf(local) !== undefined)
    return { value: cell, path: [] };
  const held = search(local, occasion, depth);
  return held ?? (sticky && occasion !== "onPurpose" ? { value: cell, path: [] } : undefined);
}

function searchFunction(fn: object, occasion: Occasion, depth: number): Obstacle | undefined {
  const closure = closureOf(fn);
  if (closure === undefined) return { value: fn, path: [] };
  const { code, captures } = closure;
  if (code.value !== undefined) return undefined;
  if (hasProperties(fn)) return { value: fn, path: [] };
  if ((closure.shared !== undefined && refresh(closure.shared)) || closure.visit === visit) return undefined;
  if (code.make === undefined || depth > MAX_CLOSURE_DEPTH) return { value: fn, path: [] };
  closure.visit = visit;
  for (let i = 0; i < captures.length; i++) {
    const obstacle = search(captures[i], occasion, depth + 1);
    obstacle?.path.unshift(code.captureNames[i]);
    if (obstacle !== undefined) return obstacle;
  }
  return undefined;
}

/** Encodes a value in which findObstacle found nothing. */
export function encodePortable(value: unknown): Word {
  if (typeof value === "number") return encodeNumber(value);
  // Asking a handle whether it is anything else is slow, since its prototypes end in a proxy.
  if (value instanceof Handle) return addressOf(value);
  if (typeof value === "function") return encodeClosure(closureOf(value) as Closure);
  if (typeof value !== "object" || value === null) return encode(value, "");
  if (Cell.is(value)) return shareCell(value);
  const view = viewOf(value);
  if (view !== undefined) return addressIn(view) as Word;
  if (isAbortSignal(value)) return upcalls.encoders.encodeSignal(value);
  return isSharedBinary(value) ? upcalls.encoders.encodeBinary(value) : upcalls.encoders.encodeConstant(value);
}

export function shareCell(cell: Cell): Ref<"cell"> {
  if (cell.shared !== undefined) return addressOf(cell.shared);
  const shared = allocate(CELL_TYPE);
  const { local } = cell;
  if (RACE) race.variableShared(cell, shared);
  // The variable may hold a closure that captures it, so it is shared before its value is.
  cell.shared = new Handle(shared);
  cell.local = undefined;
  write(at(shared, SharedCell.value), encodePortable(local));
  return shared;
}

/** Keeps one function object on this thread for each closure in the heap, so that identity holds. */
const functions = new AddressTable<AnyFunction>();

function encodeClosure(closure: Closure): Word {
  const { code, captures, fn } = closure;
  if (code.value !== undefined) return staticWord(code.id);
  if (closure.shared !== undefined && refresh(closure.shared)) return closure.shared.$address;
  const vector = newVector(1 + captures.length, TYPE.closure);
  closure.shared = new Handle(vector);
  functions.keep(vector, fn as AnyFunction);
  write(slotOf(vector, 0), intWord(code.id));
  for (let i = 0; i < captures.length; i++) write(slotOf(vector, 1 + i), encodePortable(captures[i]));
  return vector;
}

decoders[TYPE.closure] = (vector: Vector) => {
  const known = functions.lookUp(vector);
  if (known !== undefined) return known;
  const captures: unknown[] = [];
  for (let i = 1; i < lengthOf(vector); i++) captures.push(decode(read(slotOf(vector, i))));
  const make = codeOf(intOf(read(slotOf(vector, 0)))).make as AnyFunction;
  const fn: AnyFunction = make(...captures);
  (closureOf(fn) as Closure).shared = new Handle(vector);
  return functions.keep(vector, fn);
};

decoders[TYPE.cell] = (shared: Ref<"cell">) => {
  const cell = new Cell("", false);
  cell.shared = new Handle(shared);
  return cell;
};

/** Names an obstacle for a message. */
export function describeObstacle({ value, path }: Obstacle, describe: (value: unknown) => string): string {
  let what = describe(value);
  if (value instanceof Cell) {
    what =
      value.local === UNINITIALIZED
        ? "a variable that is not initialized yet"
        : "a captured variable that may be given a local value";
  } else if (value instanceof Handle || isSharedData(value)) what += " that has been collected for want of retain()";
  else if (typeof value === "function" && hasProperties(value)) what += " with properties of its own";
  else if (typeof value === "string") what = "a long string that changes too often to copy";
  return path.length === 0
    ? what
    : `a function that captures ${path.map((name) => `\`${name}\``).join(", which captures ")}, ${what}`;
}
