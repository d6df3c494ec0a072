// Counters and gauges, under the names of Go's runtime/metrics where Go has one.

import { effectivePercent } from "../gc/pacer.ts";
import { pauseHistogram } from "../gc/pauses.ts";
import { collector, Marker, totalMs } from "../gc/state.ts";
import { heap } from "../heap/layout.ts";
import { load, peek } from "../mem/atomics.ts";
import { readFloat } from "../mem/memory.ts";
import { numGoroutine, sumOverProcs } from "../sched/goroutine.ts";
import { P, sched } from "../sched/layout.ts";
import { counterAt, counterNames } from "../sched/policy.ts";
import { procCount } from "../sched/state.ts";
import { countAllocations } from "./memory-stats.ts";

export interface Histogram {
  counts: number[];
  buckets: number[];
}

function markerSeconds(...totals: (typeof Marker.totalIdleMs)[]): number {
  return totalMs(...totals) / 1000;
}

export function readMetrics(): Record<string, number | Histogram> {
  const { mallocs, frees, allocated, freed } = countAllocations();
  return {
    "/cpu/classes/gc/mark/assist:cpu-seconds": markerSeconds(Marker.totalAssistMs),
    "/cpu/classes/gc/mark/dedicated:cpu-seconds": markerSeconds(Marker.totalDedicatedMs, Marker.totalFractionalMs),
    "/cpu/classes/gc/mark/idle:cpu-seconds": markerSeconds(Marker.totalIdleMs),
    "/cpu/classes/gc/pause:cpu-seconds": markerSeconds(Marker.totalPauseMs),
    "/gc/cycles/forced:gc-cycles": peek(collector.forcedCycles),
    "/gc/cycles/total:gc-cycles": peek(collector.completed),
    "/gc/gogc:percent": peek(collector.gcPercent),
    "/gc/gogc/effective:percent": effectivePercent(
      readFloat(collector.goal),
      readFloat(collector.marked),
      readFloat(collector.rootBytes),
    ),
    "/gc/gomemlimit:bytes": readFloat(heap.memoryLimit),
    "/gc/limiter/last-enabled:gc-cycle": peek(collector.lastLimited),
    "/gc/heap/allocs:bytes": allocated,
    "/gc/heap/allocs:objects": mallocs,
    "/gc/heap/frees:bytes": freed,
    "/gc/heap/frees:objects": frees,
    "/gc/heap/goal:bytes": readFloat(collector.goal),
    "/gc/heap/last-cycle/end:bytes": readFloat(collector.lastLiveAtEnd),
    "/gc/heap/last-cycle/goal:bytes": readFloat(collector.lastGoal),
    "/gc/heap/live:bytes": readFloat(collector.marked),
    "/gc/heap/objects:objects": mallocs - frees,
    "/gc/pauses:seconds": pauseHistogram(),
    "/sched/background/delay:seconds": sumOverProcs(P.backgroundMs) / 1000,
    "/sched/background/needless-parks:events": sumOverProcs(P.needlessParks),
    "/sched/background/parked:goroutines": peek(sched.bgqsize),
    "/sched/background/parks:events": sumOverProcs(P.backgroundParks),
    "/sched/gomaxprocs:threads": procCount(),
    "/sched/goroutines:goroutines": numGoroutine(),
    "/sched/idle:threads": peek(sched.npidle),
    "/sched/migrations:events": sumOverProcs(P.migrations),
    "/sched/pins:events": sumOverProcs(P.pins),
    "/sched/preemptions:events": sumOverProcs(P.preemptions),
    "/sched/steals:goroutines": sumOverProcs(P.steals),
    ...Object.fromEntries(counterNames().map((name, i) => [`/sched/policy/${name}:count`, load(counterAt(i))])),
  };
}
