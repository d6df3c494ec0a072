// The runtime's half of the proof that plain data is fresh and only read. The compiler says which parts
// of a value are new objects, and along which paths something escapes. No such path may end at one of them.

import { types } from "node:util";
import { type Freshness, PATH, type Path } from "../../../compiler/output.ts";
import { isTopLevel } from "../../../sched/running/loading.ts";
import { builtin } from "../../../values/code.ts";
import { contentsOf, copyHolding, kindOf, setState } from "../../../values/constants.ts";
import { hasMoreThanItems, isPlainObject, isSharedBinary } from "../../../values/copy/format.ts";
import { viewOf } from "../../../values/data/view.ts";
import { isHandle } from "../../../values/handle.ts";

/** Larger data stays on its thread, since each other thread would need a copy. */
const MAX_OBJECTS = 1 << 20;
/** JavaScript calls these by itself, with the object as `this`. */
const IMPLICIT_METHODS = ["toString", "valueOf", "toJSON", "then"];

interface Proof {
  freshness: Freshness;
  escapes: Path[];
  /** A method that was to make a new array has been called on something else than a string or an array. */
  isDoubted: boolean;
}

export function newProof(freshness: Freshness, escapes: Path[]): Proof {
  return { freshness, escapes, isDoubted: false };
}

// biome-ignore format: a table
const MAKERS: [object, string[]][] = [
  [globalThis, ["Array", "Map", "Set", "JSON", "Object", "structuredClone"]], [JSON, ["parse"]], [Array, ["from"]],
  [Object, ["keys", "values", "entries", "fromEntries"]], [String.prototype, ["split"]],
  [Array.prototype, ["slice", "filter", "map", "concat", "toSorted", "toReversed", "fill", "sort", "reverse"]],
];
const originals = MAKERS.flatMap(([owner, names]) =>
  names.map((name) => ({ owner, name, value: Reflect.get(owner, name) })),
);

/** An array with no methods of its own, unless the program has gone out of its way. */
function isOrdinaryArray(value: unknown): boolean {
  if (!Array.isArray(value) || types.isProxy(value) || Object.getPrototypeOf(value) !== Array.prototype) return false;
  return !originals.some(({ name }) => Object.hasOwn(value, name)) && !Object.hasOwn(value, "constructor");
}

export function receiving<T>(proof: Proof, receiver: T): T {
  if (typeof receiver !== "string" && !isOrdinaryArray(receiver)) proof.isDoubted = true;
  return receiver;
}

/** A new array that a read has made, such as a slice or an entry. It may escape, if its items may. */
class Copy {
  constructor(readonly items: readonly unknown[]) {}
}

const ESCAPES = Symbol("escapes");
const READS = /^(includes|indexOf|lastIndexOf|findIndex|findLastIndex|some|every|forEach|map|flatMap|has)$/;
const PICKS = /^(at|find|findLast|reduce|reduceRight)$/;
const COPIES = /^(slice|filter|concat|toSorted|toReversed|values)$/;

function entriesOf(object: object): Copy[] {
  if (object instanceof Copy) return entriesOf(object.items);
  const all = isPlainObject(object) ? Object.entries(object) : [...(object as Map<unknown, unknown>).entries()];
  return all.map((entry) => new Copy(entry));
}

function valuesOf(object: object): readonly unknown[] {
  if (object instanceof Copy) return object.items;
  if (Array.isArray(object)) return object;
  return isPlainObject(object) ? Object.values(object) : [...(object as Map<unknown, unknown>).values()];
}

function keysOf(object: object): unknown[] {
  return object instanceof Map || object instanceof Set ? [...object.keys()] : [];
}

/** What a method may give. */
function resultsOf(object: object, name: string): readonly unknown[] | typeof ESCAPES {
  if (name === PATH.any) return [new Copy(valuesOf(object))];
  if (isPlainObject(object as unknown)) return ESCAPES;
  if (READS.test(name)) return [];
  if (PICKS.test(name) || name === "get") return valuesOf(object);
  if (COPIES.test(name) || (object instanceof Copy && /^(sort|reverse)$/.test(name)))
    return [new Copy(valuesOf(object))];
  if (name === "keys" || name === "entries") return [new Copy(name === "keys" ? keysOf(object) : entriesOf(object))];
  return name === "join" ? [] : ESCAPES;
}

