import { allocate } from "../../heap/allocate.ts";
import { defineType, TYPE } from "../../heap/types.ts";
import { lock } from "../../mem/lock.ts";
import { get, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { int, struct } from "../../mem/struct.ts";
import { promised } from "../../sched/running/native.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { builtinClass } from "../../values/code.ts";
import { addressOf, defineHandle, forbidSubclass, Handle } from "../../values/handle.ts";
import type { Step } from "../../values/suspension.ts";
import { Gate, gate, gateIn, gateLock, unlockAndWakeAll, waitAt } from "../gate.ts";
import { checkInteger } from "../integer.ts";

const BarrierObject = struct("Barrier", { header: int, parties: int, gate });
const BARRIER_TYPE = defineType(TYPE.Barrier, BarrierObject.layout);

function wait(_depth: number, _closure: unknown, barrier: Barrier): Step<void> {
  const object = addressOf(barrier);
  const waiting = gateIn(object, BarrierObject.gate);
  lock(gateLock(waiting));
  const arrived = (get(waiting, Gate.count) + 1) % get(object, BarrierObject.parties);
  set(waiting, Gate.count, arrived);
  if (RACE) race.release(object);
  if (RACE && arrived === 0) race.acquire(object);
  return arrived === 0 ? unlockAndWakeAll(waiting) : waitAt(waiting, object, WAIT["barrier wait"]);
}

/** Lets goroutines through in groups of `parties`, over and over. */
export class Barrier extends Handle<"Barrier"> {
  constructor(parties: number) {
    forbidSubclass(new.target, Barrier);
    checkInteger("the parties of a Barrier", parties, 1);
    super(allocate(BARRIER_TYPE));
    set(this.$address, BarrierObject.parties, parties);
  }

  wait(): Promise<void> {
    return promised(wait, this, []);
  }
}

defineHandle(TYPE.Barrier, Barrier);
builtinClass(Barrier, { wait });
