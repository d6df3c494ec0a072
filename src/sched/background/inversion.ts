// Against priority inversion: a goroutine that waits for a lock resumes the background goroutines that hold it.

import { fetchAdd, load } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { get } from "../../mem/memory.ts";
import { at } from "../../mem/struct.ts";
import { G } from "../layout.ts";
import { ready } from "../queues/run-queue.ts";
import { msSinceYield, takeHoldersOf } from "./background-queue.ts";
import { someHeldLock } from "./held-locks.ts";
import { Demand, demandFor } from "./wanted-locks.ts";

/** A goroutine is background work for this long after a call of backgroundYield. */
const BACKGROUND_FOR_MS = 100;

/** Foreground work may come to wait for another lock of a background waiter's, so such a one counts too. */
function isUrgent(g: G, object: number): boolean {
  const isBackground = get(g, G.yieldedAt) !== 0 && msSinceYield(g, now()) < BACKGROUND_FOR_MS;
  return !isBackground || someHeldLock(g, (held) => held !== object);
}

/** For `g`, which is about to wait for a lock. If this returns true, its waker calls `stopWanting`. */
export function startWanting(g: G, object: number): boolean {
  if (!isUrgent(g, object)) return false;
  const demand = demandFor(object);
  fetchAdd(at(demand, Demand.waiters), 1);
  if (load(at(demand, Demand.parkedHolders)) > 0) for (const holder of takeHoldersOf(object)) ready(holder);
  return true;
}

export function stopWanting(object: number): void {
  fetchAdd(at(demandFor(object), Demand.waiters), -1);
}
