// Where a goroutine that parks with a lock meets a foreground one that waits for it. Each raises its own count and then
// loads the other's. These steps are ordered, so either the holder does not park, or the waiter finds it on bgq.
//
// The counts are in a table by a hash of the lock's address. A collision only keeps a holder running for a while.

import { fetchAdd, load } from "../../mem/atomics.ts";
import { REGION } from "../../mem/layout.ts";
import { at, int, type Ref, struct, table } from "../../mem/struct.ts";
import type { G } from "../layout.ts";
import { someHeldLock } from "./held-locks.ts";

export const Demand = struct("lock demand", { waiters: int, parkedHolders: int });
const HASH_BITS = 12;
const demandAt = table(Demand.layout, REGION.wantedLocks, 1 << HASH_BITS);

export function demandFor(object: number): Ref<"lock demand"> {
  return demandAt(Math.imul(object, 0x9e3779b1) >>> (32 - HASH_BITS));
}

function isWanted(object: number): boolean {
  return load(at(demandFor(object), Demand.waiters)) > 0;
}

export function holdsWantedLock(g: G): boolean {
  return someHeldLock(g, isWanted);
}

/** Called with sched.lock held, as `g` enters or leaves bgq. */
export function countParkedHolder(g: G, delta: 1 | -1): void {
  someHeldLock(g, (object) => {
    fetchAdd(at(demandFor(object), Demand.parkedHolders), delta);
    return false;
  });
}
