// AsyncLocalStorage follows promises, and a goroutine that the scheduler resumes has none. So once a
// program uses one, a goroutine that has entered a context is resumed inside it, and any other in none.

import { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
import type { G } from "../layout.ts";

const outside = new AsyncResource("gort");
const contexts = new Map<G, AsyncResource>();

const { run } = AsyncLocalStorage.prototype;

export const asyncContext = { inUse: false, isUsedByProgram: false };

export function keepContext(g: G): void {
  contexts.set(g, new AsyncResource("goroutine"));
}

export function dropContext(g: G): void {
  contexts.delete(g);
}

export function inContextOf(g: G, run: () => void): void {
  (contexts.get(g) ?? outside).runInAsyncScope(run);
}

/** An async function that `run` calls is a call without await, and so a pinned goroutine of its own. */
export function followAsyncLocalStorage(): void {
  AsyncLocalStorage.prototype.run = function (this: AsyncLocalStorage<unknown>, ...args: Parameters<typeof run>) {
    asyncContext.inUse = true;
    asyncContext.isUsedByProgram = true;
    return run.apply(this, args);
  } as typeof run;
}

/** For the runtime's own use of a context, which must cost nothing once it is over. */
export async function runWithContext<S, T>(
  storage: AsyncLocalStorage<S>,
  store: S,
  action: () => Promise<T>,
): Promise<T> {
  asyncContext.inUse = true;
  try {
    return await (run.call(storage, store, action) as Promise<T>);
  } finally {
    storage.disable();
    asyncContext.inUse = asyncContext.isUsedByProgram;
    if (!asyncContext.inUse) contexts.clear();
  }
}
