// Counters and gauges, under the names of Go's runtime/metrics where Go has one.

import { effectivePercent } from "../gc/pacing/pacer.ts";
import { pauseHistogram } from "../gc/pauses.ts";
import { collector, Marker, totalHeapMs, totalMs } from "../gc/state.ts";
import { heap } from "../heap/layout.ts";
import { Cache } from "../heap/state.ts";
import { peek } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { get, getFloat, readFloat } from "../mem/memory.ts";
import type { Histogram } from "../mem/records/histogram.ts";
import { counterValues } from "../sched/background/policy-counters.ts";
import { totalAsleepMs } from "../sched/idling/wake.ts";
import { G, P, RUNNABLE, RUNNING, sched, WAITING } from "../sched/layout.ts";
import { forEachGoroutine, numGoroutine, sumOverProcs } from "../sched/running/goroutine.ts";
import { procCount, threadCount } from "../sched/state.ts";
import { sharingWarnings, watch } from "./layout.ts";
import { type MemStats, objectsBySize, readMemStats } from "./memory-stats.ts";
import { latencyHistogram } from "./watcher.ts";

export type Metrics = Record<string, number | Histogram>;

function sum(parts: Record<string, number>): number {
  return Object.values(parts).reduce((total, part) => total + part, 0);
}

/** The Ps' time. It is measured by the clock, so it overstates what they get of too few cores. */
function cpuClasses(): Metrics {
  const collecting = {
    "gc/mark/assist": totalMs(Marker.totalAssistMs),
    "gc/mark/dedicated": totalMs(Marker.totalDedicatedMs, Marker.totalFractionalMs),
    "gc/mark/idle": totalMs(Marker.totalIdleMs),
    "gc/pause": totalMs(Marker.totalPauseMs),
    "gc/sweep": totalHeapMs(Cache.sweepMs),
  };
  const others = {
    "gc/total": sum(collecting),
    "scavenge/assist": totalHeapMs(Cache.scavengeMs),
    idle: totalAsleepMs(),
  };
  const user = Math.max(0, threadCount() * now() - sum(others));
  const classes = { ...collecting, ...others, user, total: sum(others) + user };
  return Object.fromEntries(
    Object.entries(classes).map(([name, ms]) => [`/cpu/classes/${name}:cpu-seconds`, ms / 1000]),
  );
}

/** All but the total are disjoint, and add up to it. */
function memoryClasses({ heapAlloc, heapInuse, heapIdle, heapReleased, stackInuse, gcSys, sys }: MemStats): Metrics {
  // The Ps run meanwhile, so a part could come out larger than what it is a part of.
  const objects = Math.min(heapAlloc, heapInuse);
  const [stacks, released] = [Math.min(stackInuse, objects), Math.min(heapReleased, heapIdle)];
  const classes = {
    "heap/objects": objects - stacks,
    "heap/stacks": stacks,
    "heap/unused": heapInuse - objects,
    "heap/free": heapIdle - released,
    "heap/released": released,
    "metadata/other": gcSys,
    total: sys,
  };
  return Object.fromEntries(Object.entries(classes).map(([name, bytes]) => [`/memory/classes/${name}:bytes`, bytes]));
}

function collectorMetrics({ mallocs, frees, totalAlloc, heapAlloc, numGC, numForcedGC }: MemStats): Metrics {
  const [goal, marked, rootBytes] = [collector.goal, collector.marked, collector.rootBytes].map(readFloat);
  const forced = Math.min(numForcedGC, numGC);
  return {
    "/gc/cycles/automatic:gc-cycles": numGC - forced,
    "/gc/cycles/forced:gc-cycles": forced,
    "/gc/cycles/total:gc-cycles": numGC,
    "/gc/gogc:percent": peek(collector.gcPercent),
    "/gc/gogc/effective:percent": effectivePercent(goal, marked, rootBytes),
    "/gc/gomemlimit:bytes": readFloat(heap.memoryLimit),
    "/gc/limiter/last-enabled:gc-cycle": peek(collector.lastLimited),
    "/gc/heap/allocs:bytes": totalAlloc,
    "/gc/heap/allocs:objects": mallocs,
    "/gc/heap/allocs-by-size:bytes": objectsBySize("mallocs"),
    "/gc/heap/frees:bytes": totalAlloc - heapAlloc,
    "/gc/heap/frees:objects": frees,
    "/gc/heap/frees-by-size:bytes": objectsBySize("frees"),
    "/gc/heap/goal:bytes": goal,
    "/gc/heap/last-cycle/end:bytes": readFloat(collector.lastLiveAtEnd),
    "/gc/heap/last-cycle/goal:bytes": readFloat(collector.lastGoal),
    "/gc/heap/live:bytes": marked,
    "/gc/heap/objects:objects": mallocs - frees,
    "/gc/pauses:seconds": pauseHistogram(),
    "/gc/scan/globals:bytes": rootBytes,
    "/gc/scan/heap:bytes": readFloat(collector.lastScanWork),
  };
}

/** They change meanwhile, so the sum is only near `numGoroutine`. */
function goroutinesByStatus(): Metrics {
  const counts = new Map([RUNNABLE, RUNNING, WAITING].map((status) => [status, 0]));
  forEachGoroutine((g) => {
    const status = get(g, G.status);
    if (getFloat(g, G.id) > 0) counts.set(status, (counts.get(status) ?? 0) + 1);
  });
  const names = Object.entries({ runnable: RUNNABLE, running: RUNNING, waiting: WAITING });
  return Object.fromEntries(
    names.map(([name, status]) => [`/sched/goroutines/${name}:goroutines`, counts.get(status) ?? 0]),
  );
}

function schedulerMetrics(): Metrics {
  return {
    ...goroutinesByStatus(),
    "/sched/background/delay:seconds": sumOverProcs(P.backgroundMs) / 1000,
    "/sched/background/needless-parks:events": sumOverProcs(P.needlessParks),
    "/sched/background/parked:goroutines": peek(sched.bgqsize),
    "/sched/background/parks:events": sumOverProcs(P.backgroundParks),
    "/sched/gomaxprocs:threads": procCount(),
    "/sched/goroutines:goroutines": numGoroutine(),
    "/sched/goroutines-created:goroutines": sumOverProcs(P.started),
    "/sched/goroutines/leaked:goroutines": readFloat(watch.leakedGoroutines),
    "/sched/idle:threads": peek(sched.npidle),
    "/sched/latencies:seconds": latencyHistogram(),
    "/sched/migrations:events": sumOverProcs(P.migrations),
    "/sched/pins:events": sumOverProcs(P.pins),
    "/sched/preemptions:events": sumOverProcs(P.preemptions),
    "/sched/steals:goroutines": sumOverProcs(P.steals),
    "/sharing/warnings/lost-write:events": peek(sharingWarnings.lostWrite),
    "/sharing/warnings/serial:events": peek(sharingWarnings.serial),
    "/sharing/warnings/split-state:events": peek(sharingWarnings.splitState),
    ...Object.fromEntries(counterValues().map(([name, value]) => [`/sched/policy/${name}:count`, value])),
  };
}

/** Keyed by Go's runtime/metrics names, such as "/sched/latencies:seconds". */
export function readMetrics(): Metrics {
  const stats = readMemStats();
  return { ...cpuClasses(), ...collectorMetrics(stats), ...memoryClasses(stats), ...schedulerMetrics() };
}
