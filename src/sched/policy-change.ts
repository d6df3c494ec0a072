// Changing the yield policy while goroutines are in the queues. All threads stop and meet three times: then one clears
// the counters, then each tells the new policy what its queue holds, and then they go on. So no goroutine enters a queue
// under one policy and leaves it under another.

import { cas, load, notify, store, wait } from "../mem/atomics.ts";
import { self } from "../mem/memory.ts";
import { at, NONE } from "../mem/struct.ts";
import { P, SAID, sched } from "./layout.ts";
import { active, installPolicy, reportPut, reportRunnable } from "./policy.ts";
import { resetCounters } from "./policy-counters.ts";
import type { YieldPolicy } from "./policy-types.ts";
import { ringContents } from "./ring.ts";
import { proc, threadCount } from "./state.ts";

const CALLED_OFF = -1;
const LOOK_EVERY_MS = 1;

/** Called by one thread, before any calls `changePolicy`. */
export function openMeeting(): void {
  store(sched.arrivals, 0);
}

/** Returns false if the meeting was called off. Then it is for every thread, since that takes a swap before the last arrival. */
function meet(number: number, mustLeave: () => boolean): boolean {
  const all = number * threadCount();
  let count = load(sched.arrivals);
  while (count !== CALLED_OFF && !cas(sched.arrivals, count, count + 1)) count = load(sched.arrivals);
  if (count + 1 === all) notify(sched.arrivals);
  for (count = load(sched.arrivals); count !== CALLED_OFF && count < all; count = load(sched.arrivals)) {
    if (mustLeave()) cas(sched.arrivals, count, CALLED_OFF);
    else wait(sched.arrivals, count, LOOK_EVERY_MS);
  }
  return count !== CALLED_OFF;
}

function reportQueued(): void {
  const inNext = load(at(proc, P.runnext)) === NONE ? 0 : 1;
  const queued = ringContents(proc).length;
  store(at(proc, P.said), SAID.empty);
  if (queued > inNext) reportPut(queued - inNext, false);
  if (inNext > 0) reportPut(1, true);
  const runnable = queued + (self === 0 ? load(sched.runqsize) : 0);
  for (let i = 0; active.tracksRunnable && i < runnable; i++) reportRunnable(1);
}

/**
 * Called on every thread. `isAwaited` says that some thread may be waiting for this one elsewhere, and so cannot come.
 * Then nothing changes, and all return false.
 */
export function changePolicy(policy: YieldPolicy, isAwaited: () => boolean): boolean {
  const never = (): boolean => false;
  if (!meet(1, isAwaited)) return false;
  if (self === 0) resetCounters(policy);
  installPolicy(policy);
  meet(2, never);
  reportQueued();
  return meet(3, never);
}
