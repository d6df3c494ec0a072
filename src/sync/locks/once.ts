import { allocate } from "../../heap/allocate.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { load, store } from "../../mem/atomics.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { get } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, int, struct } from "../../mem/struct.ts";
import { noteLocked, noteUnlocked } from "../../sched/background/held-locks.ts";
import { promised } from "../../sched/running/native.ts";
import { callAwaited } from "../../sched/running/spawn.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { builtinClass, closureOf } from "../../values/code.ts";
import { describeValue } from "../../values/copy/format.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import { resumed, runtimeSite, type Step, SUSPENDED, save } from "../../values/suspension.ts";
import { gate, gateIn, gateLock, unlockAndWakeAll, waitForLock } from "../gate.ts";

const OnceObject = struct("Once", { header: int, state: int, gate });
const ONCE_TYPE = defineType(TYPE.Once, OnceObject.layout);
const FRESH = 0;
const RUNNING = 1;
const FINISHED = 2;

function doOnce(depth: number, _closure: unknown, once: Once, fn: () => unknown): Step<void> {
  if (typeof fn !== "function") throw new TypeError(`Once.do needs a function, not ${describeValue(fn)}`);
  const object = addressOf(once);
  if (load(at(object, OnceObject.state)) === FINISHED) return RACE ? race.acquire(object) : undefined;
  const waiting = gateIn(object, OnceObject.gate);
  lock(gateLock(waiting));
  const state = get(object, OnceObject.state);
  if (state === RUNNING) return waitForLock(waiting, object, WAIT["sync.Once.Do"]);
  if (state === FRESH) store(at(object, OnceObject.state), RUNNING);
  unlock(gateLock(waiting));
  if (RACE && state === FINISHED) race.acquire(object);
  return state === FRESH ? run(depth, once, fn) : undefined;
}

function run(depth: number, once: Once, fn: () => unknown): Step<void> {
  let suspended = false;
  noteLocked(addressOf(once));
  if (RACE) race.locked(addressOf(once), "permit");
  try {
    suspended = callAwaited(fn, depth + 1, []) === SUSPENDED;
  } finally {
    if (!suspended) finish(once);
  }
  return suspended ? save(AFTER_CALL, [once]) : undefined;
}

const AFTER_CALL = runtimeSite("gort.Once.do", ([once]: [Once]) => {
  finish(once);
  resumed();
});

function finish(once: Once): void {
  const waiting = gateIn(addressOf(once), OnceObject.gate);
  if (RACE) race.unlocking(addressOf(once), "permit");
  lock(gateLock(waiting));
  store(at(addressOf(once), OnceObject.state), FINISHED);
  unlockAndWakeAll(waiting);
  noteUnlocked(addressOf(once));
}

export class Once extends Handle<"Once"> {
  constructor() {
    forbidSubclass(new.target, Once);
    super(allocate(ONCE_TYPE));
  }

  /** Runs `fn` if no call has run one yet, and waits until that one has finished. Throwing counts as finishing. */
  do(fn: () => unknown): Promise<void> {
    return promised(doOnce, this, [fn], closureOf(Once.prototype.do));
  }
}

defineHandle(TYPE.Once, Once);
builtinClass(Once, { do: doOnce });
