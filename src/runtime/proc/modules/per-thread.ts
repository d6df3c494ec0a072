// Tells which module-level values every thread has its own of, where a program would be surprised by that.

import { types } from "node:util";
import type { ChangeInfo } from "../../../compiler/output.ts";
import { traceLocal } from "../../../gc/marking/local-trace.ts";
import { isDataType, TYPE, typeNames, typeOf } from "../../../heap/types.ts";
import { ThreadLocal } from "../../../sched/running/operations.ts";
import { closureOf } from "../../../values/code.ts";
import { isSharedBinary } from "../../../values/copy/format.ts";
import { isSharedData } from "../../../values/data/view.ts";
import { isHandle } from "../../../values/handle.ts";
import { propertyOf } from "../warnings/lost-write.ts";
import { warnOnce } from "../warnings/report.ts";
import type { Variable } from "../warnings/split-state.ts";

/** The shared objects that this thread has published. They stay alive, so their addresses stay theirs. */
const published = new Set<number>();

export function notePublished(value: unknown): void {
  traceLocal([value], (handle) => published.add(handle.$address));
}

export function warnIfHoldsShared({ key, name, place, holder }: Variable): void {
  if (types.isProxy(holder) || holder instanceof ThreadLocal) return;
  let own: string | undefined;
  traceLocal([holder], (handle) => {
    if (published.has(handle.$address) || typeOf(handle.$address) === TYPE.copy) return;
    own ??= isDataType(handle.$address) ? "shared data" : typeNames[typeOf(handle.$address)];
  });
  if (own === undefined) return;
  const text = `every thread makes its own \`${name}\`, and its own ${own} inside it. Make the whole with share(value), or give that a module-level variable.`;
  warnOnce("splitState", key, place, () => text);
}

function isLocalObject(value: unknown): value is object {
  if (Object(value) !== value || types.isProxy(value) || isSharedData(value) || isSharedBinary(value)) return false;
  return !isHandle(value) && !(value instanceof ThreadLocal);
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
