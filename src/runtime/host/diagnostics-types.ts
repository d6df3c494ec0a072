// These are apart from diagnostics.ts so that the published types need no @types/node.

import type { ProfileKind } from "../../diag/layout.ts";
import type { MemStats } from "../../diag/memory-stats.ts";
import type { Metrics } from "../../diag/metrics.ts";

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
}

/** The files that `gort run` writes of a whole run. */
export type Outputs = Partial<Record<"cpu" | "trace" | "heap" | "block" | "mutex", string>>;
