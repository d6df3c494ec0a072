// An AbortSignal that has been sent. Each other thread that gets it makes one of its own, and enters itself
// as a follower under the object's lock. The abort takes the followers under that lock, and tells each.

import { addAbortListener, getEventListeners } from "node:events";
import { allocate } from "../heap/allocate.ts";
import { setRef } from "../heap/barrier.ts";
import { defineType, TYPE } from "../heap/types.ts";
import { load, store } from "../mem/atomics.ts";
import { MAX_PROCS } from "../mem/layout.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, read, self, write } from "../mem/memory.ts";
import { RACE, race } from "../mem/race.ts";
import { type Address, array, at, int, item, type Ref, struct, value, type Word } from "../mem/struct.ts";
import { SYSTEM_ID } from "../sched/goroutine.ts";
import { enqueue, pinTo } from "../sched/run-queue.ts";
import { prepare } from "../sched/spawn.ts";
import { thread, threadCount } from "../sched/state.ts";
import { AddressTable } from "../values/address-table.ts";
import { builtin } from "../values/code.ts";
import { composite, encode, receive } from "../values/encoding.ts";
import { addressOf, decoders, Handle, refresh } from "../values/handle.ts";
import { hiddenValues, retain } from "../values/local-roots.ts";

type Signal = Ref<"AbortSignal">;
const Signal = struct("AbortSignal", {
  header: int,
  lock: int,
  aborted: int,
  reason: value,
  /** A bit for each P. */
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

function encodeReason(reason: unknown): Word {
  try {
    return encode(reason, "the reason of an AbortSignal");
  } catch (error) {
    return encode(error instanceof Error ? error : String(error), "");
  }
}

/** Reading `aborted` is what brings a follower up to date. */
const catchUp = builtin(function catchUp(signal: AbortSignal): void {
  void signal.aborted;
  thread.needsTurn = true;
});

export function newSignal(): Handle<"AbortSignal"> {
  return new Handle(allocate(SIGNAL_TYPE));
}

/** For a signal that `newSignal` has made, and that no thread has the first of. */
export function abortFollowed(local: AbortSignal, reason: unknown): void {
  abort(handles.get(local) as Handle<"AbortSignal">, reason);
}

function abort(handle: Handle<"AbortSignal">, reason: unknown): void {
  const signal = addressOf(handle);
  setRef(signal, Signal.reason, encodeReason(reason));
  if (RACE) race.release(signal);
  lock(at(signal, Signal.lock));
  store(at(signal, Signal.aborted), 1);
  unlock(at(signal, Signal.lock));
  for (let proc = 0; proc < threadCount(); proc++) {
    if ((read(followersWord(signal, proc)) & (1 << proc)) === 0) continue;
    const g = prepare(SYSTEM_ID, 0, catchUp, [handle]);
    pinTo(g, proc);
    enqueue(g, false);
  }
}

function encodeSignal(local: AbortSignal): Word {
  const known = handles.get(local);
  if (known !== undefined && refresh(known)) return known.$address;
  const handle = newSignal();
  handles.set(local, handle);
  signals.keep(handle.$address, new WeakRef(local));
  if (local.aborted) abort(handle, local.reason);
  else {
    const release = retain(handle);
    leading.add(local);
    abandoned.register(local, release);
    addAbortListener(local, () => {
      abort(handle, local.reason);
      release();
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
    const isDue = !hasAborted(local) && refresh(handle) && load(at(signal, Signal.aborted)) !== 0;
    if (RACE && isDue) race.acquire(signal);
    if (isDue) controller.abort(receive(get(signal, Signal.reason)));
    return Reflect.get(AbortSignal.prototype, name, local);
  };
  // A loop that polls need not wait for its thread to be told.
  for (const name of ["aborted", "reason", "throwIfAborted"])
    Object.defineProperty(local, name, { get: () => current(name), configurable: true });
  handles.set(local, handle);
  hiddenValues.set(local, [handle]);
  signals.keep(signal, { deref: () => local });
  lock(at(signal, Signal.lock));
  if (get(signal, Signal.aborted) === 0)
    write(followersWord(signal, self), read(followersWord(signal, self)) | (1 << self));
  unlock(at(signal, Signal.lock));
  current("aborted");
  return local;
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

export function installAbortSignals(): void {
  Object.assign(composite, { encodeSignal, mayMoveSignal });
  decoders[TYPE.AbortSignal] = (signal: Signal) => signals.lookUp(signal)?.deref() ?? follow(signal);
}
