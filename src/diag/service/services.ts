// What the diagnostics thread does for the host. It shares the runtime's memory but has no P, so it
// answers while every P is busy or stuck, and after the runtime has ended.

import type { Profiler } from "node:inspector";
import { now } from "../../mem/clock.ts";
import { describeDebugLog } from "../debug-log.ts";
import type { ProfileKind } from "../layout.ts";
import { readMemStats } from "../memory-stats.ts";
import { readMetrics } from "../metrics.ts";
import { addToCatalog, type Frame } from "../stacks/catalog.ts";
import { describeAll, withCrashOutput } from "../stacks/traceback.ts";
import { mergeCPUProfiles } from "./cpu-profile.ts";
import { FlightRecorder } from "./flight-recorder.ts";
import { writeHeapSnapshot } from "./heap-snapshot.ts";
import { reportLeaks } from "./leaks.ts";
import { encodeProfile } from "./pprof.ts";
import { gatherProfile } from "./profiles.ts";
import { drain, listen, openRuns, stopListening } from "./recording.ts";
import { receiveReport } from "./stopped-world.ts";
import { TraceFile } from "./trace-file.ts";

let trace: TraceFile | undefined;
let recorder: FlightRecorder | undefined;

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
    const file = new TraceFile(path, now());
    file.onFailure = () => stopListening(file);
    trace = file;
    listen(file);
  },
  stopTrace(): number {
    const [file, open, ended] = [trace, openRuns(), now()];
    if (file === undefined) return 0;
    trace = undefined;
    drain();
    stopListening(file);
    return file.finish(open, ended);
  },
  startFlightRecorder(keptMs: number, maxBytes: number): void {
    recorder = new FlightRecorder(keptMs, maxBytes);
    listen(recorder);
  },
  writeFlightRecord: (path: string): number => recorder?.write(path) ?? 0,
  stopFlightRecorder(): void {
    if (recorder !== undefined) stopListening(recorder);
    recorder = undefined;
  },
};

export type Services = typeof services;
