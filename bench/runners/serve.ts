// What every runner does, and go/main.go too: it reads a size from each line of stdin, does the work once, and prints
// a sample as a line of JSON. The process stays, so later samples run optimized code.

import { createInterface } from "node:readline";

export interface Sample {
  answer: number;
  ms: number;
  /** Of all the process's threads. */
  cpuMs?: number;
  rssGrowthBytes?: number;
  peakRssBytes?: number;
  peakHeapBytes?: number;
  /** The longest that one step of the work has taken. */
  worstMs?: number;
}

export type Work = (size: number) => Promise<number | Pick<Sample, "answer" | "peakHeapBytes" | "worstMs">>;

async function takeSample(work: Work, size: number): Promise<Sample> {
  const rssBefore = process.memoryUsage.rss();
  const cpuBefore = process.cpuUsage();
  const began = performance.now();
  const result = await work(size);
  const ms = performance.now() - began;
  const { user, system } = process.cpuUsage(cpuBefore);
  return {
    ...(typeof result === "number" ? { answer: result } : result),
    ms,
    cpuMs: (user + system) / 1000,
    rssGrowthBytes: process.memoryUsage.rss() - rssBefore,
    peakRssBytes: 1024 * process.resourceUsage().maxRSS,
  };
}

export async function serve(work: Work): Promise<void> {
  for await (const line of createInterface({ input: process.stdin })) {
    console.log(JSON.stringify(await takeSample(work, Number(line))));
  }
}
