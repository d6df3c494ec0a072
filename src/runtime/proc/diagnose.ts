// The parts of gort/debug that the host carries out, with its diagnostics thread.

import { inspect } from "node:util";
import type { ProfileKind } from "../../diag/layout.ts";
import { describeAll, describeCurrent } from "../../diag/stacks/traceback.ts";
import { collect } from "../../gc/collector.ts";
import { debug } from "../../mem/memory.ts";
import { awaitValue, blocking } from "../../sched/running/native.ts";
import { snapshot } from "../../values/data/snapshot.ts";
import { runtimeSite, type Step, SUSPENDED, save } from "../../values/suspension.ts";
import type { FlightRecorderOptions, ProgramDiagnostics } from "../common/diagnostics-types.ts";
import { callHost } from "./task.ts";

function onHost<K extends keyof ProgramDiagnostics>(
  method: K,
): (...args: Parameters<ProgramDiagnostics[K]>) => Promise<void> {
  return blocking(method, (_depth, _closure, _self, ...args: Parameters<ProgramDiagnostics[K]>): Step<void> => {
    const unusable = args.find((arg) => typeof arg !== "string");
    if (unusable !== undefined) throw new TypeError(`${method} takes strings, not ${inspect(unusable)}`);
    return awaitValue(callHost(method, ...args));
  });
}

/** Writes a gzipped pprof profile. */
export const writeProfile: (kind: ProfileKind, path: string) => Promise<void> = onHost("writeProfile");
/** Writes a `.heapsnapshot` for Chrome DevTools. It stops the world while it reads the heap. */
export const writeHeapDump: (path: string) => Promise<void> = onHost("writeHeapDump");
export const startCPUProfile: (path: string) => Promise<void> = onHost("startCPUProfile");
export const stopCPUProfile: () => Promise<void> = onHost("stopCPUProfile");
/** Writes an execution trace for Perfetto. */
export const startTrace: (path: string) => Promise<void> = onHost("startTrace");
export const stopTrace: () => Promise<void> = onHost("stopTrace");

/** Keeps the last seconds of the trace in memory. */
export const startFlightRecorder: (options?: FlightRecorderOptions) => Promise<void> = blocking(
  "startFlightRecorder",
  (_depth, _closure, _self, options: FlightRecorderOptions = {}): Step<void> =>
    awaitValue(callHost("startFlightRecorder", snapshot(options))),
);
/** Writes those, as `startTrace` would have. The recorder goes on. */
export const writeFlightRecord: (path: string) => Promise<void> = onHost("writeFlightRecord");
export const stopFlightRecorder: () => Promise<void> = onHost("stopFlightRecorder");

/** The caller's traceback, and with `all` those of the other goroutines after it. */
export const stack: (all?: boolean) => Promise<string> = blocking(
  "stack",
  (_depth, _closure, _self, all = false): Step<string> =>
    `${[describeCurrent(), ...(all ? describeAll() : [])].join("\n\n")}\n`,
);

export function checkForLeaks(): Step<void> {
  return debug.goroutineleak === 0 ? undefined : awaitValue(callHost("reportLeaks"));
}

const AFTER_COLLECTING = runtimeSite("gort.gc", checkForLeaks);

/** Resolves when a whole cycle, sweep included, has run. */
export const gc: () => Promise<void> = blocking(
  "gc",
  (): Step<void> => (collect() === SUSPENDED ? save(AFTER_COLLECTING, []) : checkForLeaks()),
);
