// The built-in yield policies. They use only what gort/policy gives any policy.

import { definePolicy, type SchedView, type YieldPolicy } from "./policy-types.ts";

function seesWorkNearby(sched: SchedView): boolean {
  return sched.runqsize > 0 || sched.runqLength(sched.self) > 0 || sched.externalWork;
}

const never = definePolicy({ name: "never", shouldYield: () => false });

const gosched = definePolicy({ name: "gosched", queue: "global", shouldYield: () => true });

const local = definePolicy({
  name: "local",
  restsWhenQuiet: true,
  shouldYield: (sched) => sched.pinnedWork || (sched.npidle === 0 && seesWorkNearby(sched)),
});

const nonemptyCount = definePolicy({
  name: "nonempty-count",
  counters: ["npWithNonEmptyRunQ"],
  onRunqNonEmpty: (counters) => void counters.npWithNonEmptyRunQ.add(1),
  onRunqEmpty: (counters) => void counters.npWithNonEmptyRunQ.add(-1),
  shouldYield: (sched, counters) =>
    sched.pinnedWork ||
    (sched.npidle === 0 && (sched.runqsize > 0 || counters.npWithNonEmptyRunQ.peek() > 0 || sched.externalWork)),
  invariant(sched, counters) {
    let nonEmpty = 0;
    for (let p = 0; p < sched.procs; p++) if (sched.runqLength(p) > 0) nonEmpty++;
    const counted = counters.npWithNonEmptyRunQ.load();
    if (counted !== nonEmpty) throw new Error(`npWithNonEmptyRunQ is ${counted}, but ${nonEmpty} run queues have work`);
  },
});

const runnableCount = definePolicy({
  name: "runnable-count",
  counters: ["runnable"],
  onRunnable: (counters, delta) => void counters.runnable.add(delta),
  shouldYield: (sched, counters) =>
    sched.pinnedWork || (sched.npidle === 0 && (counters.runnable.peek() > 0 || sched.externalWork)),
  invariant(sched, counters) {
    let queued = sched.runqsize;
    for (let p = 0; p < sched.procs; p++) queued += sched.runqLength(p);
    const counted = counters.runnable.load();
    if (counted !== queued) throw new Error(`runnable is ${counted}, but the run queues hold ${queued}`);
  },
});

const idleP = definePolicy({
  name: "idle-p",
  shouldYield: (sched) => sched.pinnedWork || (sched.procs === 1 ? seesWorkNearby(sched) : sched.npidle === 0),
  mayResume: (sched) => sched.procs === 1 || sched.npidle > 0,
});

const SCAN_EVERY_MS = 0.25;
/** Each thread has its own. */
const lastScan = { at: 0 };

function scanFindsWork(sched: SchedView): boolean {
  if (sched.clock - lastScan.at < SCAN_EVERY_MS) return false;
  lastScan.at = sched.clock;
  for (let p = 0; p < sched.procs; p++) if (sched.runqLength(p) > 0) return true;
  return false;
}

const scan = definePolicy({
  name: "scan",
  restsWhenQuiet: true,
  shouldYield: (sched) => sched.pinnedWork || (sched.npidle === 0 && (seesWorkNearby(sched) || scanFindsWork(sched))),
});

export const BUILT_IN_POLICIES: ReadonlyMap<string, YieldPolicy> = new Map(
  [never, gosched, local, nonemptyCount, runnableCount, idleP, scan].map((policy) => [
    policy.name,
    policy as YieldPolicy,
  ]),
);

export const DEFAULT_POLICY = "scan";
