// What the diagnostics thread does for the host. It shares the runtime's memory but has no P, so it
// answers while every P is busy or stuck, and after the runtime has ended.

import type { Profiler } from "node:inspector";
import { addToCatalog, type Frame } from "../catalog.ts";
import { describeDebugLog } from "../debug-log.ts";
import type { ProfileKind } from "../layout.ts";
import { readMemStats } from "../memory-stats.ts";
import { readMetrics } from "../metrics.ts";
import { describeAll, withCrashOutput } from "../traceback.ts";
import { mergeCPUProfiles } from "./cpu-profile.ts";
import { writeHeapSnapshot } from "./heap-snapshot.ts";
import { reportLeaks } from "./leaks.ts";
import { encodeProfile } from "./pprof.ts";
import { gatherProfile } from "./profiles.ts";
import { receiveReport } from "./stopped-world.ts";
import { Trace } from "./trace.ts";

let trace: Trace | undefined;

/** By P. */
type NativeStacks = (Frame[] | undefined)[];

function stacks(native: NativeStacks): string {
  return describeAll(native).join("\n\n");
}

export const services = {
  addToCatalog,
  receiveReport,
  readMemStats,
  readMetrics,
  reportLeaks,
  writeHeapSnapshot,
  stacks,
  quitReport: (native: NativeStacks): string =>
    withCrashOutput(["SIGQUIT: quit", stacks(native), ...describeDebugLog()].join("\n\n")),
  profile: async (kind: ProfileKind): Promise<Uint8Array> => new Uint8Array(encodeProfile(await gatherProfile(kind))),
  cpuProfile: (profiles: Profiler.Profile[], intervalUs: number): Uint8Array =>
    new Uint8Array(encodeProfile(mergeCPUProfiles(profiles, intervalUs))),
  startTrace(path: string): void {
    trace = new Trace(path);
  },
  stopTrace: (): number => trace?.stop() ?? 0,
};

export type Services = typeof services;
