// What may be asked of the host's diagnostics. These types are published, so they use none of @types/node.

import type { ProfileKind } from "../../diag/layout.ts";
import type { MemStats } from "../../diag/memory-stats.ts";
import type { Metrics } from "../../diag/metrics.ts";

export interface FlightRecorderOptions {
  /** How much of the past it keeps. The default is 10. */
  seconds?: number;
  /** It keeps less if that would take more memory. The default is 64 MiB. */
  maxBytes?: number;
  /** Where it is written after a panic, a fatal error or SIGQUIT. */
  onCrash?: string;
}

/** What a host can ask of its runtime. */
export interface HostDiagnostics {
  readMetrics(): Promise<Metrics>;
  readMemStats(): Promise<MemStats>;
  /** The tracebacks of all goroutines. */
  stack(): Promise<string>;
  writeProfile(kind: ProfileKind, path: string): Promise<void>;
  writeHeapDump(path: string): Promise<void>;
  startCPUProfile(path: string): Promise<void>;
  stopCPUProfile(): Promise<void>;
  startTrace(path: string): Promise<void>;
  stopTrace(): Promise<void>;
  startFlightRecorder(options?: FlightRecorderOptions): Promise<void>;
  writeFlightRecord(path: string): Promise<void>;
  stopFlightRecorder(): Promise<void>;
}

/** What a P can ask of its host. */
export interface ProgramDiagnostics extends Omit<HostDiagnostics, "readMetrics" | "readMemStats" | "stack"> {
  reportLeaks(): Promise<void>;
  beginOutputs(): Promise<void>;
}

/** The files that `gort run` writes of a whole run. */
export type Outputs = Partial<Record<"cpu" | "trace" | "heap" | "block" | "mutex" | "flight", string>>;
