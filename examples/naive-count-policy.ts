// This policy is WRONG. It counts the non-empty run queues, and decides what to do from an unlocked
// read of the count. On one P it is exact; on more it drifts, which this command shows:
//
//   gort stress --yield-policy examples/naive-count-policy.ts

import { definePolicy } from "gort/policy";

export default definePolicy({
  name: "naive-count",
  counters: ["nonEmpty"],
  onRunqNonEmpty({ nonEmpty }) {
    nonEmpty.add(1);
  },
  onRunqEmpty({ nonEmpty }) {
    // The last queue to empty resets the counter. Another may fill between the two reads.
    nonEmpty.add(nonEmpty.peek() > 1 ? -1 : -nonEmpty.load());
  },
  shouldYield: (sched, { nonEmpty }) => sched.npidle === 0 && (sched.runqsize > 0 || nonEmpty.peek() > 0),
  invariant(sched, { nonEmpty }) {
    let actual = 0;
    for (let p = 0; p < sched.procs; p++) if (sched.runqLength(p) > 0) actual++;
    if (nonEmpty.load() !== actual)
      throw new Error(`it counts ${nonEmpty.load()} non-empty queues, and there are ${actual}`);
  },
});
