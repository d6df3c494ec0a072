// What `gort/debug` exports inside a program.

import { dlog } from "../../diag/debug-log.ts";
import { readGCStats, readMemStats } from "../../diag/memory-stats.ts";
import { readMetrics } from "../../diag/metrics.ts";
import {
  setBlockProfileRate,
  setCrashOutput,
  setMaxThreads,
  setMemProfileRate,
  setMutexProfileFraction,
  setTraceback,
} from "../../diag/settings.ts";
import { setGCPercent, setMemoryLimit } from "../../gc/pacing/pacing.ts";
import { setLongestPark } from "../../sched/background/longest-park.ts";
import { setMaxStack } from "../../sched/running/stack.ts";
import { builtin } from "../../values/code.ts";

// biome-ignore format: a table
for (const fn of [
  dlog, readGCStats, readMemStats, readMetrics, setBlockProfileRate, setCrashOutput, setGCPercent, setLongestPark,
  setMaxStack, setMaxThreads, setMemoryLimit, setMemProfileRate, setMutexProfileFraction, setTraceback,
]) builtin(fn);

export { startRegion, withRegion } from "../../diag/regions.ts";
export { freeOSMemory } from "../../gc/collector.ts";
export {
  gc,
  stack,
  startCPUProfile,
  startFlightRecorder,
  startTrace,
  stopCPUProfile,
  stopFlightRecorder,
  stopTrace,
  writeFlightRecord,
  writeHeapDump,
  writeProfile,
} from "./diagnose.ts";
export { setYieldPolicy } from "./set-policy.ts";
export {
  dlog,
  readGCStats,
  readMemStats,
  readMetrics,
  setBlockProfileRate,
  setCrashOutput,
  setGCPercent,
  setLongestPark,
  setMaxStack,
  setMaxThreads,
  setMemoryLimit,
  setMemProfileRate,
  setMutexProfileFraction,
  setTraceback,
};
