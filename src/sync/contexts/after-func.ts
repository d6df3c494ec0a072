/// <reference lib="esnext.disposable" preserve="true" />
// A call that becomes a goroutine when a time has passed or a context is cancelled. Until then it is only an object,
// whose lock decides between that and `stop`. A function that cannot leave its thread waits in a table there.

import { allocate } from "../../heap/allocate.ts";
import { initRef, setRef, storeWord } from "../../heap/barrier.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { lengthOf, newVector, slotOf, type Vector } from "../../heap/vector.ts";
import { load, store } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get, read, self, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, int, NONE, type Ref, ref, struct, value } from "../../mem/struct.ts";
import { addTimer, ensureWatcher, newTimer, stopTimer, Timer, timerAction } from "../../sched/idling/timers.ts";
import { enqueue, pinTo } from "../../sched/queues/run-queue.ts";
import { nextId } from "../../sched/running/goroutine.ts";
import { checkDuration, deadlineIn } from "../../sched/running/operations.ts";
import { callWithCopies, checkMayStart, prepare, takeStartSite } from "../../sched/running/spawn.ts";
import { AddressTable } from "../../values/caches/address-table.ts";
import { type AnyFunction, builtin, builtinClass } from "../../values/code.ts";
import { describeValue } from "../../values/copy/format.ts";
import { decode, encode, isCopy, receive } from "../../values/encoding.ts";
import { addressOf, defineHandle, Handle } from "../../values/handle.ts";
import { localRoots } from "../../values/local-roots.ts";
import { encodePortable, findObstacle } from "../../values/portability.ts";
import { attach, CANCELED, cancel, cancelAction, type Node, newNode } from "./cancellation.ts";
import { Context } from "./context.ts";

type Call = Ref<"AfterFunc">;
const Call = struct("AfterFunc", {
  header: int,
  lock: int,
  isPending: int,
  /** It has one of these two. */
  timer: ref<"timer">(),
  leaf: ref<"Context">(),
  /** Atomic. One more than the P whose table has the function, or zero once `fn` has it. */
  owner: int,
  fn: value,
  args: ref<"vector">(),
  createdAt: int,
});
const CALL_TYPE = defineType(TYPE.AfterFunc, Call.layout);

const localFunctions = new AddressTable<AnyFunction | undefined>();
localRoots.names[localRoots.lasting.push(localFunctions) - 1] = "the functions of afterFunc";

/** One that captures the constant which `afterFunc` initializes becomes portable only after that has returned. */
function publishIfPortable(call: Call): void {
  const fn = load(at(call, Call.owner)) === self + 1 ? localFunctions.lookUp(call) : undefined;
  if (fn === undefined || findObstacle(fn, "onPurpose") !== undefined) return;
  setRef(call, Call.fn, encodePortable(fn));
  store(at(call, Call.owner), 0);
  localFunctions.keep(call, undefined);
}

const run = builtin(
  function afterFunc() {},
  (_depth, _closure, _self, handle: AfterFunc) => {
    const call = addressOf(handle);
    if (RACE) race.acquire(call);
    publishIfPortable(call);
    const fn = load(at(call, Call.owner)) === 0 ? decode(get(call, Call.fn)) : localFunctions.lookUp(call);
    const args = get(call, Call.args) as Vector;
    const words = Array.from({ length: lengthOf(args) }, (_, i) => read(slotOf(args, i)));
    return callWithCopies(fn as AnyFunction, words.map(receive), words.some(isCopy));
  },
);

/** A timer that has left its heap when it is stopped finds its generation changed. */
function fire(call: Call, generation?: number): void {
  lock(at(call, Call.lock));
  const isCurrent = generation === undefined || get(get(call, Call.timer) as Timer, Timer.generation) === generation;
  const isDue = isCurrent && get(call, Call.isPending) !== 0;
  if (isDue) set(call, Call.isPending, 0);
  unlock(at(call, Call.lock));
  if (!isDue) return;
  const g = prepare(nextId(), get(call, Call.createdAt), run, [wrapCall(call)]);
  const owner = load(at(call, Call.owner));
  if (owner !== 0) pinTo(g, owner - 1);
  enqueue(g, false);
}

const ON_CANCEL = cancelAction((call) => fire(call as Call));
const ON_TIME = timerAction((timer, _when, generation) => {
  const call = get(timer, Timer.target) as Call;
  if (RACE) race.inTimer(call, () => fire(call, generation));
  else fire(call, generation);
});

/** Sets it for `ms` from now, or with no `ms` stops it. Returns whether it was pending. */
function rearm(call: Call, ms?: number): boolean {
  const timer = get(call, Call.timer);
  if (RACE && ms !== undefined) race.armed(call);
  lock(at(call, Call.lock));
  const wasPending = get(call, Call.isPending) !== 0;
  set(call, Call.isPending, Number(ms !== undefined));
  if (timer !== NONE) stopTimer(timer);
  if (ms !== undefined) addTimer(timer as Timer, deadlineIn(ms));
  unlock(at(call, Call.lock));
  if (ms !== undefined) ensureWatcher();
  return wasPending;
}

export class AfterFunc extends Handle<"AfterFunc"> implements Disposable {
  /** Returns false if the function has been started, or it had been stopped. It does not wait for the function. */
  stop(): boolean {
    const call = addressOf(this);
    const wasPending = rearm(call);
    if (get(call, Call.leaf) !== NONE) cancel(get(call, Call.leaf) as Node, CANCELED);
    publishIfPortable(call);
    return wasPending;
  }

  /** Has the function run after `ms`, also if it has run before. Returns what `stop` would. */
  reset(ms: number): boolean {
    checkDuration("AfterFunc.reset", ms);
    if (get(addressOf(this), Call.timer) === NONE)
      throw new TypeError("an afterFunc that waits for a Context cannot be reset");
    return rearm(addressOf(this), ms);
  }

  [Symbol.dispose](): void {
    this.stop();
  }
}
const wrapCall = defineHandle(TYPE.AfterFunc, AfterFunc);
builtinClass(AfterFunc);

/** Starts `fn(...args)` as a goroutine after that many milliseconds, or when that context is cancelled. */
export function afterFunc<A extends unknown[]>(
  when: number | Context,
  fn: (...args: A) => unknown,
  ...args: A
): AfterFunc {
  const createdAt = takeStartSite();
  checkMayStart();
  if (!(when instanceof Context) && (typeof when !== "number" || Number.isNaN(when)))
    throw new TypeError(`afterFunc needs a number of milliseconds or a Context first, not ${describeValue(when)}`);
  if (typeof fn !== "function") throw new TypeError(`afterFunc needs a function, not ${describeValue(fn)}`);
  const words = newVector(args.length);
  for (let i = 0; i < args.length; i++) storeWord(slotOf(words, i), encode(args[i], `argument ${i + 1}`));
  const call = allocate(CALL_TYPE);
  initRef(call, Call.args, words);
  set(call, Call.createdAt, createdAt);
  if (findObstacle(fn, "onPurpose") === undefined) initRef(call, Call.fn, encodePortable(fn));
  else {
    set(call, Call.owner, self + 1);
    localFunctions.keep(call, fn);
  }
  if (typeof when === "number") {
    initRef(call, Call.timer, newTimer(ON_TIME, call));
    rearm(call, when);
  } else {
    if (RACE) race.release(call);
    set(call, Call.isPending, 1);
    initRef(call, Call.leaf, newNode(addressOf(when), ON_CANCEL, call));
    attach(get(call, Call.leaf) as Node);
  }
  return wrapCall(call);
}
builtin(afterFunc);
