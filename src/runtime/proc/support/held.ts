// Reads the records that plain functions pass down to their loops. See compiler/loops/plan.ts.

import { types } from "node:util";
import { HELD } from "../../../compiler/output.ts";
import { answerFromLoop } from "../../../gc/marking/in-loop.ts";
import type { Held } from "../../../gc/marking/opaque.ts";
import { NONE, type Ref } from "../../../mem/struct.ts";
import { SCHEDULER } from "../../../sched/running/caller.ts";
import { SharedMap } from "../../../values/containers/shared-map.ts";
import { Slice } from "../../../values/containers/slice.ts";
import { isMap, isSet } from "../../../values/copy/format.ts";
import { viewOf } from "../../../values/data/view.ts";
import { Handle, isHandle } from "../../../values/handle.ts";

type Fields = Record<string, unknown>;
const { getOwnPropertyDescriptor, getPrototypeOf, keys } = Object;
const ITERATOR_PROTOTYPE = getPrototypeOf(getPrototypeOf([].values()));

export function answerInLoop(record: unknown): void {
  answerFromLoop(() => valuesIn(record));
}

/** A call that the compiler has not seen may give anything in place of a record. */
function callerOf(record: unknown): unknown {
  if (typeof record !== "object" || record === null || types.isProxy(record)) return undefined;
  return getOwnPropertyDescriptor(record, HELD.caller)?.value;
}

function valuesIn(innermost: unknown): Held | undefined {
  const records = new Set<Fields>();
  for (let record = innermost; record !== SCHEDULER; record = callerOf(record)) {
    if (record === undefined || records.has(record as Fields)) return undefined;
    records.add(record as Fields);
  }
  const { values, named }: Held = { values: [], named: [] };
  for (const record of records) {
    for (const key of keys(record)) {
      const [kind, value] = [key[0], record[key]];
      if (kind === HELD.source && !keepsNothingHidden(value)) return undefined;
      if (kind === HELD.store && value !== NONE) values.push(new Handle(value as Ref<string>));
      else if (kind !== HELD.caller) values.push(value);
      if (kind === HELD.value && key[1] !== "$") named.push(value);
    }
  }
  return { values, named };
}

/** Whether a for-of loop over this has no values but those that it leads to. An iterable of the program's may have any. */
function keepsNothingHidden(source: unknown): boolean {
  if (typeof source !== "object" || source === null) return typeof source !== "function";
  if (viewOf(source) !== undefined) return true;
  if (types.isProxy(source)) return false;
  if (isHandle(source)) return source instanceof Slice || source instanceof SharedMap;
  if (Array.isArray(source) || ArrayBuffer.isView(source) || isMap(source) || isSet(source)) return true;
  const prototype = getPrototypeOf(source);
  return prototype !== null && !types.isProxy(prototype) && getPrototypeOf(prototype) === ITERATOR_PROTOTYPE;
}
