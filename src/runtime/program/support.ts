// Everything that compiled code calls.

import { noteThrow } from "../../diag/error-stacks.ts";
import { NONE } from "../../mem/struct.ts";
import { EAGER } from "../../sched/depth.ts";
import { awaitValue, promised } from "../../sched/native.ts";
import { atSafepoint, pause } from "../../sched/safepoint.ts";
import { ENTER_LOCAL } from "../../sched/spawn.ts";
import { thread } from "../../sched/state.ts";
import { Cell } from "../../values/cell.ts";
import {
  type AnyFunction,
  attach,
  type Body,
  Closure,
  type Code,
  closureOf,
  codes,
  type Direct,
  defineStatic,
  methodsOf,
} from "../../values/code.ts";
import { hasPrivateFields, nameErrorClass } from "../../values/copy/error-classes.ts";
import { specialize } from "../../values/handle.ts";
import { hiddenValues, privateReaders } from "../../values/local-roots.ts";
import { ENTER, SUSPENDED, type Suspended, save } from "../../values/suspension.ts";
import { Cursor } from "./iteration.ts";
import { rename } from "./language.ts";
import { urgeOptimizer } from "./tier-up.ts";

export { holdThrow, releaseThrow, rethrowing, throwing } from "../../diag/error-stacks.ts";
export { roomFor } from "../../gc/exhaustion.ts";
export { base, EAGER, PAUSING } from "../../sched/depth.ts";
export { adopt, awaitValue } from "../../sched/native.ts";
export { mustDefer, mustPause, poll } from "../../sched/safepoint.ts";
export { goAt as go } from "../../sched/spawn.ts";
export { DONE, nextItem } from "../../sync/chan.ts";
export { nameCase, selectAmong as select, trySelectAmong as trySelect } from "../../sync/select.ts";
export { spawnAt as spawn } from "../../sync/task.ts";
export { alias, canonical } from "../../values/identity.ts";
export { isSharedClass, plainView } from "../../values/shared.ts";
export { resumed, SUSPENDED, save } from "../../values/suspension.ts";
export * from "./handles.ts";
export { iterate, iterateAsync, keysOf, nextKey } from "./iteration.ts";
export * from "./language.ts";
export { defineStatic };

/** At an await that has blocked, or that must suspend although it has its `result`. */
export function suspend(depth: number, result: unknown, site: number, values: unknown[]): Suspended {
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

export function stamp(fn: AnyFunction, code: Code, captures: unknown[]): AnyFunction {
  return attach(fn, new Closure(code, fn, captures, undefined));
}

export function defineFactory(code: Code, make: AnyFunction): AnyFunction {
  code.make = make;
  return make;
}

export function defineBody(code: Code, body: Body): Body {
  rename(body, code.title);
  code.body = body;
  code.make = (...captures) => asyncClosure(code, captures);
  for (const site of code.sites) site.body = body;
  return body;
}

function wrapperFor(closure: Closure): AnyFunction {
  const { code } = closure;
  if (code.wrap === undefined) {
    const key = JSON.stringify(code.name);
    const params = Array.from({ length: code.arity }, (_, i) => `p${i}`);
    code.wrap = specialize(
      { promised },
      `(closure) => ({ ${key}(${params}) { return promised(closure.body, this, arguments, closure); } })[${key}]`,
    );
  }
  return (code.wrap as (closure: Closure) => AnyFunction)(closure);
}

export function asyncClosure(code: Code, captures: unknown[], body = code.body): AnyFunction {
  const closure = new Closure(code, undefined, captures, body);
  return attach(wrapperFor(closure), closure);
}

const ASYNC_FUNCTION = Object.getPrototypeOf(async () => {});

export function staticAsync(code: Code): AnyFunction {
  const closure = new Closure(code, undefined, [], code.body);
  const { wrapper } = {
    wrapper(this: unknown, ...args: unknown[]) {
      return promised(closure.body as Body, this, args, closure);
    },
  };
  Object.defineProperties(wrapper, { name: { value: code.name }, length: { value: code.arity } });
  return defineStatic(Object.setPrototypeOf(wrapper, ASYNC_FUNCTION), code, closure);
}

/** For a module-level class. The `count` numbers after its own are for its methods. */
export function defineClass(owner: { prototype: object }, code: Code, count: number): void {
  defineStatic(owner, code);
  for (const [i, method] of methodsOf(owner).slice(0, count).entries()) defineStatic(method, codes[code.id + 1 + i]);
  nameErrorClass(owner, `program#${code.id}`);
}

export function exposePrivates(holder: object, read: (object: object) => unknown[]): void {
  privateReaders.set(holder, read);
  hasPrivateFields.add(holder);
}

export function captures<O extends object>(owner: O, values: unknown[]): O {
  hiddenValues.set(owner, values);
  if (typeof owner === "function") hiddenValues.set((owner as AnyFunction).prototype, values);
  return owner;
}
