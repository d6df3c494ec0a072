// The collector as the layers below it see it, and gc().

import { flushPageCache } from "../heap/page-cache.ts";
import { scavengeEagerly } from "../heap/scavenge.ts";
import type { Collector } from "../heap/state.ts";
import { collectUncountedIfDue } from "../heap/v8-collector.ts";
import { UNDEFINED } from "../heap/word.ts";
import { fetchOr, load } from "../mem/atomics.ts";
import { lock, unlock } from "../mem/lock.ts";
import { debug } from "../mem/memory.ts";
import { REQUEST } from "../sched/layout.ts";
import { blocking } from "../sched/running/native.ts";
import { type CollectorWork, REQUESTS } from "../sched/state.ts";
import { WAIT } from "../sched/wait-reasons.ts";
import { gateLock, waitAt } from "../sync/gate.ts";
import { runtimeSite, type Step, SUSPENDED, save } from "../values/suspension.ts";
import { startQueuedFinalizers, sweepFinalizers } from "./finalizers.ts";
import { shade } from "./marking/mark.ts";
import { notePressure, outOfMemory, waitNearExhaustion } from "./pacing/exhaustion.ts";
import { holdBackAllocation, holdBackAtSafepoint } from "./pacing/hold-back.ts";
import { traceScavenger } from "./pacing/scavenger.ts";
import { CYCLE_END, revive, wantCycle } from "./phases.ts";
import { collector } from "./state.ts";
import { finishSweep, hasIdleWork, makeRoom, payForAllocation, workAtSafepoint, workWhenIdle } from "./workers.ts";

export const forHeap: Collector = {
  beforeAllocating(size) {
    payForAllocation(size);
    holdBackAllocation(size);
    notePressure(size);
  },
  shade,
  revive,
  sweepFinalizers,
  makeRoom,
  outOfMemory,
};

export const forScheduler: CollectorWork = {
  atSafepoint() {
    // The waits come first: a P that turns to marking gives its goroutine away, which would go on allocating elsewhere.
    waitNearExhaustion();
    holdBackAtSafepoint();
    workAtSafepoint();
    collectUncountedIfDue();
    startQueuedFinalizers();
  },
  whenIdle: workWhenIdle,
  hasIdleWork,
};

function awaitCycle(cycle: number): Step<void> {
  lock(gateLock(CYCLE_END));
  if (load(collector.completed) < cycle) {
    waitAt(CYCLE_END, UNDEFINED, WAIT["garbage collection"]);
    return save(AFTER_WAKE, [cycle]);
  }
  unlock(gateLock(CYCLE_END));
  finishSweep();
  return startQueuedFinalizers();
}

const AFTER_WAKE = runtimeSite("gort.gc", ([cycle]: [number]) => awaitCycle(cycle));

export function collect(): Step<void> {
  if (debug.sbrk !== 0) return undefined;
  const cycle = wantCycle();
  fetchOr(REQUESTS, REQUEST.collector);
  return awaitCycle(cycle);
}

function releaseEverything(): undefined {
  flushPageCache();
  scavengeEagerly(Infinity);
  traceScavenger(true);
}

const AFTER_COLLECTING = runtimeSite("gort.freeOSMemory", releaseEverything);

/** Collects, and then gives every free page back to the system. */
export const freeOSMemory: () => Promise<void> = blocking(
  "freeOSMemory",
  (): Step<void> => (collect() === SUSPENDED ? save(AFTER_COLLECTING, []) : releaseEverything()),
);
