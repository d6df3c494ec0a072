// A thread in explore mode runs one runtime after another, and each must find the same JavaScript.

import assert from "node:assert";
import { AsyncLocalStorage } from "node:async_hooks";
import type { EventEmitter } from "node:events";
import { Server } from "node:net";
import util, { types } from "node:util";

const EPOCH = Date.UTC(2000, 0);

/** Takes away whatever could differ between two executions of one seed. */
export function makeRepeatable(now: () => number): void {
  Date.now = () => EPOCH + Math.floor(now());
  performance.now = now;
  // When V8 collects is up to V8.
  globalThis.WeakRef = class StrongRef {
    constructor(private readonly target: object) {}
    deref(): object {
      return this.target;
    }
  } as unknown as WeakRefConstructor;
  globalThis.FinalizationRegistry = class Forgetful {
    register(): void {}
    unregister(): boolean {
      return false;
    }
  } as unknown as FinalizationRegistryConstructor;
}

/** Returns a function that undoes what a runtime does to the thread's global objects. */
export function snapshotGlobals(): () => void {
  const emitter: EventEmitter = process;
  const patched = [
    Map.prototype,
    WeakMap.prototype,
    Set.prototype,
    WeakSet.prototype,
    Array.prototype,
    Object,
    Map,
    AbortSignal,
    AsyncLocalStorage.prototype,
    Server.prototype,
    types,
    assert,
    assert.strict,
    util,
  ];
  const methods = patched.flatMap((owner) =>
    Object.entries(Object.getOwnPropertyDescriptors(owner))
      .filter(([, { value }]) => typeof value === "function")
      .map(([key, { value }]) => ({ owner, key, value })),
  );
  const listeners = emitter.eventNames().map((name) => ({ name, all: emitter.rawListeners(name) }));
  const { emit } = emitter;
  const globals = new Set(Object.keys(globalThis));
  return () => {
    for (const name of Object.keys(globalThis)) if (!globals.has(name)) Reflect.deleteProperty(globalThis, name);
    for (const { owner, key, value } of methods) if (Reflect.get(owner, key) !== value) Reflect.set(owner, key, value);
    globalThis.process = emitter as NodeJS.Process;
    process.exitCode = undefined;
    Object.defineProperty(emitter, "emit", { value: emit, configurable: true });
    emitter.removeAllListeners("removeListener").removeAllListeners();
    for (const { name, all } of listeners) for (const listener of all) emitter.on(name, listener as () => void);
  };
}
