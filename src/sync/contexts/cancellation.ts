// The tree behind contexts and signals. A node keeps its live children in a list under its own lock. No two of these
// locks are ever held together: cancelling takes the whole list away first, and from then on the list is nobody else's.
//
// Whatever is to happen at a cancellation is a leaf with an action.

import { allocate } from "../../heap/allocate.ts";
import { initRef, setRef } from "../../heap/barrier.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { UNDEFINED } from "../../heap/word.ts";
import { load, store } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, float, int, NONE, type None, type Ref, ref, struct, value, type Word } from "../../mem/struct.ts";
import { stopTimer, type Timer } from "../../sched/idling/timers.ts";
import { encode } from "../../values/encoding.ts";
import { type Channel, closeChannel } from "../channels/channel.ts";

export type Node = Ref<"Context">;
export const Node = struct("Context", {
  header: int,
  lock: int,
  /** Zero until it is cancelled. `cause` is written before it. */
  error: int,
  cause: value,
  done: ref<"Chan">(),
  timer: ref<"timer">(),
  /** Of a context. Infinity if it has none. */
  deadline: float,
  parent: ref<"Context">(),
  firstChild: ref<"Context">(),
  /** Guarded by the parent's lock. */
  next: ref<"Context">(),
  previous: ref<"Context">(),
  /** Keys and values in turn. */
  values: ref<"vector">(),
  signal: ref<"AbortSignal">(),
  action: int,
  /** What the action is given. With no action it is a node that is cancelled with this one. */
  target: value,
});
const NODE_TYPE = defineType(TYPE.Context, Node.layout);

export const CANCELED = 1;
export const DEADLINE_EXCEEDED = 2;

/** Runs with no lock held. */
type Action = (target: Word) => void;
const actions: Action[] = [() => {}];

export function cancelAction(action: Action): number {
  return actions.push(action) - 1;
}

/** It is not among its parent's children until it is attached. */
export function newNode(parent: Node | None, action = 0, target: Word = UNDEFINED): Node {
  const node = allocate(NODE_TYPE);
  initRef(node, Node.parent, parent);
  initRef(node, Node.target, target);
  set(node, Node.action, action);
  return node;
}

export function isCancelled(node: Node): boolean {
  return load(at(node, Node.error)) !== 0;
}

/** A cancellation must happen whatever its cause, so one that cannot be sent becomes the TypeError that says so. */
export function encodeCause(cause: unknown, where: string): Word {
  try {
    return encode(cause, where);
  } catch (error) {
    return encode(error instanceof Error ? error : String(error), "");
  }
}

export function cancel(root: Node, error: number, cause: Word = UNDEFINED): void {
  const pending = [root];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (!markCancelled(node, error, cause, pending)) continue;
    detach(node);
    const target = get(node, Node.target);
    if (get(node, Node.action) !== 0) actions[get(node, Node.action)](target);
    else if (target !== UNDEFINED) pending.push(target as Node);
  }
}

/** Returns false if another has come first. */
function markCancelled(node: Node, error: number, cause: Word, children: Node[]): boolean {
  lock(at(node, Node.lock));
  const isFirst = get(node, Node.error) === 0;
  if (isFirst) {
    if (cause !== UNDEFINED) setRef(node, Node.cause, cause);
    if (RACE) race.release(node);
    store(at(node, Node.error), error);
    takeChildren(node, children);
    if (get(node, Node.timer) !== NONE) stopTimer(get(node, Node.timer) as Timer);
    if (get(node, Node.done) !== NONE) closeChannel(get(node, Node.done) as Channel);
  }
  unlock(at(node, Node.lock));
  return isFirst;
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

/** The node may be cancelled meanwhile, by way of a target. */
export function attach(node: Node): void {
  const parent = get(node, Node.parent) as Node;
  lock(at(parent, Node.lock));
  const error = get(parent, Node.error);
  if (error === 0 && !isCancelled(node)) {
    const first = get(parent, Node.firstChild);
    setRef(node, Node.next, first);
    if (first !== NONE) setRef(first, Node.previous, node);
    setRef(parent, Node.firstChild, node);
  }
  unlock(at(parent, Node.lock));
  if (RACE && error !== 0) race.acquire(parent);
  if (error !== 0) cancel(node, error, get(parent, Node.cause));
}

function detach(node: Node): void {
  const parent = get(node, Node.parent);
  if (parent === NONE || isCancelled(parent)) return;
  lock(at(parent, Node.lock));
  const next = get(node, Node.next);
  const previous = get(node, Node.previous);
  const isListed = previous !== NONE || get(parent, Node.firstChild) === node;
  if (get(parent, Node.error) === 0 && isListed) {
    if (previous === NONE) setRef(parent, Node.firstChild, next);
    else setRef(previous, Node.next, next);
    if (next !== NONE) setRef(next, Node.previous, previous);
    setRef(node, Node.next, NONE);
    setRef(node, Node.previous, NONE);
  }
  unlock(at(parent, Node.lock));
}
