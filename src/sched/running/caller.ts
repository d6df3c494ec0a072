// A plain function whose loops may answer the collector takes a record of what its callers hold, as a last argument.
// See compiler/loops/plan.ts. The scheduler holds nothing, and is where a whole chain of records ends.

import { type AnyFunction, closureOf, NO_SLOT } from "../../values/code.ts";
import { PAUSING } from "./depth.ts";

export const SCHEDULER = Object.freeze({ scheduler: true });
/** As in compiler/output.ts. */
const CALLER_SLOT = 6;

/** For a body: the outermost has no caller but the scheduler, whichever function called it before it was resumed. */
export function callerAt(depth: number, given?: object): object | undefined {
  return (depth & ~PAUSING) === 0 ? SCHEDULER : given;
}

export function callerSlotOf(fn: AnyFunction): number {
  const slot = closureOf(fn)?.code.callerSlot ?? NO_SLOT;
  return slot === NO_SLOT && Reflect.get(fn, "$takesCaller") === fn ? CALLER_SLOT : slot;
}

export function withCaller(args: unknown[], slot: number, caller: object | undefined): unknown[] {
  if (args.length > slot || caller === undefined) return args;
  const all = args.slice();
  while (all.length < slot) all.push(undefined);
  all.push(caller);
  return all;
}
