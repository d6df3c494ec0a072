// A context keeps its live children in a list under its own lock. No two of these locks are ever
// held together: cancelling takes the whole list away first, and from then on the list is nobody else's.

import { allocate } from "../heap/allocate.ts";
import { initRef, setRef } from "../heap/barrier.ts";
import { defineType, TYPE } from "../heap/types.ts";
import { load, store } from "../mem/atomics.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get } from "../mem/memory.ts";
import { RACE, race } from "../mem/race.ts";
import { at, int, NONE, type None, type Ref, ref, struct } from "../mem/struct.ts";
import { checkDuration, deadlineIn } from "../sched/operations.ts";
import { addTimer, ensureWatcher, newTimer, stopTimer, Timer, timerAction } from "../sched/timers.ts";
import { builtinClass } from "../values/code.ts";
import { describeValue, isPlainObject } from "../values/copy/format.ts";
import { nameSentinel, sentinels } from "../values/copy/sentinels.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../values/handle.ts";
import { type Chan, wrapChan } from "./chan.ts";
import { type Channel, closeChannel, newChannel } from "./channel.ts";

type Node = Ref<"Context">;
const Node = struct("Context", {
  header: int,
  lock: int,
  /** Zero until it is cancelled. */
  cause: int,
  done: ref<"Chan">(),
  timer: ref<"timer">(),
  parent: ref<"Context">(),
  firstChild: ref<"Context">(),
  /** Guarded by the parent's lock. */
  next: ref<"Context">(),
  previous: ref<"Context">(),
});
const NODE_TYPE = defineType(TYPE.Context, Node.layout);

const CANCELED = 1;
const DEADLINE_EXCEEDED = 2;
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

function cancel(root: Node, cause: number): void {
  const pending = [root];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    lock(at(node, Node.lock));
    const isFirst = get(node, Node.cause) === 0;
    if (isFirst) {
      store(at(node, Node.cause), cause);
      takeChildren(node, pending);
      if (get(node, Node.timer) !== NONE) stopTimer(get(node, Node.timer) as Timer);
      closeChannel(get(node, Node.done) as Channel);
    }
    unlock(at(node, Node.lock));
    if (isFirst && node === root) detach(node);
  }
}

function takeChildren(parent: Node, into: Node[]): void {
  for (let child = get(parent, Node.firstChild); child !== NONE; ) {
    const next: Node | None = get(child, Node.next);
    setRef(child, Node.next, NONE);
    setRef(child, Node.previous, NONE);
    into.push(child);
    child = next;
  }
  setRef(parent, Node.firstChild, NONE);
}

function attach(node: Node, parent: Node): void {
  lock(at(parent, Node.lock));
  const cause = get(parent, Node.cause);
  if (cause === 0) {
    const first = get(parent, Node.firstChild);
    setRef(node, Node.parent, parent);
    setRef(node, Node.next, first);
    if (first !== NONE) setRef(first, Node.previous, node);
    setRef(parent, Node.firstChild, node);
  }
  unlock(at(parent, Node.lock));
  if (RACE && cause !== 0) race.acquire(get(parent, Node.done));
  if (cause !== 0) cancel(node, cause);
}

function detach(node: Node): void {
  const parent = get(node, Node.parent);
  if (parent === NONE) return;
  lock(at(parent, Node.lock));
  if (get(parent, Node.cause) === 0) {
    const next = get(node, Node.next);
    const previous = get(node, Node.previous);
    if (previous === NONE) setRef(parent, Node.firstChild, next);
    else setRef(previous, Node.next, next);
    if (next !== NONE) setRef(next, Node.previous, previous);
    setRef(node, Node.next, NONE);
    setRef(node, Node.previous, NONE);
  }
  unlock(at(parent, Node.lock));
}

function expireIn(node: Node, ms: number): void {
  const timer = newTimer(EXPIRE, node);
  if (RACE) race.armed(timer);
  lock(at(node, Node.lock));
  if (get(node, Node.cause) === 0) {
    setRef(node, Node.timer, timer);
    addTimer(timer, deadlineIn(ms));
  }
  unlock(at(node, Node.lock));
  ensureWatcher();
}

function checkOptions(options: unknown): void {
  const usage = "a Context takes { parent, timeoutMs }";
  if (!isPlainObject(options)) throw new TypeError(`${usage}, not ${describeValue(options)}`);
  for (const name in options)
    if (name !== "parent" && name !== "timeoutMs" && Object.hasOwn(options, name))
      throw new TypeError(`${usage}, and no ${name}`);
}

/** Carries a cancellation or a deadline to a tree of goroutines. */
export class Context extends Handle<"Context"> {
  constructor(options: { parent?: Context; timeoutMs?: number } = {}) {
    forbidSubclass(new.target, Context);
    checkOptions(options);
    const { parent, timeoutMs } = options;
    if (parent !== undefined && !(parent instanceof Context))
      throw new TypeError(`a parent is a Context, not ${describeValue(parent)}`);
    if (timeoutMs !== undefined) checkDuration("timeoutMs", timeoutMs);
    super(allocate(NODE_TYPE));
    const node = this.$address;
    initRef(node, Node.done, newChannel(0));
    if (parent !== undefined) attach(node, addressOf(parent));
    if (timeoutMs === undefined) return;
    if (timeoutMs > 0) expireIn(node, timeoutMs);
    else cancel(node, DEADLINE_EXCEEDED);
  }

  /** Closed when the context is cancelled. */
  get done(): Chan<never> {
    return wrapChan(get(addressOf(this), Node.done) as Channel);
  }

  get error(): Error | undefined {
    const node = addressOf(this);
    if (load(at(node, Node.cause)) === 0) return undefined;
    // Whoever sees an error must also find `done` closed, which it is once the canceller has let go.
    lock(at(node, Node.lock));
    unlock(at(node, Node.lock));
    if (RACE) race.acquire(get(node, Node.done));
    return sentinels.get(get(node, Node.cause));
  }

  /** Cancels this context and its descendants. Later calls do nothing. */
  cancel(): void {
    cancel(addressOf(this), CANCELED);
  }
}

defineHandle(TYPE.Context, Context);
builtinClass(Context);
