/// <reference lib="esnext.disposable" preserve="true" />
// A context is a node of the tree in cancellation.ts, with a channel and perhaps a timer.

import { types } from "node:util";
import { initRef, setRef, storeWord } from "../../heap/barrier.ts";
import { TYPE } from "../../heap/types.ts";
import { lengthOf, newVector, slotOf, type Vector } from "../../heap/vector.ts";
import { UNDEFINED } from "../../heap/word.ts";
import { now } from "../../mem/clock.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get, getFloat, read, setFloat } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, NONE, type None } from "../../mem/struct.ts";
import { addTimer, ensureWatcher, newTimer, Timer, timerAction } from "../../sched/idling/timers.ts";
import { checkDuration, deadlineIn } from "../../sched/running/operations.ts";
import { builtinClass } from "../../values/code.ts";
import { describeValue, isPlainObject } from "../../values/copy/format.ts";
import { nameSentinel, sentinels } from "../../values/copy/sentinels.ts";
import { decode, encode } from "../../values/encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { type Chan, wrapChan } from "../channels/chan.ts";
import { type Channel, newChannel } from "../channels/channel.ts";
import { checkOptions, checkSignal } from "../options.ts";
import { nodeOfSignal, signalOf } from "./abort-signal.ts";
import {
  attach,
  CANCELED,
  cancel,
  DEADLINE_EXCEEDED,
  encodeCause,
  isCancelled,
  Node,
  newNode,
} from "./cancellation.ts";

nameSentinel(frozenError("context canceled"), CANCELED);
nameSentinel(frozenError("context deadline exceeded"), DEADLINE_EXCEEDED);

/** All contexts have the same two errors, so nobody may change one. */
function frozenError(message: string): Error {
  return Object.freeze(Object.assign(new Error(message), { stack: `Error: ${message}` }));
}

const EXPIRE = timerAction((timer) => {
  const node = get(timer, Timer.target) as Node;
  if (RACE) race.inTimer(timer, () => cancel(node, DEADLINE_EXCEEDED));
  else cancel(node, DEADLINE_EXCEEDED);
});

function expireAt(node: Node, when: number): void {
  const timer = newTimer(EXPIRE, node);
  if (RACE) race.armed(timer);
  lock(at(node, Node.lock));
  if (get(node, Node.error) === 0) {
    setRef(node, Node.timer, timer);
    addTimer(timer, when);
  }
  unlock(at(node, Node.lock));
  ensureWatcher();
}

export interface ContextOptions {
  parent?: Context;
  timeoutMs?: number;
  /** A time of `now()`, or a date. */
  deadline?: number | Date;
  /** Its abort cancels the context, with its reason as the cause. */
  signal?: AbortSignal;
  values?: Record<string, unknown>;
}
const OPTIONS = ["parent", "timeoutMs", "deadline", "signal", "values"];

function checkParent(parent: unknown): void {
  if (parent !== undefined && !(parent instanceof Context))
    throw new TypeError(`a parent is a Context, not ${describeValue(parent)}`);
}

function timeUntil(deadline: number | Date): number {
  const isDate = types.isDate(deadline);
  const ms = isDate ? deadline.getTime() - Date.now() : typeof deadline === "number" ? deadline - now() : Number.NaN;
  if (Number.isNaN(ms)) throw new TypeError(`a deadline is a time of now() or a valid Date, not ${String(deadline)}`);
  if (!isDate && Math.abs(deadline - Date.now()) < Date.now() / 2)
    throw new RangeError(`the deadline ${deadline} looks like a time of Date.now(): give now() + ms, or a Date`);
  return ms;
}

function encodeValues(values: Record<string, unknown>): Vector {
  if (!isPlainObject(values) || Object.getOwnPropertySymbols(values).length > 0)
    throw new TypeError(
      `the values of a Context are a plain object with strings as keys, not ${describeValue(values)}`,
    );
  const keys = Object.keys(values);
  const vector = newVector(2 * keys.length);
  for (let i = 0; i < keys.length; i++) {
    storeWord(slotOf(vector, 2 * i), encode(keys[i], ""));
    storeWord(slotOf(vector, 2 * i + 1), encode(values[keys[i]], `values.${keys[i]}`));
  }
  return vector;
}