function stepFrom(object: object, step: string): readonly unknown[] | typeof ESCAPES {
  const name = step.slice(1);
  if (step.startsWith(PATH.call)) return resultsOf(object, name);
  if (step.startsWith(PATH.property)) {
    if (object instanceof Copy) return /^\d+$/.test(name) ? object.items : [];
    return [Object.getOwnPropertyDescriptor(object, name)?.value];
  }
  if (step === PATH.keys) return keysOf(object);
  if (step === PATH.entries) return [new Copy(entriesOf(object))];
  if (step === PATH.nothing) return [];
  const items =
    object instanceof Map && (step === PATH.items || step === PATH.copy) ? entriesOf(object) : valuesOf(object);
  return step === PATH.copy ? [new Copy(items)] : items;
}

/** Whether following `path` from its step `from` on keeps the `fresh` objects where they are. Any other value looks after itself. */
function isSafe(value: unknown, path: Path, from: number, fresh: Set<unknown>): boolean {
  if (typeof value !== "object" || !(value instanceof Copy || fresh.has(value))) return true;
  const next = from < path.length ? stepFrom(value as object, path[from]) : ESCAPES;
  if (next === ESCAPES) return value instanceof Copy && value.items.every((item) => isSafe(item, [], 0, fresh));
  return next.every((item) => isSafe(item, path, from + 1, fresh));
}

/** Undefined if the value holds an object that is not new, and could change. */
function freshObjects(root: unknown, freshness: Freshness): Set<unknown> | undefined {
  const fresh = new Set<unknown>();
  const pending: [unknown, Freshness][] = [[root, freshness]];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [object, known] = next;
    if (typeof object !== "object" || object === null || known === 0 || fresh.has(object)) continue;
    if (isHandle(object) || viewOf(object) !== undefined || isSharedBinary(object)) continue;
    const contents = types.isProxy(object) ? undefined : contentsOf(object, "proven");
    if (contents === undefined || fresh.add(object).size > MAX_OBJECTS) return undefined;
    if (Array.isArray(object) && hasMoreThanItems(object)) return undefined;
    const own = (name: string): unknown => Object.getOwnPropertyDescriptor(object, name)?.value;
    if (IMPLICIT_METHODS.some((name) => typeof own(name) === "function")) return undefined;
    const each = known === 1 ? 1 : known.each;
    if (each !== undefined) for (const item of contents) if (typeof item === "object") pending.push([item, each]);
    if (known !== 1) for (const [name, part] of known.parts ?? []) pending.push([own(name), part]);
  }
  return fresh;
}

/** What a module's top level makes is per thread, as is whatever captures it. */
export function proving<T>(proof: Proof, value: T): T {
  if (proof.isDoubted || isTopLevel() || originals.some(({ owner, name, value }) => Reflect.get(owner, name) !== value))
    return value;
  prove(value, proof.freshness, proof.escapes);
  return value;
}

/** For an argument that a goroutine starts with, which is portable or else its own copy. */
export function proveCopy(value: unknown, escapes: Path[]): void {
  if (typeof value === "object" && value !== null && kindOf(value) === undefined) prove(value, 1, escapes);
}

function prove(value: unknown, freshness: Freshness, escapes: Path[]): void {
  const fresh = freshObjects(value, freshness);
  if (fresh !== undefined && escapes.every((path) => isSafe(value, path, 0, fresh)))
    for (const object of fresh) setState(object as object, "proven");
}

/** For the argument of `Object.freeze`. */
export function freezing<T>(value: T): T {
  if (typeof value !== "object" || value === null || types.isProxy(value) || copyHolding(value) !== undefined)
    return value;
  const isPlain = Array.isArray(value) || isPlainObject(value);
  if (isPlain && kindOf(value) === undefined) setState(value, isTopLevel() ? "frozenWhileLoading" : "frozen");
  return value;
}

/** For `Object.freeze` as a callback. */
export const freeze = builtin(function freeze<T>(value: T): T {
  return Reflect.apply(Reflect.get(Object, "freeze"), Object, [freezing(value)]) as T;
});
