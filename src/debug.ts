import type * as Api from "./runtime/debug-api.ts";
import { debugApi } from "./runtime/entry-points.ts";

export type { MemStats } from "./diag/memory-stats.ts";
export type { Histogram } from "./mem/histogram.ts";

export const dlog: typeof Api.dlog = debugApi.dlog;
export const freeOSMemory: typeof Api.freeOSMemory = debugApi.freeOSMemory;
export const gc: typeof Api.gc = debugApi.gc;
export const readGCStats: typeof Api.readGCStats = debugApi.readGCStats;
export const readMemStats: typeof Api.readMemStats = debugApi.readMemStats;
export const readMetrics: typeof Api.readMetrics = debugApi.readMetrics;
export const setBlockProfileRate: typeof Api.setBlockProfileRate = debugApi.setBlockProfileRate;
export const setCrashOutput: typeof Api.setCrashOutput = debugApi.setCrashOutput;
export const setGCPercent: typeof Api.setGCPercent = debugApi.setGCPercent;
export const setLongestPark: typeof Api.setLongestPark = debugApi.setLongestPark;
export const setMaxStack: typeof Api.setMaxStack = debugApi.setMaxStack;
export const setMaxThreads: typeof Api.setMaxThreads = debugApi.setMaxThreads;
export const setMemoryLimit: typeof Api.setMemoryLimit = debugApi.setMemoryLimit;
export const setMemProfileRate: typeof Api.setMemProfileRate = debugApi.setMemProfileRate;
export const setMutexProfileFraction: typeof Api.setMutexProfileFraction = debugApi.setMutexProfileFraction;
export const setTraceback: typeof Api.setTraceback = debugApi.setTraceback;
export const stack: typeof Api.stack = debugApi.stack;
export const startCPUProfile: typeof Api.startCPUProfile = debugApi.startCPUProfile;
export const startTrace: typeof Api.startTrace = debugApi.startTrace;
export const stopCPUProfile: typeof Api.stopCPUProfile = debugApi.stopCPUProfile;
export const stopTrace: typeof Api.stopTrace = debugApi.stopTrace;
export const writeHeapDump: typeof Api.writeHeapDump = debugApi.writeHeapDump;
export const writeProfile: typeof Api.writeProfile = debugApi.writeProfile;
