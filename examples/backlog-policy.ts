// gort lab yield --policy never --policy examples/backlog-policy.ts
// Background work makes way only when at least two goroutines wait, or a timer or request does.

import { definePolicy } from "gort/policy";

export default definePolicy({
  name: "backlog",
  counters: ["waiting"],
  onRunnable(counters, delta) {
    counters.waiting.add(delta);
  },
  shouldYield(sched, counters) {
    return sched.pinnedWork || (sched.npidle === 0 && (counters.waiting.peek() >= 2 || sched.externalWork));
  },
});
