/// <reference lib="esnext.disposable" preserve="true" />
// Go's reader/writer lock. Writers take turns through the embedded mutex. A writer announces itself
// by making `readers` negative, which holds back new readers, and waits for those that were inside.

import { allocate } from "../../heap/allocate.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { cas, fetchAdd, load } from "../../mem/atomics.ts";
import { get, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, int, type Ref, struct } from "../../mem/struct.ts";
import { noteLocked, noteUnlocked } from "../../sched/background/held-locks.ts";
import { promised } from "../../sched/running/native.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { builtinClass } from "../../values/code.ts";
import { addressOf, defineHandle } from "../../values/handle.ts";
import { runtimeSite, type Step, SUSPENDED, save } from "../../values/suspension.ts";
import { acquirePermit, gate, gateIn, releasePermit } from "../gate.ts";
import { held } from "./hold.ts";
import { lockMutex, MUTEX_FIELDS, Mutex, mutexAllocators, tryLockMutex, unlockMutex } from "./mutex.ts";

const RW = struct("RWMutex", {
  ...MUTEX_FIELDS,
  readers: int,
  /** The readers that the writer still waits for. */
  departing: int,
  /** The writer has come through `hold`. No reader is inside then, so this says whose hold ends. */
  isHeldForWriting: int,
  writerGate: gate,
  readerGate: gate,
});
const RW_TYPE = defineType(TYPE.RWMutex, RW.layout);
const WRITER = -(2 ** 30);

function objectOf(mutex: RWMutex): Ref<"RWMutex"> {
  return addressOf(mutex) as number as Ref<"RWMutex">;
}

function lock(depth: number, closure: unknown, mutex: RWMutex): Step<void> {
  return lockMutex(depth, closure, mutex) === SUSPENDED ? save(AFTER_MUTEX, [mutex]) : waitForReaders(mutex);
}

const AFTER_MUTEX = runtimeSite("gort.RWMutex.lock", ([mutex]: [RWMutex]) => waitForReaders(mutex));

function waitForReaders(mutex: RWMutex): Step<void> {
  const rw = objectOf(mutex);
  const inside = fetchAdd(at(rw, RW.readers), WRITER);
  const isAlone = inside === 0 || fetchAdd(at(rw, RW.departing), inside) + inside === 0;
  const step = isAlone ? undefined : acquirePermit(gateIn(rw, RW.writerGate), rw, WAIT["sync.RWMutex.Lock"]);
  if (RACE && step !== SUSPENDED) race.excludedReaders(rw);
  return step;
}

function rLock(_depth: number, _closure: unknown, mutex: RWMutex): Step<void> {
  const rw = objectOf(mutex);
  noteLocked(rw);
  if (RACE) race.locking(rw, "shared");
  const isOpen = fetchAdd(at(rw, RW.readers), 1) >= 0;
  const step = isOpen ? undefined : acquirePermit(gateIn(rw, RW.readerGate), rw, WAIT["sync.RWMutex.RLock"]);
  if (RACE && step !== SUSPENDED) race.locked(rw, "shared");
  return step;
}

function hold(depth: number, closure: unknown, mutex: RWMutex): Step<RWMutex> {
  return lock(depth, closure, mutex) === SUSPENDED ? save(AFTER_LOCK, [mutex]) : heldForWriting(mutex);
}

const AFTER_LOCK = runtimeSite("", ([mutex]: [RWMutex]) => heldForWriting(mutex));

function heldForWriting(mutex: RWMutex): RWMutex {
  set(objectOf(mutex), RW.isHeldForWriting, 1);
  return mutex;
}

function rHold(depth: number, closure: unknown, mutex: RWMutex): Step<RWMutex> {
  return held(mutex, rLock(depth, closure, mutex));
}

export class RWMutex extends Mutex {
  override lock(): Promise<void> {
    return promised(lock, this, []);
  }

  override hold(): Promise<Disposable> {
    return promised(hold, this, []);
  }

  /** As `hold`, for reading. */
  rHold(): Promise<Disposable> {
    return promised(rHold, this, []);
  }

  /** @internal */
  override [Symbol.dispose](): void {
    if (get(objectOf(this), RW.isHeldForWriting) === 0) this.rUnlock();
    else this.unlock();
  }

  override tryLock(): boolean {
    if (!tryLockMutex(this)) return false;
    const isAlone = cas(at(objectOf(this), RW.readers), 0, WRITER);
    if (!isAlone) unlockMutex(this);
    else if (RACE) race.excludedReaders(objectOf(this));
    return isAlone;
  }

  override unlock(): void {
    const rw = objectOf(this);
    if (load(at(rw, RW.readers)) >= 0) throw new Error("sync: Unlock of unlocked RWMutex");
    set(rw, RW.isHeldForWriting, 0);
    if (RACE) race.admittingReaders(rw);
    const heldBack = fetchAdd(at(rw, RW.readers), -WRITER) - WRITER;
    for (let i = 0; i < heldBack; i++) releasePermit(gateIn(rw, RW.readerGate));
    unlockMutex(this);
  }

  rLock(): Promise<void> {
    return promised(rLock, this, []);
  }

  rUnlock(): void {
    const rw = objectOf(this);
    if (RACE) race.unlocking(rw, "shared");
    const before = fetchAdd(at(rw, RW.readers), -1);
    noteUnlocked(rw);
    if (before > 0) return;
    if (before === 0 || before === WRITER) {
      fetchAdd(at(rw, RW.readers), 1);
      throw new Error("sync: RUnlock of unlocked RWMutex");
    }
    if (fetchAdd(at(rw, RW.departing), -1) === 1) releasePermit(gateIn(rw, RW.writerGate));
  }
}

mutexAllocators.set(RWMutex, () => allocate(RW_TYPE));
defineHandle(TYPE.RWMutex, RWMutex);
builtinClass(RWMutex, { lock, rLock, hold, rHold });
