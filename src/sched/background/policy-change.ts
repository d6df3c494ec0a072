// Changing the yield policy while goroutines are in the queues. All threads stop and meet three times: then one clears
// the counters, then each tells the new policy what its queue holds, and then they go on. So no goroutine enters a queue
// under one policy and leaves it under another.
//
// A thread that does not come may be waiting for one that has, as when the world is being stopped. So the first meeting is
// called off then, or after a while in any case, and tried again with more patience.

import { cas, load, notify, store, wait } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { self } from "../../mem/memory.ts";
import { at, NONE } from "../../mem/struct.ts";
import { P, SAID, sched } from "../layout.ts";
import { ringContents } from "../queues/ring.ts";
import { proc, threadCount } from "../state.ts";
import { active, installPolicy, reportPut, reportRunnable } from "./policy.ts";
import { resetCounters } from "./policy-counters.ts";
import type { YieldPolicy } from "./policy-types.ts";

const CALLED_OFF = -1;
const LOOK_EVERY_MS = 0.5;
const FIRST_PATIENCE_MS = 20;
const MAX_DOUBLINGS = 10;

/** Called by one thread, before any calls `changePolicy`. */
export function openMeeting(attempt: number): void {
  store(sched.arrivals, 0);
  store(sched.patienceMs, FIRST_PATIENCE_MS << Math.min(attempt, MAX_DOUBLINGS));
}

/** Returns false if the meeting was called off. Then it is for every thread, since that takes a swap before the last arrival. */
function meet(number: number, mustLeave?: () => boolean): boolean {
  const all = number * threadCount();
  let count = load(sched.arrivals);
  while (count !== CALLED_OFF && !cas(sched.arrivals, count, count + 1)) count = load(sched.arrivals);
  if (count + 1 === all) notify(sched.arrivals);
  for (count = load(sched.arrivals); count !== CALLED_OFF && count < all; count = load(sched.arrivals)) {
    if (!mustLeave?.()) wait(sched.arrivals, count, mustLeave === undefined ? Infinity : LOOK_EVERY_MS);
    else if (cas(sched.arrivals, count, CALLED_OFF)) notify(sched.arrivals);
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

/** Called on every thread. If they fail to meet, nothing changes, and all return false. */
export function changePolicy(policy: YieldPolicy, isWorldStopping: () => boolean): boolean {
  const deadline = now() + load(sched.patienceMs);
  if (!meet(1, () => isWorldStopping() || now() > deadline)) return false;
  if (self === 0) resetCounters(policy);
  installPolicy(policy);
  meet(2);
  reportQueued();
  return meet(3);
}
