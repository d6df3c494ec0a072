// A thread's event loop in explore mode. It replaces the global timer functions, for the runtime and
// the program alike, and runs their callbacks in virtual time.

import { AsyncResource } from "node:async_hooks";
import type { Abortable } from "node:events";
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers";

type Callback = (...args: unknown[]) => unknown;

/** Node keeps a timer of this length only to hold a thread open. */
const ENDLESS_MS = 2 ** 31 - 1;

class Timeout {
  isReferenced = true;
  due = 0;

  constructor(
    private readonly loop: EventLoop,
    readonly run: () => void,
    private readonly ms: number,
    readonly repeats: boolean,
  ) {
    this.refresh();
  }

  ref(): this {
    this.isReferenced = true;
    return this;
  }

  unref(): this {
    this.isReferenced = false;
    return this;
  }

  hasRef(): boolean {
    return this.isReferenced;
  }

  refresh(): this {
    this.due = this.ms >= ENDLESS_MS ? Infinity : this.loop.now() + this.ms;
    this.loop.timeouts.add(this);
    return this;
  }
}

/** As with Node's own timers, the callback runs in the async context that has set it. */
function inContext(callback: Callback, args: unknown[]): () => void {
  const resource = new AsyncResource("gort");
  return () => void resource.runInAsyncScope(callback, undefined, ...args);
}

function abortable<T>(
  options: Abortable | undefined,
  start: (resolve: (value: unknown) => void) => T,
  cancel: (timer: T) => void,
): Promise<unknown> {
  const signal = options?.signal;
  return new Promise((resolve, reject) => {
    const timer = start(resolve);
    const abort = (): void => {
      cancel(timer);
      const error = new Error("The operation was aborted", { cause: signal?.reason });
      reject(Object.assign(error, { name: "AbortError", code: "ABORT_ERR" }));
    };
    if (signal?.aborted) abort();
    else signal?.addEventListener("abort", abort);
  });
}

/** A callback may wait for real work, and then everything behind it waits too. */
export type Immediate = { run(): void; after?: Promise<unknown> };

export class EventLoop {
  readonly timeouts = new Set<Timeout>();
  readonly immediates = new Set<Immediate>();

  constructor(readonly now: () => number) {}

  replaceGlobals(): void {
    const schedule =
      (repeats: boolean) =>
      (callback: Callback, ms = 1, ...args: unknown[]): Timeout =>
        new Timeout(this, inContext(callback, args), ms >= 1 ? Number(ms) : 1, repeats);
    const cancel = (timeout: Timeout): void => void this.timeouts.delete(timeout);
    Object.assign(globalThis, {
      setTimeout: schedule(false),
      setInterval: schedule(true),
      clearTimeout: cancel,
      clearInterval: cancel,
      setImmediate: (callback: Callback, ...args: unknown[]): Immediate =>
        this.soon({ run: inContext(callback, args) }),
      clearImmediate: (immediate: Immediate): void => void this.immediates.delete(immediate),
    });
    Object.assign(timers, { setTimeout, setInterval, setImmediate, clearTimeout, clearInterval, clearImmediate });
    Object.assign(timers.promises, {
      setTimeout: (ms: number, value: unknown, options?: Abortable) =>
        abortable(options, (resolve) => setTimeout(resolve, ms, value), clearTimeout),
      setImmediate: (value: unknown, options?: Abortable) =>
        abortable(options, (resolve) => setImmediate(resolve, value), clearImmediate),
    });
    AbortSignal.timeout = (ms) => {
      const controller = new AbortController();
      const expire = (): void =>
        controller.abort(new DOMException("The operation was aborted due to timeout", "TimeoutError"));
      schedule(false)(expire, ms).unref();
      return controller.signal;
    };
    syncBuiltinESMExports();
    process.getActiveResourcesInfo = () => (this.isHeldOpen() ? ["Timeout"] : []);
  }

  soon(immediate: Immediate): Immediate {
    this.immediates.add(immediate);
    return immediate;
  }

  /** Moves the timers that are due behind the immediates, and takes the first of those. */
  take(): Immediate | undefined {
    for (let first = this.earliest(); first !== undefined && first.due <= this.now(); first = this.earliest()) {
      const timeout = first;
      timeout.due = Infinity;
      this.soon({ run: () => this.fire(timeout) });
    }
    const [immediate] = this.immediates;
    this.immediates.delete(immediate);
    return immediate;
  }

  private fire(timeout: Timeout): void {
    if (!this.timeouts.delete(timeout)) return;
    if (timeout.repeats) timeout.refresh();
    timeout.run();
  }

  earliest(): Timeout | undefined {
    let earliest: Timeout | undefined;
    for (const timeout of this.timeouts) if (earliest === undefined || timeout.due < earliest.due) earliest = timeout;
    return earliest;
  }

  isHeldOpen(): boolean {
    return [...this.timeouts].some((timeout) => timeout.isReferenced);
  }

  clear(): void {
    this.timeouts.clear();
    this.immediates.clear();
  }
}
