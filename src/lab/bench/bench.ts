// `gort bench`: measures a file's benchmarks in a process of their own, and again without each that fails.

import { fileURLToPath } from "node:url";
import type { Failure } from "../benchmark-files.ts";
import { inChild } from "../child.ts";
import type { Progress } from "../job.ts";
import { describeMachine, warningsFor } from "../machine.ts";
import { type BenchResults, summarize } from "./results.ts";
import type { BenchSettings } from "./rounds.ts";
import { benchVerdict, benchWarnings } from "./verdict.ts";

export async function runBenchmarks(settings: BenchSettings, progress: Progress): Promise<BenchResults> {
  const { url, procs, durationMs, repeat } = settings;
  const failures: Failure[] = [];
  for (;;) {
    const leftOut = failures.map(({ name }) => name);
    const { result, busyCores } = await inChild("benchRounds", { settings, leftOut }, progress);
    if (!Array.isArray(result)) {
      failures.push(result);
      continue;
    }
    const [rows, machine] = [summarize(result), describeMachine(busyCores)];
    return {
      version: 1,
      experiment: "bench",
      file: fileURLToPath(url),
      procs,
      durationMs,
      repeat,
      machine,
      warnings: [...warningsFor(machine, Math.max(...procs)), ...benchWarnings(rows)],
      verdict: benchVerdict(rows),
      failures,
      rows,
    };
  }
}
