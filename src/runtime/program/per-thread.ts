// Tells which module-level values every thread has its own of, where a program would be surprised by that.

import { types } from "node:util";
import type { ChangeInfo } from "../../compiler/output.ts";
import { traceLocal } from "../../gc/local-trace.ts";
import { printLine } from "../../mem/output.ts";
import { ThreadLocal } from "../../sched/operations.ts";
import { closureOf } from "../../values/code.ts";
import { isHandle } from "../../values/handle.ts";

/** The shared objects that this thread has published. They stay alive, so their addresses stay theirs. */
const published = new Set<number>();

export function notePublished(value: unknown): void {
  traceLocal([value], (handle) => published.add(handle.$address));
}

export function warnIfHoldsShared(file: string, name: string, value: unknown): void {
  if (types.isProxy(value) || value instanceof ThreadLocal) return;
  let own: string | undefined;
  traceLocal([value], (handle) => {
    if (!published.has(handle.$address)) own ??= handle.constructor.name;
  });
  if (own === undefined) return;
  printLine(
    `${file}: warning: every thread makes its own \`${name}\`, and its own ${own} inside it. ` +
      "Give that a module-level variable, or hold it in a Slice, a SharedMap or a Shared class.",
  );
}

export function warnOfChange({ place, name }: ChangeInfo): void {
  printLine(
    `${place}: warning: every thread has its own \`${name}\`, so other goroutines may not see this change. ` +
      "Share it with SharedMap, Slice or a Shared class, or say that it is per thread with threadLocal.",
  );
}

function isLocalObject(value: unknown): value is object {
  return Object(value) === value && !types.isProxy(value) && !isHandle(value) && !(value instanceof ThreadLocal);
}

/** Runs no getter of the program. For a computed key, the first property stands for all. */
function propertyOf(object: object, key: string | null): unknown {
  if (key === null && (Array.isArray(object) || ArrayBuffer.isView(object))) return Reflect.get(object, 0);
  return Object.getOwnPropertyDescriptor(object, key ?? Object.keys(object)[0])?.value;
}

/** A package's `set` or `add` may do anything, such as ask a server. */
function isCollection(object: object): boolean {
  if ([Array, Map, Set, WeakMap, WeakSet].some((kind) => object instanceof kind)) return true;
  return ArrayBuffer.isView(object) || closureOf(Object.getPrototypeOf(object)?.constructor ?? Object) !== undefined;
}

/** Whether following `path` from `root` stays among this thread's own objects, up to the one that changes. */
export function changesLocalObject(root: unknown, path: ChangeInfo["path"], isCall: boolean): boolean {
  let changed = root;
  for (const key of isCall ? path : path.slice(0, -1))
    changed = isLocalObject(changed) ? propertyOf(changed, key) : undefined;
  return isLocalObject(changed) && !Object.isFrozen(changed) && (!isCall || isCollection(changed));
}
