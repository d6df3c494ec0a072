// A policy that asks whether the other Ps' queues are empty at every event. The scheduler itself asks too seldom to meet a race there.

import { definePolicy, type SchedView } from "gort/policy";

function lookAround(sched: SchedView): void {
  for (let p = 0; p < sched.threads; p++) if (p !== sched.self) sched.isRunqEmpty(p);
}

export default definePolicy({
  name: "onlooker",
  shouldYield: () => false,
  onPut: lookAround,
  onTake: lookAround,
  onIdle: lookAround,
});
