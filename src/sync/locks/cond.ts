import { allocate } from "../../heap/allocate.ts";
import { initRef } from "../../heap/barrier.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { int, struct, value } from "../../mem/struct.ts";
import { promised } from "../../sched/running/native.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { bodyOf, builtinClass } from "../../values/code.ts";
import { describeValue } from "../../values/copy/format.ts";
import { decode } from "../../values/encoding.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { runtimeSite, type Step, save } from "../../values/suspension.ts";
import { type Gate, gate, gateIn, gateLock, unlockAndWakeAll, unlockAndWakeOne, waitAt } from "../gate.ts";
import { Mutex } from "./mutex.ts";

const CondObject = struct("Cond", { header: int, mutex: value, gate });
const COND_TYPE = defineType(TYPE.Cond, CondObject.layout);

function lockGate(cond: Cond): Gate {
  const waiting = gateIn(addressOf(cond), CondObject.gate);
  lock(gateLock(waiting));
  return waiting;
}

function wait(_depth: number, _closure: unknown, cond: Cond): Step<void> {
  const mutex = decode(get(addressOf(cond), CondObject.mutex)) as Mutex;
  // The gate is locked first, so that no signal falls between the unlock and the wait.
  const waiting = lockGate(cond);
  try {
    mutex.unlock();
  } catch (error) {
    unlock(gateLock(waiting));
    throw error;
  }
  waitAt(waiting, addressOf(cond), WAIT["sync.Cond.Wait"]);
  return save(RELOCK, [mutex]);
}

const RELOCK = runtimeSite("gort.Cond.wait", ([mutex]: [Mutex]) => bodyOf(mutex.lock)(0, undefined, mutex));

export class Cond extends Handle<"Cond"> {
  constructor(mutex: Mutex) {
    forbidSubclass(new.target, Cond);
    if (!(mutex instanceof Mutex)) throw new TypeError(`a Cond needs a Mutex, not ${describeValue(mutex)}`);
    super(allocate(COND_TYPE));
    initRef(this.$address, CondObject.mutex, addressOf(mutex));
  }

  /** Unlocks the mutex, waits for a signal, and locks the mutex again. */
  wait(): Promise<void> {
    return promised(wait, this, []);
  }

  signal(): void {
    if (RACE) race.tell("signals", addressOf(this));
    unlockAndWakeOne(lockGate(this), 0);
  }

  broadcast(): void {
    if (RACE) race.tell("broadcasts on", addressOf(this));
    unlockAndWakeAll(lockGate(this));
  }
}

defineHandle(TYPE.Cond, Cond);
builtinClass(Cond, { wait });
