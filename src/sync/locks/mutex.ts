/// <reference lib="esnext.disposable" preserve="true" />
// Go's mutex. In normal mode a woken waiter competes with newcomers, which usually win because they
// are already running. A waiter that has lost for over a millisecond switches it to starvation mode,
// where an unlock hands the mutex to the first waiter and newcomers queue up behind.

import { allocate } from "../../heap/allocate.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { cas, fetchAdd, load, peek } from "../../mem/atomics.ts";
import { backOff } from "../../mem/back-off.ts";
import { now } from "../../mem/clock.ts";
import { observeLockWait } from "../../mem/observer.ts";
import { RACE, race } from "../../mem/race.ts";
import { type Address, at, int, type Ref, struct } from "../../mem/struct.ts";
import { noteLocked, noteUnlocked } from "../../sched/background/held-locks.ts";
import { sched } from "../../sched/layout.ts";
import { peekRunqLength } from "../../sched/queues/ring.ts";
import { promised } from "../../sched/running/native.ts";
import { proc, procCount } from "../../sched/state.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { builtinClass } from "../../values/code.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { runtimeSite, type Step, SUSPENDED, save } from "../../values/suspension.ts";
import { acquirePermit, gate, gateIn, releasePermit } from "../gate.ts";
import { held } from "./hold.ts";

export const MUTEX_FIELDS = { header: int, state: int, gate };
const MutexObject = struct("Mutex", MUTEX_FIELDS);
const MUTEX_TYPE = defineType(TYPE.Mutex, MutexObject.layout);

const LOCKED = 1;
/** A goroutine is awake and competing, so an unlock need not wake another. */
const WOKEN = 2;
const STARVING = 4;
const ONE_WAITER = 8;

const STARVATION_MS = 1;
const MAX_SPINS = 4;
const NOT_YET = -1;

function stateOf(mutex: Mutex): Address {
  return at(addressOf(mutex), MutexObject.state);
}

export function lockMutex(_depth: number, _closure: unknown, mutex: Mutex): Step<void> {
  const object = addressOf(mutex);
  noteLocked(object);
  if (RACE) race.locking(object, "exclusive");
  if (!cas(at(object, MutexObject.state), 0, LOCKED)) return contend(mutex, NOT_YET);
  if (RACE) race.locked(object, "exclusive");
}

function hold(depth: number, closure: unknown, mutex: Mutex): Step<Mutex> {
  return held(mutex, lockMutex(depth, closure, mutex));
}

/** Spinning pays only if the holder may be running on another P, and this one has nothing else to run. */
function maySpin(): boolean {
  return procCount() > peek(sched.npidle) + peek(sched.nmspinning) + 1 && peekRunqLength(proc) === 0;
}

/** `waitingSince` is NOT_YET for a newcomer. Otherwise the caller has just been woken. */
function contend(mutex: Mutex, waitingSince: number): Step<void> {
  const state = stateOf(mutex);
  let woken = waitingSince !== NOT_YET;
  if (!woken) observeLockWait();
  const starving = woken && now() - waitingSince > STARVATION_MS;
  if (woken && (load(state) & STARVING) !== 0) return takeHandoff(mutex, starving);
  for (let spins = 0; ; ) {
    const old = load(state);
    if ((old & (LOCKED | STARVING)) === LOCKED && spins++ < MAX_SPINS && maySpin()) {
      woken ||= (old & WOKEN) === 0 && old >= ONE_WAITER && cas(state, old, old | WOKEN);
      backOff(spins);
      continue;
    }
    const mustWait = (old & (LOCKED | STARVING)) !== 0;
    let next = (old & STARVING) === 0 ? old | LOCKED : old;
    if (mustWait) next += ONE_WAITER;
    if (starving && (old & LOCKED) !== 0) next |= STARVING;
    if (woken) next &= ~WOKEN;
    if (!cas(state, old, next)) continue;
    if (RACE && !mustWait) race.locked(addressOf(mutex), "exclusive");
    return mustWait ? wait(mutex, waitingSince) : undefined;
  }
}

function wait(mutex: Mutex, waitingSince: number): Step<void> {
  const object = addressOf(mutex);
  const again = waitingSince !== NOT_YET;
  const since = again ? waitingSince : now();
  const permit = acquirePermit(gateIn(object, MutexObject.gate), object, WAIT["sync.Mutex.Lock"], again);
  return permit === SUSPENDED ? save(AFTER_WAIT, [mutex, since]) : contend(mutex, since);
}

const AFTER_WAIT = runtimeSite("gort.Mutex.lock", ([mutex, since]: [Mutex, number]) => contend(mutex, since));

function takeHandoff(mutex: Mutex, starving: boolean): undefined {
  const state = stateOf(mutex);
  const isLast = load(state) < 2 * ONE_WAITER;
  fetchAdd(state, LOCKED - ONE_WAITER - (isLast || !starving ? STARVING : 0));
  if (RACE) race.locked(addressOf(mutex), "exclusive");
}

export function tryLockMutex(mutex: Mutex): boolean {
  const old = load(stateOf(mutex));
  if ((old & (LOCKED | STARVING)) !== 0 || !cas(stateOf(mutex), old, old | LOCKED)) return false;
  noteLocked(addressOf(mutex));
  if (RACE) race.locked(addressOf(mutex), "exclusive");
  return true;
}

export function unlockMutex(mutex: Mutex): void {
  const object = addressOf(mutex);
  if (RACE) race.unlocking(object, "exclusive");
  if (!cas(at(object, MutexObject.state), LOCKED, 0)) unlockContended(mutex);
  noteUnlocked(object);
}

function unlockContended(mutex: Mutex): void {
  const state = stateOf(mutex);
  for (;;) {
    const old = load(state);
    if ((old & LOCKED) === 0) throw new Error("sync: unlock of unlocked mutex");
    const handsOff = (old & STARVING) !== 0;
    const wakes = !handsOff && old >= ONE_WAITER && (old & WOKEN) === 0;
    if (!cas(state, old, old - LOCKED + (wakes ? WOKEN - ONE_WAITER : 0))) continue;
    if (handsOff || wakes) releasePermit(gateIn(addressOf(mutex), MutexObject.gate));
    return;
  }
}

/** By class: how to allocate a Mutex, or the one subclass that it has. */
export const mutexAllocators = new Map<object, () => number>();

export class Mutex extends Handle<"Mutex"> {
  constructor() {
    const allocateMutex = mutexAllocators.get(new.target);
    if (allocateMutex === undefined) forbidSubclass(new.target, Mutex);
    super(allocateMutex?.() as Ref<"Mutex">);
  }

  lock(): Promise<void> {
    return promised(lockMutex, this, []);
  }

  /** Locks it until the end of the block: `using _ = await mutex.hold()`. */
  hold(): Promise<Disposable> {
    return promised(hold, this, []);
  }

  /** @internal */
  [Symbol.dispose](): void {
    unlockMutex(this);
  }

  tryLock(): boolean {
    return tryLockMutex(this);
  }

  unlock(): void {
    unlockMutex(this);
  }
}

mutexAllocators.set(Mutex, () => allocate(MUTEX_TYPE));
defineHandle(TYPE.Mutex, Mutex);
builtinClass(Mutex, { lock: lockMutex, hold });
