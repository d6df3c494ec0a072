// An AbortSignal in the heap: one that has been sent, or a context's. It is aborted when its node is cancelled. Each thread
// that gets it makes one of its own, and follows it. A follower sets its bit and then looks at the node. The canceller
// marks the node and then reads the bits, so at least one sees the other.

import { addAbortListener, getEventListeners } from "node:events";
import { allocate } from "../../heap/allocate.ts";
import { casWord, initRef } from "../../heap/barrier.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { UNDEFINED } from "../../heap/word.ts";
import { fetchOr, load } from "../../mem/atomics.ts";
import { MAX_PROCS } from "../../mem/layout.ts";
import { get, self } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { type Address, array, at, int, item, NONE, type Ref, ref, struct, type Word } from "../../mem/struct.ts";
import { enqueue, pinTo } from "../../sched/queues/run-queue.ts";
import { SYSTEM_ID } from "../../sched/running/goroutine.ts";
import { prepare } from "../../sched/running/spawn.ts";
import { thread, threadCount } from "../../sched/state.ts";
import { AddressTable } from "../../values/caches/address-table.ts";
import { builtin } from "../../values/code.ts";
import { sentinels } from "../../values/copy/sentinels.ts";
import { receive } from "../../values/encoding.ts";
import { addressOf, decoders, Handle, refresh } from "../../values/handle.ts";
import { hiddenValues, retain } from "../../values/local-roots.ts";
import {
  attach,
  CANCELED,
  cancel,
  cancelAction,
  DEADLINE_EXCEEDED,
  encodeCause,
  isCancelled,
  Node,
  newNode,
} from "./cancellation.ts";
import { awaitTimeout, followTimeoutSignals } from "./timeout-signals.ts";

type Signal = Ref<"AbortSignal">;
const Signal = struct("AbortSignal", {
  header: int,
  node: ref<"Context">(),
  /** Atomic. A bit for each P. */
  followers: array(int, MAX_PROCS / 32),
});
const SIGNAL_TYPE = defineType(TYPE.AbortSignal, Signal.layout);

const handles = new WeakMap<AbortSignal, Handle<"AbortSignal">>();
/** The first thread's signal is what keeps the object alive, so that one is held weakly. */
const signals = new AddressTable<{ deref(): AbortSignal | undefined }>();
/** Those that have a listener of this file's. */
const leading = new WeakSet<AbortSignal>();
const abandoned = new FinalizationRegistry<() => void>((release) => release());

function followersWord(signal: Signal, proc: number): Address {
  return item(at(signal, Signal.followers), proc >> 5);
}

function nodeOf(signal: Signal): Node {
  return get(signal, Signal.node) as Node;
}

/** Reading `aborted` is what brings a follower up to date. */
const catchUp = builtin(function catchUp(signal: AbortSignal): void {
  void signal.aborted;
  thread.needsTurn = true;
});

const TELL_FOLLOWERS = cancelAction((signal) => {
  for (let proc = 0; proc < threadCount(); proc++) {
    if ((load(followersWord(signal as Signal, proc)) & (1 << proc)) === 0) continue;
    const g = prepare(SYSTEM_ID, 0, catchUp, [new Handle(signal)]);
    pinTo(g, proc);
    enqueue(g, false);
  }
});

function signalFor(node: Node): Signal {
  const made = allocate(SIGNAL_TYPE);
  initRef(made, Signal.node, node);
  const isFirst = casWord(at(node, Node.signal), NONE, made);
  if (isFirst) attach(newNode(node, TELL_FOLLOWERS, made));
  return load(at(node, Node.signal)) as Signal;
}

export function newSignal(): Handle<"AbortSignal"> {
  return new Handle(signalFor(newNode(NONE)));
}

/** This thread's signal for a context. */
export function signalOf(node: Node): AbortSignal {
  return decodeSignal(load(at(node, Node.signal)) || signalFor(node));
}

/** The node that is cancelled when `local` aborts. */
export function nodeOfSignal(local: AbortSignal): Node {
  return nodeOf(encodeSignal(local) as Signal);
}

/** For a signal that `newSignal` has made, and that no thread has the first of. */
export function abortFollowed(local: AbortSignal, reason: unknown): void {
  abortNode(nodeOfSignal(local), reason);
}

export function abortNode(node: Node, reason: unknown): void {
  const hasTimedOut = reason instanceof Error && reason.name === "TimeoutError";
  cancel(node, hasTimedOut ? DEADLINE_EXCEEDED : CANCELED, encodeCause(reason, "the reason of an AbortSignal"));
}

/** With no cause, it is what Node's own signals give. */
function reasonOf(node: Node): unknown {
  if (get(node, Node.cause) !== UNDEFINED) return receive(get(node, Node.cause));
  const error = get(node, Node.error);
  return new DOMException(sentinels.get(error)?.message, error === CANCELED ? "AbortError" : "TimeoutError");
}

function encodeSignal(local: AbortSignal): Word {
  const known = handles.get(local);
  if (known !== undefined && refresh(known)) return known.$address;
  const handle = newSignal();
  handles.set(local, handle);
  signals.keep(handle.$address, new WeakRef(local));
  if (local.aborted) abortNode(nodeOf(addressOf(handle)), local.reason);
  else {
    const release = retain(handle);
    leading.add(local);
    const stopWaiting = awaitTimeout(local);
    abandoned.register(local, release);
    addAbortListener(local, () => {
      abortNode(nodeOf(addressOf(handle)), local.reason);
      release();
      stopWaiting();
    });
  }
  return handle.$address;
}

function hasAborted(local: AbortSignal): boolean {
  return Reflect.get(AbortSignal.prototype, "aborted", local);
}

function follow(signal: Signal): AbortSignal {
  const handle = new Handle(signal);
  const controller = new AbortController();
  const local = controller.signal;
  const current = (name: string): unknown => {
    const isDue = !hasAborted(local) && refresh(handle) && isCancelled(nodeOf(signal));
    if (RACE && isDue) race.acquire(nodeOf(signal));
    if (isDue) controller.abort(reasonOf(nodeOf(signal)));
    return Reflect.get(AbortSignal.prototype, name, local);
  };
  // A loop that polls need not wait for its thread to be told.
  for (const name of ["aborted", "reason", "throwIfAborted"])
    Object.defineProperty(local, name, { get: () => current(name), configurable: true });
  handles.set(local, handle);
  hiddenValues.set(local, [handle]);
  signals.keep(signal, { deref: () => local });
  fetchOr(followersWord(signal, self), 1 << self);
  current("aborted");
  return local;
}

function decodeSignal(signal: Signal): AbortSignal {
  return signals.lookUp(signal)?.deref() ?? follow(signal);
}

/**
 * A listener stays on its thread, where the goroutine may still want to remove it. One that is being suspended holds a
 * lock, so this must not bring a follower up to date, which would run the listeners.
 */
function mayMoveSignal(local: AbortSignal, isOnPurpose: boolean): boolean {
  const handle = handles.get(local);
  if (!isOnPurpose && (handle === undefined || !refresh(handle))) return false;
  return hasAborted(local) || getEventListeners(local, "abort").length <= Number(leading.has(local));
}

export const signalEncoders = { encodeSignal, mayMoveSignal };

export function installAbortSignals(): void {
  followTimeoutSignals();
  decoders[TYPE.AbortSignal] = decodeSignal;
}
