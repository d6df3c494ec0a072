// The built-in yield policies. They use only what gort/policy gives any policy.

import { bitMask, lazyCount, nonemptyCount, runnableCount, shardedCount } from "./counting-policies.ts";
import { definePolicy, type SchedView, type YieldPolicy } from "./policy-types.ts";

function seesWorkNearby(sched: SchedView): boolean {
  return sched.runqsize > 0 || sched.runqLength(sched.self) > 0 || sched.externalWork;
}

const never = definePolicy({ name: "never", restsWhenQuiet: true, shouldYield: () => false });

const gosched = definePolicy({ name: "gosched", queue: "global", shouldYield: () => true });

const patch = definePolicy({
  name: "patch",
  restsWhenQuiet: true,
  shouldYield: (sched) => sched.npidle === 0 && (sched.runqsize > 0 || sched.runqLength(sched.self) > 0),
});

const local = definePolicy({
  name: "local",
  restsWhenQuiet: true,
  shouldYield: (sched) => sched.pinnedWork || (sched.npidle === 0 && seesWorkNearby(sched)),
});

const idleP = definePolicy({
  name: "idle-p",
  shouldYield: (sched) => sched.pinnedWork || (sched.procs === 1 ? seesWorkNearby(sched) : sched.npidle === 0),
  mayResume: (sched) => sched.procs === 1 || sched.npidle > 0,
});

const SCAN_EVERY_MS = 0.25;
/** Each thread has its own. */
const lastScan = { at: 0 };

function isScanDue(sched: SchedView): boolean {
  if (sched.clock - lastScan.at < SCAN_EVERY_MS) return false;
  lastScan.at = sched.clock;
  return true;
}

function anyQueueHasWork(sched: SchedView): boolean {
  for (let p = 0; p < sched.procs; p++) if (sched.runqLength(p) > 0) return true;
  return false;
}

function scanFindsWork(sched: SchedView): boolean {
  return isScanDue(sched) && anyQueueHasWork(sched);
}

const scan = definePolicy({
  name: "scan",
  restsWhenQuiet: true,
  shouldYield: (sched) => sched.pinnedWork || (sched.npidle === 0 && (seesWorkNearby(sched) || scanFindsWork(sched))),
});

const goYield = definePolicy({
  name: "go-yield",
  restsWhenQuiet: true,
  shouldYield(sched) {
    if (sched.npidle > 0) return false;
    // Two goroutines that both yield would requeue behind each other for ever.
    if (sched.runqLength(sched.self) > 0) return sched.requeued ? "background" : "local";
    if (sched.runqsize > 0) return true;
    return isScanDue(sched) && (anyQueueHasWork(sched) || sched.hostCallWaits);
  },
});

/** This thread's last look at another P. `stays` says to look at the same one again. */
const lastLook = { at: 0, p: 0, switches: 0, stays: false };

/**
 * Looks at one other P for each reading of the clock, so a queue is read no more often when there are more Ps. One
 * goroutine behind a P that keeps switching is about to run there, and is no reason to park.
 */
function lookFindsWork(sched: SchedView): boolean {
  const { procs, clock } = sched;
  if (clock === lastLook.at || procs === 1) return false;
  let p = (lastLook.p + (lastLook.stays ? 0 : 1)) % procs;
  if (p === sched.self) p = (p + 1) % procs;
  const length = sched.runqLength(p);
  const switches = sched.switches(p);
  const isStuck = length > 1 || (length === 1 && p === lastLook.p && switches === lastLook.switches);
  lastLook.stays = length > 0 && (isStuck || !lastLook.stays);
  lastLook.at = clock;
  lastLook.p = p;
  lastLook.switches = switches;
  return isStuck;
}

const patrol = definePolicy({
  name: "patrol",
  restsWhenQuiet: true,
  longestParkMs: 50,
  shouldYield: (sched) =>
    sched.pinnedWork || (sched.npidle === 0 && (seesWorkNearby(sched) || lookFindsWork(sched) || scanFindsWork(sched))),
});

// biome-ignore format: a table
const ALL = [
  never, gosched, patch, goYield, local, scan, patrol, nonemptyCount, lazyCount, bitMask, shardedCount, runnableCount,
  idleP,
];

export const BUILT_IN_POLICIES: ReadonlyMap<string, YieldPolicy> = new Map(
  ALL.map((policy) => [policy.name, policy as unknown as YieldPolicy]),
);

export const DEFAULT_POLICY = "patrol";
