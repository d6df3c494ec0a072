// What compiled code asks before a write that nothing could see if its object were a copy.

import { types } from "node:util";
import { isMap, isPlainObject, isSet } from "../../../values/copy/format.ts";
import { originOf } from "../../../values/data/origin.ts";
import { findObstacle } from "../../../values/portability.ts";
import { copies } from "../../../values/sending.ts";
import { warnOnce } from "./report.ts";

/** The arguments of a function that watches them, from its goroutine's start until it has looked. */
export const given = { args: undefined as unknown[] | undefined };

type Path = (string | null)[];

const ADVICE = {
  isGiven:
    "a copy of what the goroutine was given, and nothing reads it afterwards. Pass share(value) to it, or return the result.",
  isReceived: "a copy of what was sent, and nothing reads it afterwards. Send share(value), or send the result back.",
  isStored:
    "no longer what shared data holds, since storing it there has made a copy. Make it with share(value) first.",
};

interface Watch {
  name: string;
  question: keyof typeof ADVICE;
  isReported: boolean;
}

export function newWatch(name: string, question: Watch["question"]): Watch {
  return { name, question, isReported: false };
}

export function lostWrite(watch: Watch, place: string): void {
  if (watch.isReported) return;
  watch.isReported = true;
  warnOnce("lostWrite", place, place, () => `this write is lost: \`${watch.name}\` is ${ADVICE[watch.question]}`);
}

function isLocal(value: unknown): value is object {
  return (
    typeof value === "object" &&
    value !== null &&
    !types.isProxy(value) &&
    findObstacle(value, "onPurpose") !== undefined
  );
}

/** Runs no getter of the program. For a computed key, the first property stands for all. */
export function propertyOf(object: object, key: string | null): unknown {
  if (key === null && (Array.isArray(object) || ArrayBuffer.isView(object))) return Reflect.get(object, 0);
  if (key === null && (isMap(object) || isSet(object))) return object.values().next().value;
  return Object.getOwnPropertyDescriptor(object, key ?? Object.keys(object)[0])?.value;
}

/** A pattern may have taken the variable out of the copy. */
function isPartOf(copy: unknown, value: object): boolean {
  if (copy === value || !isLocal(copy)) return copy === value;
  return Array.isArray(copy)
    ? copy.slice(0, 8).includes(value)
    : isPlainObject(copy) && Object.values(copy).includes(value);
}

/** Whether `path` leads from `variable` to one of `roots` or a part of it, and not into anything shared. */
function leadsToCopy(roots: readonly unknown[], variable: unknown, path: Path): boolean {
  let isInside = false;
  let object = variable;
  for (let i = 0; isLocal(object); object = propertyOf(object, path[i++])) {
    for (let root = 0; root < roots.length; root++) isInside ||= isPartOf(roots[root], object);
    if (i === path.length) return isInside;
  }
  return false;
}

export function isGiven(variable: unknown, path: Path): boolean {
  return leadsToCopy(given.args as unknown[], variable, path);
}

export function forgetGiven(): void {
  given.args = undefined;
}

export function isReceived(variable: unknown, path: Path): boolean {
  return leadsToCopy([copies.lastReceived], variable, path);
}

export function isStored(variable: unknown): boolean {
  return originOf(variable) !== 0;
}
