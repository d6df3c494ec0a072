// Where goroutines meet native promises, in both directions.

import { types } from "node:util";
import { RACE, race } from "../../mem/race.ts";
import { NONE, type None } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { type AnyFunction, builtin, type Closure } from "../../values/code.ts";
import { rootWeakly } from "../../values/local-roots.ts";
import type { Body } from "../../values/suspension.ts";
import { outcome, runtimeSite, type Step, SUSPENDED, type Suspended, save } from "../../values/suspension.ts";
import { copyLocks } from "../background/held-locks.ts";
import { stopSpinning } from "../idling/search.ts";
import { ensureAwake } from "../idling/wake.ts";
import { type G, RUNNABLE, RUNNING } from "../layout.ts";
import { thread } from "../state.ts";
import { WAIT } from "../wait-reasons.ts";
import { asyncContext, dropContext, keepContext } from "./async-context.ts";
import { EAGER } from "./depth.ts";
import { checkUnwind, setCurrent, suspend } from "./execute.ts";
import { enlist, familyWhileWaiting, turn } from "./family.ts";
import { changeStatus, endGoroutine, newGoroutine, nextId } from "./goroutine.ts";
import { currentG, park } from "./park.ts";
import { proceedWith } from "./turns.ts";

const NO_ERROR = Symbol("no error");
let thrownAtOnce: unknown = NO_ERROR;

/** Parks the goroutine until this thread's event loop settles `value`. */
export function awaitValue(value: unknown): Suspended {
  // A promise has rooted its result itself.
  if (!types.isPromise(value)) rootWeakly(value);
  void waitFor(currentG(), value);
  if (thrownAtOnce === NO_ERROR) return park(WAIT.promise, noteWait, undefined);
  const error = thrownAtOnce;
  thrownAtOnce = NO_ERROR;
  throw error;
}

/**
 * A real `await` asks a promise just what JavaScript asks, and nothing that a program has replaced. The goroutine
 * goes on inside its microtask, in just the order that JavaScript gives.
 */
async function waitFor(g: G, awaited: unknown): Promise<void> {
  let value: unknown;
  let threw = false;
  try {
    value = await awaited;
  } catch (error) {
    value = error;
    threw = true;
  }
  if (thread.current === g) thrownAtOnce = value;
  else settled(g, value, threw);
}

/** To return a promise takes one turn more than to await it. */
async function waitLater(g: G, promise: Promise<unknown>): Promise<void> {
  await undefined;
  void waitFor(g, promise);
}

function noteWait(g: G): void {
  thread.nativeWaits++;
  thread.needsTurn = true;
  const family = familyWhileWaiting(g);
  if (family !== undefined) family.nativeWaits++;
}

function settled(g: G, value: unknown, threw: boolean): void {
  thread.nativeWaits--;
  ensureAwake();
  if (thread.spinning) stopSpinning();
  if (thread.hasPackagePile) upcalls.supervisor.endStretch(false);
  proceedWith(g, value, threw);
  if (thread.hasPackagePile) upcalls.supervisor.beginStretch();
}

function isThenable(value: unknown): boolean {
  return (
    (typeof value === "object" ? value !== null : typeof value === "function") &&
    typeof (value as PromiseLike<unknown>).then === "function"
  );
}

/** What an async function does with the value that it returns. */
export function adopt(value: unknown): Step<unknown> {
  if (!isThenable(value)) return value;
  if (!(value instanceof Promise)) return awaitValue(value);
  void waitLater(currentG(), value);
  return park(WAIT.promise, noteWait, undefined);
}

const SETTLE = runtimeSite("", ([resolve, reject]: [AnyFunction, AnyFunction]) => {
  if (asyncContext.inUse) dropContext(currentG());
  rootWeakly(outcome.value);
  (outcome.threw ? reject : resolve)(outcome.value);
  thread.needsTurn = true;
});

/** While calls without `await` are on the native stack: how many, and the goroutine under them. */
export const eager = { count: 0, origin: NONE as G | None };

/**
 * Starts `body` at once, as a goroutine of its own on this thread, and returns a real promise. One that runs
 * the program's code has a `closure`, and takes turns with its caller.
 */
export function promised<T>(
  body: Body,
  self: unknown,
  args: ArrayLike<unknown>,
  closure?: Closure,
  id = nextId(),
): Promise<T> {
  ensureAwake();
  const caller = thread.current;
  const g = newGoroutine(id, 0);
  if (RACE) race.calling(g);
  changeStatus(g, RUNNABLE, RUNNING);
  setCurrent(g);
  copyLocks(caller, g);
  if (eager.count++ === 0) eager.origin = caller;
  let promise: Promise<unknown>;
  try {
    const result = body(EAGER, closure, self, ...(args as unknown[]));
    if (result === SUSPENDED) {
      promise = new Promise((resolve, reject) => void save(SETTLE, [resolve, reject]));
      if (asyncContext.inUse) keepContext(g);
      if (closure !== undefined) enlist(g, eager.origin);
      else copyLocks(g, caller);
      suspend(g, caller);
      return promise as Promise<T>;
    }
    rootWeakly(result);
    promise = Promise.resolve(result);
  } catch (error) {
    checkUnwind(error);
    upcalls.supervisor.mendMessage(error);
    promise = Promise.reject(error);
  } finally {
    if (--eager.count === 0 && caller === NONE) turn.family = undefined;
  }
  copyLocks(g, caller);
  endGoroutine(g);
  setCurrent(caller);
  if (caller !== NONE) thread.needsTurn = true;
  return promise as Promise<T>;
}

/** Declares a function of the runtime that may block. Awaited, it is a direct call to `body`. */
export function blocking<A extends unknown[], R>(
  name: string,
  body: Body<undefined, A, R>,
): (...args: A) => Promise<R> {
  const wrapper = { [name]: (...args: A) => promised<R>(body as Body, undefined, args) }[name];
  return builtin(wrapper, body as Body);
}
