// How a sample becomes the figure that a workload reports. Less is better in all of them.

import type { Sample } from "../runners/serve.ts";

export interface Metric {
  unit: string;
  digits: number;
  /** NaN if the sample lacks what it needs. */
  read(sample: Sample, size: number): number;
  /** A process keeps the memory that it has had, so each sample needs a new one. */
  freshProcess?: boolean;
}

const MIB = 2 ** 20;

export const TIME: Metric = { unit: "ms", digits: 1, read: ({ ms }) => ms };

export const TIME_EACH: Metric = { unit: "ns", digits: 1, read: ({ ms }, size) => (ms * 1e6) / size };

export const CORE_SHARE: Metric = { unit: "%", digits: 2, read: ({ cpuMs, ms }) => (100 * Number(cpuMs)) / ms };

export const PEAK_HEAP: Metric = { unit: "MiB", digits: 1, read: ({ peakHeapBytes }) => Number(peakHeapBytes) / MIB };

export const RSS_GROWTH: Metric = {
  unit: "MiB",
  digits: 1,
  read: ({ rssGrowthBytes }) => Number(rssGrowthBytes) / MIB,
  freshProcess: true,
};

export const PEAK_RSS: Metric = { ...RSS_GROWTH, read: ({ peakRssBytes }) => Number(peakRssBytes) / MIB };

export const RSS_GROWTH_EACH: Metric = {
  unit: "B",
  digits: 0,
  read: ({ rssGrowthBytes }, size) => Number(rssGrowthBytes) / size,
  freshProcess: true,
};

/** For what a process can do only once. */
export const FIRST_MS_EACH: Metric = { unit: "ms", digits: 1, read: ({ ms }, size) => ms / size, freshProcess: true };

export const RSS_MIB_EACH: Metric = { ...RSS_GROWTH, read: (sample, size) => RSS_GROWTH.read(sample, size) / size };

/** With the time that V8 takes to optimize the program and the runtime, on each thread. */
export const FIRST_TIME: Metric = { ...TIME, freshProcess: true };

export const WORST_STEP: Metric = { unit: "ms", digits: 1, read: ({ worstMs }) => Number(worstMs) };
