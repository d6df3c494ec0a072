// `using _ = await lock.hold()`. What is disposed of is the lock itself, so nothing is allocated and nothing pins.

import { YIELD_VALUE } from "../../sched/running/safepoint.ts";
import { type Step, SUSPENDED, save } from "../../values/suspension.ts";

/** Gives `lock` once `taking` it is over. */
export function held<L>(lock: L, taking: Step<void>): Step<L> {
  return taking === SUSPENDED ? save(YIELD_VALUE, [lock]) : lock;
}