function newContext(options: ContextOptions): Node {
  checkOptions("a Context", OPTIONS, options);
  const { parent, timeoutMs, deadline, signal, values } = options;
  checkParent(parent);
  if (timeoutMs !== undefined) checkDuration("timeoutMs", timeoutMs);
  checkSignal(signal);
  const untilDeadline = deadline === undefined ? Infinity : timeUntil(deadline);
  const node = newNode(parent === undefined ? NONE : addressOf(parent));
  initRef(node, Node.done, newChannel(0));
  if (values !== undefined) initRef(node, Node.values, encodeValues(values));

  let own = timeoutMs === undefined ? Infinity : deadlineIn(timeoutMs);
  if (deadline !== undefined)
    own = Math.min(own, Number.MAX_VALUE, typeof deadline === "number" ? deadline : deadlineIn(untilDeadline));
  const inherited = parent === undefined ? Infinity : getFloat(addressOf(parent), Node.deadline);
  setFloat(node, Node.deadline, Math.min(own, inherited));
  // Each of the two cancels the other, so a signal that outlives its contexts does not keep them.
  const link = signal === undefined ? NONE : newNode(nodeOfSignal(signal), 0, node);
  if (link !== NONE) initRef(node, Node.target, link);

  if (parent !== undefined) attach(node);
  if (link !== NONE) attach(link);
  if (Math.min(timeoutMs ?? Infinity, untilDeadline) <= 0) cancel(node, DEADLINE_EXCEEDED);
  else if (own < inherited) expireAt(node, own);
  return node;
}

/** Carries a cancellation, a deadline and values to a tree of goroutines. */
export class Context extends Handle<"Context"> implements Disposable {
  constructor(options: ContextOptions = {}) {
    forbidSubclass(new.target, Context);
    super(newContext(options));
  }

  /** Closed when the context is cancelled. */
  get done(): Chan<never> {
    return wrapChan(get(addressOf(this), Node.done) as Channel);
  }

  get error(): Error | undefined {
    const node = addressOf(this);
    if (!isCancelled(node)) return undefined;
    // Whoever sees an error must also find `done` closed, which it is once the canceller has let go.
    lock(at(node, Node.lock));
    unlock(at(node, Node.lock));
    if (RACE) race.acquire(get(node, Node.done));
    return sentinels.get(get(node, Node.error));
  }

  /** What `cancel` was given, here or in an ancestor, and otherwise `error`. */
  get cause(): unknown {
    const { error } = this;
    const cause = error === undefined ? UNDEFINED : get(addressOf(this), Node.cause);
    return cause === UNDEFINED ? error : decode(cause);
  }

  /** The time of `now()` at which it or an ancestor expires. */
  get deadline(): number | undefined {
    const deadline = getFloat(addressOf(this), Node.deadline);
    return deadline < Number.MAX_VALUE ? deadline : undefined;
  }

  /** For `fetch` and Node's other calls. It aborts with the context. */
  get signal(): AbortSignal {
    return signalOf(addressOf(this));
  }

  /** The value that this context or its nearest ancestor has for `key`. */
  value<T = unknown>(key: string): T | undefined {
    if (typeof key !== "string") throw new TypeError(`the key of a Context's value is a string, not ${String(key)}`);
    for (let node: Node | None = addressOf(this); node !== NONE; node = get(node, Node.parent)) {
      const values = get(node, Node.values) as Vector;
      for (let i = 0; i < lengthOf(values); i += 2)
        if (decode(read(slotOf(values, i))) === key) return decode(read(slotOf(values, i + 1))) as T;
    }
    return undefined;
  }

  /** Cancels this context and its descendants. Later calls do nothing. */
  cancel(cause?: unknown): void {
    cancel(addressOf(this), CANCELED, encodeCause(cause, "the cause"));
  }

  [Symbol.dispose](): void {
    cancel(addressOf(this), CANCELED);
  }
}

export const wrapContext = defineHandle(TYPE.Context, Context);
builtinClass(Context);
