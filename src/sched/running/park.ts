// How an operation suspends the running goroutine. It chooses what happens once the goroutine's
// frames are safe in shared memory, and returns SUSPENDED.
//
// A goroutine that waits on a channel or lock keeps that object locked until then, so that nobody
// can wake it while its frames are still on this thread's native stack.

import { setRef } from "../../heap/barrier.ts";
import { UNDEFINED } from "../../heap/word.ts";
import { get, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { type Address, NONE, type None, type Word } from "../../mem/struct.ts";
import { type Step, SUSPENDED, type Suspended } from "../../values/suspension.ts";
import { G, RUNNABLE, WAITING } from "../layout.ts";
import { thread } from "../state.ts";

// biome-ignore lint/suspicious/noExplicitAny: each action is paired with its own kind of argument
type Action<A = any> = (g: G, argument: A) => void;

export const pending = {
  action: (() => {}) as Action,
  argument: undefined as unknown,
  /** If set, the action is to let go of this. */
  lock: NONE as Address | None,
  status: WAITING,
};

export function currentG(): G {
  return thread.current as G;
}

/** Suspends the goroutine until something makes it ready. */
export function park<A>(reason: number, action: Action<A>, argument: A): Suspended {
  set(currentG(), G.waitReason, reason);
  pending.action = action;
  pending.argument = argument;
  pending.status = WAITING;
  return SUSPENDED;
}

/** Parks on a channel or lock, whose `lock` the caller holds. */
export function parkOn(object: Word, reason: number, lock: Address, continuation: number): Suspended {
  setRef(currentG(), G.blockedOn, object);
  set(currentG(), G.continuation, continuation);
  set(currentG(), G.waitReason, reason);
  pending.lock = lock;
  pending.status = WAITING;
  return SUSPENDED;
}

/** Parks a goroutine that has been prepared and never queued. The caller holds the object's lock. */
export function parkUnstarted(g: G, object: Word, reason: number): void {
  setRef(g, G.blockedOn, object);
  set(g, G.continuation, RESUME_WITH_NOTHING);
  set(g, G.waitReason, reason);
  set(g, G.status, WAITING);
}

/** Suspends the goroutine while it stays runnable. `action` must see that it runs again. */
export function stepAside(action: Action<undefined>): Suspended {
  pending.action = action;
  pending.argument = undefined;
  pending.status = RUNNABLE;
  return SUSPENDED;
}

/** Finishes an operation after its goroutine is woken, from what the waker left. It may throw. */
type Continuation = (result: Word, g: G) => Step<unknown>;
const continuations: Continuation[] = [() => undefined];

export function continuation(finish: Continuation): number {
  return continuations.push(finish) - 1;
}

export const RESUME_WITH_NOTHING = continuation(() => undefined);

export function finishOperation(g: G): Step<unknown> {
  const finish = continuations[get(g, G.continuation)];
  const result = get(g, G.result);
  if (RACE) race.resumed(g);
  set(g, G.continuation, 0);
  setRef(g, G.result, UNDEFINED);
  setRef(g, G.blockedOn, UNDEFINED);
  return finish(result, g);
}
