// What `gort/debug` exports inside a program.

import { readGCStats, readMemStats } from "../diag/memory-stats.ts";
import { readMetrics } from "../diag/metrics.ts";
import { setGCPercent, setMemoryLimit } from "../gc/pacing.ts";
import { setMaxStack } from "../sched/stack.ts";
import { builtin } from "../values/code.ts";

for (const fn of [readGCStats, readMemStats, readMetrics, setGCPercent, setMaxStack, setMemoryLimit]) builtin(fn);

export { freeOSMemory, gc } from "../gc/collector.ts";
export { readGCStats, readMemStats, readMetrics, setGCPercent, setMaxStack, setMemoryLimit };
