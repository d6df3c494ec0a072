import { remindOfSplitState } from "../src/diag/reminders.ts";
import { traceScheduler } from "../src/diag/schedtrace.ts";
import { keepBuffers } from "../src/gc/buffer-keeper.ts";
import { forcePeriodically, remindWorkers, updateLimiter } from "../src/gc/monitor.ts";
import { scavengeInBackground } from "../src/gc/pacing/scavenger.ts";
import { debug } from "../src/mem/memory.ts";
import { monitor } from "../src/sched/idling/sysmon.ts";

export function startSysmon(): never {
  return monitor([
    keepBuffers,
    remindWorkers,
    remindOfSplitState,
    forcePeriodically,
    updateLimiter,
    scavengeInBackground,
    ...(debug.schedtrace > 0 ? [traceScheduler] : []),
  ]);
}
