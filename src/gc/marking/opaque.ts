// The values that may keep a handle where no trace can find it.

import { types } from "node:util";
import { Cell } from "../../values/cell.ts";
import { closureOf } from "../../values/code.ts";
import { hiddenValues, localRoots, privateReaders } from "../../values/local-roots.ts";
import { traceLocal } from "./local-trace.ts";

const { getOwnPropertyDescriptor, getPrototypeOf, keys } = Object;
const { toString: sourceOf } = Function.prototype;

/** What the frames on the native stack hold. */
export interface Held {
  values: unknown[];
  /** Those of them that the program has in variables. */
  named: unknown[];
}

/** Node's objects lead to many closures of its own, so only a variable and its properties are taken for a package's container. */
export function mayHideHandles({ values, named }: Held): boolean {
  if (contentsOf(localRoots.lasting).some((value) => isOpaque(value) || hasForeignPrivates(getPrototypeOf(value))))
    return true;
  const isContainer = (value: object): boolean => isForeignClosure(value) || hasForeignPrivates(getPrototypeOf(value));
  if (contentsOf(named).some((value) => isContainer(value) || propertiesOf(value).some(isContainer))) return true;
  let found = false;
  const inspect = (object: object): void => {
    found ||= types.isProxy(object) || isOpaque(object);
  };
  traceLocal(values, () => {}, [], inspect);
  return found;
}

function isOrdinary(value: unknown): value is object {
  return Object(value) === value && !types.isProxy(value);
}

function contentsOf(variables: unknown[]): object[] {
  return variables.map((value) => (isOrdinary(value) && Cell.is(value) ? value.local : value)).filter(isOrdinary);
}

function propertiesOf(object: object): object[] {
  if (Array.isArray(object) || ArrayBuffer.isView(object) || types.isModuleNamespaceObject(object)) return [];
  return keys(object)
    .map((key) => getOwnPropertyDescriptor(object, key)?.value)
    .filter(isOrdinary);
}

function isOpaque(value: object): boolean {
  return types.isGeneratorObject(value) || types.isWeakMap(value);
}

/** By prototype. */
const verdicts = new WeakMap<object, boolean>();

/** Node's global classes, such as URL, have private fields too, and keep nothing of the program's there. */
function hasForeignPrivates(prototype: object | null): boolean {
  if (prototype === null || prototype === Object.prototype || types.isProxy(prototype)) return false;
  let verdict = verdicts.get(prototype);
  if (verdict !== undefined) return verdict;
  const owner = getOwnPropertyDescriptor(prototype, "constructor")?.value;
  const isForeign = typeof owner === "function" && closureOf(owner) === undefined && !privateReaders.has(prototype);
  verdict = isForeign && /this\.#/.test(sourceOf.call(owner)) && !isGlobal(owner);
  verdict ||= hasForeignPrivates(getPrototypeOf(prototype));
  verdicts.set(prototype, verdict);
  return verdict;
}

function isGlobal(owner: object): boolean {
  const name = getOwnPropertyDescriptor(owner, "name")?.value;
  return typeof name === "string" && Object.hasOwn(globalThis, name);
}

/** A package's function may have captured anything. */
function isForeignClosure(value: object): boolean {
  if (typeof value !== "function" || closureOf(value) !== undefined || hiddenValues.has(value)) return false;
  const source = sourceOf.call(value);
  return !source.startsWith("class") && !source.endsWith("[native code] }");
}
