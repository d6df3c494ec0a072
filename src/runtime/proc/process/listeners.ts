// A listener that a top level adds is on every thread, and must run once. Any other is its thread's own.

import type { EventEmitter } from "node:events";
import { isTopLevel } from "../../../sched/running/loading.ts";

export type Scope = "everywhere" | "own";

const emitter: EventEmitter = process;
const onEveryThread = new WeakSet<object>();

/** For a listener that is being added. */
export function noteScope(listener: object): Scope {
  if (isTopLevel()) onEveryThread.add(listener);
  return scopeOf(listener);
}

export function scopeOf(listener: object): Scope {
  return onEveryThread.has(Reflect.get(listener, "listener") ?? listener) ? "everywhere" : "own";
}

export function listenersIn(scope: Scope, name: string): ((...args: unknown[]) => void)[] {
  return emitter.rawListeners(name).filter((listener) => scopeOf(listener) === scope) as (() => void)[];
}

export function emitToOwn(name: string, ...args: unknown[]): void {
  for (const listener of listenersIn("own", name)) Reflect.apply(listener, emitter, args);
}
