// Where goroutines meet native promises, in both directions.

import { bump } from "../mem/memory.ts";
import { NONE } from "../mem/struct.ts";
import { type AnyFunction, type Body, builtin, type Closure } from "../values/code.ts";
import { rootWeakly } from "../values/local-roots.ts";
import { outcome, runtimeSite, type Step, SUSPENDED, type Suspended, save } from "../values/suspension.ts";
import { asyncContext, dropContext, keepContext } from "./async-context.ts";
import { checkUnwind, resume, setCurrent, suspend } from "./execute.ts";
import { changeStatus, endGoroutine, newGoroutine, nextId } from "./goroutine.ts";
import { type G, P, RUNNABLE, RUNNING, WAITING } from "./layout.ts";
import { currentG, park } from "./park.ts";
import { stopSpinning } from "./search.ts";
import { proc, thread, upper } from "./state.ts";
import { WAIT } from "./wait-reasons.ts";
import { ensureAwake } from "./wake.ts";

const { then } = Promise.prototype;

/** Parks the goroutine until this thread's event loop settles `value`. */
export function awaitValue(value: unknown): Suspended {
  return park(WAIT.promise, subscribe, Promise.resolve(value));
}

function subscribe(g: G, promise: Promise<unknown>): void {
  thread.nativeWaits++;
  thread.needsTurn = true;
  then.call(
    promise,
    (value) => settled(g, value, false),
    (error) => settled(g, error, true),
  );
}

/** The goroutine goes on inside the promise's callback, in just the order that JavaScript gives. */
function settled(g: G, value: unknown, threw: boolean): void {
  thread.nativeWaits--;
  ensureAwake();
  if (thread.spinning) stopSpinning();
  changeStatus(g, WAITING, RUNNABLE);
  bump(proc, P.switches, 1);
  if (threw) upper.supervisor.noteThrow(value, g);
  resume(g, value, threw);
}

function isThenable(value: unknown): boolean {
  return (
    (typeof value === "object" ? value !== null : typeof value === "function") &&
    typeof (value as PromiseLike<unknown>).then === "function"
  );
}

/** What an async function does with the value that it returns. */
export function adopt(value: unknown): Step<unknown> {
  return isThenable(value) ? awaitValue(value) : value;
}

/**
 * The depth that a call without `await` starts at. Its caller is still on the native stack, so it
 * ignores safepoints, and it suspends at its first `await` even if that has nothing to wait for.
 */
export const EAGER = 1 << 22;

const SETTLE = runtimeSite("", ([resolve, reject]: [AnyFunction, AnyFunction]) => {
  if (asyncContext.inUse) dropContext(currentG());
  rootWeakly(outcome.value);
  (outcome.threw ? reject : resolve)(outcome.value);
  thread.needsTurn = true;
});

/** Starts `body` at once, as a goroutine of its own on this thread, and returns a real promise. */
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
  changeStatus(g, RUNNABLE, RUNNING);
  setCurrent(g);
  let promise: Promise<unknown>;
  try {
    const result = body(EAGER, closure, self, ...(args as unknown[]));
    if (result === SUSPENDED) {
      promise = new Promise((resolve, reject) => void save(SETTLE, [resolve, reject]));
      if (asyncContext.inUse) keepContext(g);
      suspend(g, caller);
      return promise as Promise<T>;
    }
    rootWeakly(result);
    promise = Promise.resolve(result);
  } catch (error) {
    checkUnwind(error);
    promise = Promise.reject(error);
  }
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
