import { traceScheduler } from "../src/diag/schedtrace.ts";
import { forcePeriodically, remindWorkers } from "../src/gc/monitor.ts";
import { debug } from "../src/mem/memory.ts";
import { monitor } from "../src/sched/sysmon.ts";

monitor([remindWorkers, forcePeriodically, ...(debug.schedtrace > 0 ? [traceScheduler] : [])]);
