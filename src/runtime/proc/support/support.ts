// Everything that compiled code calls.

import { noteThrow } from "../../../diag/stacks/error-stacks.ts";
import { NONE } from "../../../mem/struct.ts";
import { EAGER } from "../../../sched/running/depth.ts";
import { awaitValue } from "../../../sched/running/native.ts";
import { currentG } from "../../../sched/running/park.ts";
import { atSafepoint, pause } from "../../../sched/running/safepoint.ts";
import { ENTER_LOCAL } from "../../../sched/running/spawn.ts";
import { pushValues } from "../../../sched/running/stack.ts";
import { thread } from "../../../sched/state.ts";
import { Cell } from "../../../values/cell.ts";
import {
  type AnyFunction,
  type Closure,
  type Code,
  closureOf,
  type Direct,
  defineStatic,
} from "../../../values/code.ts";
import { hasPrivateMembers } from "../../../values/copy/error-classes.ts";
import { hiddenValues, privateReaders } from "../../../values/local-roots.ts";
import { ENTER, SUSPENDED, type Suspended, save } from "../../../values/suspension.ts";
import { Cursor } from "./iteration.ts";
import { urgeOptimizer } from "./tier-up.ts";

export { holdThrow, releaseThrow, rethrowing, throwing } from "../../../diag/stacks/error-stacks.ts";
export { mendMessage } from "../../../diag/stacks/messages.ts";
export { urge } from "../../../gc/marking/urge.ts";
export { roomFor } from "../../../gc/pacing/exhaustion.ts";
export { itemsOf } from "../../../mem/built-ins.ts";
export { locks } from "../../../mem/lock.ts";
export { lockWasLeft } from "../../../mem/native-stack.ts";
export { race } from "../../../mem/race.ts";
export { callerAt, SCHEDULER } from "../../../sched/running/caller.ts";
export { base, EAGER, PAUSING } from "../../../sched/running/depth.ts";
export { adopt, awaitValue } from "../../../sched/running/native.ts";
export { mustDefer, mustPause, poll } from "../../../sched/running/safepoint.ts";
export { goAt as go, goClosureAt as goClosure, startingAt } from "../../../sched/running/spawn.ts";
export { DONE, nextItem, packedFor } from "../../../sync/channels/chan.ts";
export {
  nameCase,
  selectAmong as select,
  selectWithTimeout,
  timeout,
  trySelectAmong as trySelect,
} from "../../../sync/channels/select.ts";
export { spawnAt as spawn, spawnClosureAt as spawnClosure } from "../../../sync/groups/task.ts";
export { takesCaller } from "../../../values/code.ts";
export { isSharedClass } from "../../../values/containers/shared.ts";
export * from "../../../values/containers/slice-window.ts";
export { ITEMS_KEY } from "../../../values/data/array.ts";
export { itemPlace, placeBy, shortcut } from "../../../values/data/places.ts";
export { alias, canonical } from "../../../values/identity.ts";
export { CONSTANT, literal, optional, unnamed } from "../../../values/packed/shapes.ts";
export { outcomeOf, SUSPENDED, save } from "../../../values/suspension.ts";
export { namespaceOf } from "../modules/namespace.ts";
export * from "../warnings/lost-write.ts";
export { isStepped, mark, spare, takeSpared } from "./debugging.ts";
export * from "./functions.ts";
export * from "./handles.ts";
export { answerInLoop } from "./held.ts";
export { iterate, iterateAsync, keysOf, nextKey } from "./iteration.ts";
export * from "./language.ts";
export * from "./privates.ts";
export * from "./proofs.ts";
export { defineTwin, tailCall, tailMethod } from "./starts.ts";
export { defineStatic };

/** At an await that has blocked, or that must suspend although it has its `result`. */
export function suspend(depth: number, result: unknown, site: number, values: unknown[]): Suspended {
  if (depth !== 0) return suspendLater(depth, result, site, values);
  // No frame is outside this one, so it is the first to go onto the stack.
  pushValues(currentG(), site, values);
  return SUSPENDED;
}

/** The same, but `values` may change until the goroutine has unwound. */
export function suspendLater(depth: number, result: unknown, site: number, values: unknown[]): Suspended {
  if (result !== SUSPENDED) (depth >= EAGER ? awaitValue : pause)(result);
  return save(site, values);
}

/** At the safepoint of a loop. */
export function stop(site: number, values: unknown[]): Suspended {
  urgeOptimizer(site, values);
  atSafepoint();
  return save(site, values);
}

/** At the safepoint of an entry: the call itself becomes a frame. */
export function defer(
  depth: number,
  code: Code,
  closure: Closure | undefined,
  self: unknown,
  args: unknown[],
): Suspended {
  if (depth >= EAGER) awaitValue(undefined);
  else atSafepoint();
  if (code.body === undefined) return save(ENTER_LOCAL, [closure, self, ...args]);
  return save(ENTER, [code.id, self, ...(closure?.captures ?? []), ...args]);
}

/** For a function whose frames all have the same slots: adds the values that are live at its point `at`. */
export function fillFrame(frame: unknown[], values: unknown[], changes: number[][], at: number): Suspended {
  const isLive = new Uint8Array(values.length);
  for (let point = 0; point < at; point++) for (const slot of changes[point]) isLive[slot] ^= 1;
  for (let slot = 0; slot < values.length; slot++) frame.push(isLive[slot] === 0 ? undefined : values[slot]);
  return SUSPENDED;
}

/** A call that V8 drops, with its branch, until it has been made. */
export function asItIs(value: unknown): unknown {
  return value;
}

export function caught(error: unknown): unknown {
  if (thread.current !== NONE) noteThrow(error, thread.current);
  return error;
}

/** The closure whose body an awaited call can call directly. `hint` is the callee's `$direct`. */
export function directOf(fn: unknown, hint: Direct | undefined, text: string): Closure | Direct | undefined {
  return hint !== undefined && hint.fn === fn ? hint : searchDirect(fn, text);
}

function searchDirect(fn: unknown, text: string): Closure | undefined {
  if (typeof fn !== "function") throw new TypeError(`${text} is not a function`);
  const closure = closureOf(fn);
  return closure?.body === undefined ? undefined : closure;
}

export function cursorOf(source: unknown): Cursor {
  return new Cursor(source);
}

export function cell(name: string, sticky: boolean): Cell {
  return new Cell(name, sticky);
}

export function varCell(name: string, sticky: boolean): Cell {
  return Object.assign(new Cell(name, sticky), { local: undefined });
}

export function nextCell(last: Cell): Cell {
  const next = new Cell(last.name, last.sticky);
  next.local = last.value;
  return next;
}

export function exposePrivates(holder: object, read: (object: object) => unknown[]): void {
  privateReaders.set(holder, read);
  hasPrivateMembers.add(holder);
}

export function captures<O extends object>(owner: O, values: unknown[]): O {
  hiddenValues.set(owner, values);
  if (typeof owner === "function") hiddenValues.set((owner as AnyFunction).prototype, values);
  return owner;
}
