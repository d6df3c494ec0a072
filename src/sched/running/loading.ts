// Whether the code that runs now belongs to the top level of a module.
//
// Until the program has loaded, a thread runs nothing else. A dynamic import shares its thread with
// goroutines and callbacks, so only the async context can tell its top level from them.

import { AsyncLocalStorage } from "node:async_hooks";
import { runWithContext } from "./async-context.ts";

export const loading = {
  /** This thread has the program that it started with. */
  done: false,
  /** Stands for the import under way. A thread has one at a time. */
  current: undefined as object | undefined,
};

const cause = new AsyncLocalStorage<object>();

export function isTopLevel(): boolean {
  return loading.current !== undefined && (!loading.done || cause.getStore() === loading.current);
}

/** Whatever `load` leads to counts as a top level, until its promise settles. */
export async function asTopLevel<T>(load: () => Promise<T>): Promise<T> {
  loading.current = {};
  try {
    return await (loading.done ? runWithContext(cause, loading.current, load) : load());
  } finally {
    loading.current = undefined;
  }
}
