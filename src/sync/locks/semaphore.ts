/// <reference lib="esnext.disposable" preserve="true" />
import { allocate } from "../../heap/allocate.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { int, struct } from "../../mem/struct.ts";
import { noteLocked, noteUnlocked } from "../../sched/background/held-locks.ts";
import { promised } from "../../sched/running/native.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { builtinClass } from "../../values/code.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import type { Step } from "../../values/suspension.ts";
import { acquirePermit, Gate, gate, gateIn, releasePermit } from "../gate.ts";
import { checkInteger } from "../integer.ts";
import { held } from "./hold.ts";

const SemaphoreObject = struct("Semaphore", { header: int, gate });
const SEMAPHORE_TYPE = defineType(TYPE.Semaphore, SemaphoreObject.layout);

function gateOf(semaphore: Semaphore): Gate {
  return gateIn(addressOf(semaphore), SemaphoreObject.gate);
}

function acquire(_depth: number, _closure: unknown, semaphore: Semaphore): Step<void> {
  noteLocked(addressOf(semaphore));
  const step = acquirePermit(gateOf(semaphore), addressOf(semaphore), WAIT.semacquire);
  if (RACE && step === undefined) race.locked(addressOf(semaphore), "permit");
  return step;
}

function hold(depth: number, closure: unknown, semaphore: Semaphore): Step<Semaphore> {
  return held(semaphore, acquire(depth, closure, semaphore));
}

/** A counting semaphore. Waiters get permits in the order that they came. */
export class Semaphore extends Handle<"Semaphore"> {
  constructor(permits: number) {
    forbidSubclass(new.target, Semaphore);
    checkInteger("the permits of a Semaphore", permits, 0);
    super(allocate(SEMAPHORE_TYPE));
    set(gateOf(this), Gate.count, permits);
  }

  acquire(): Promise<void> {
    return promised(acquire, this, []);
  }

  /** Takes a permit until the end of the block: `using _ = await semaphore.hold()`. */
  hold(): Promise<Disposable> {
    return promised(hold, this, []);
  }

  /** @internal */
  [Symbol.dispose](): void {
    this.release();
  }

  /** Adds a permit, also beyond the number that it started with. */
  release(): void {
    if (RACE) race.unlocking(addressOf(this), "permit");
    releasePermit(gateOf(this));
    noteUnlocked(addressOf(this));
  }
}

defineHandle(TYPE.Semaphore, Semaphore);
builtinClass(Semaphore, { acquire, hold });
