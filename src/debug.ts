import type * as Api from "./runtime/debug-api.ts";
import { debugApi } from "./runtime/entry-points.ts";

export type { MemStats } from "./diag/memory-stats.ts";
export type { Histogram } from "./diag/metrics.ts";

export const gc: typeof Api.gc = debugApi.gc;
export const readGCStats: typeof Api.readGCStats = debugApi.readGCStats;
export const readMemStats: typeof Api.readMemStats = debugApi.readMemStats;
export const readMetrics: typeof Api.readMetrics = debugApi.readMetrics;
export const setGCPercent: typeof Api.setGCPercent = debugApi.setGCPercent;
export const setMaxStack: typeof Api.setMaxStack = debugApi.setMaxStack;
export const setMemoryLimit: typeof Api.setMemoryLimit = debugApi.setMemoryLimit;
export const freeOSMemory: typeof Api.freeOSMemory = debugApi.freeOSMemory;
