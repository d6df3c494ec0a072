// What a thread is told before it loads the runtime. The runtime's modules bind to it as they load,
// which lets V8 treat the buffer, the settings and the thread's number as constants.

/** @internal */
import type { MessagePort } from "node:worker_threads";
import type { Notebook } from "./records/notebook.ts";

export const SETUP_KEY = Symbol.for("gort.setup");

/** The GODEBUG settings that gort knows. */
export interface DebugSettings {
  schedtrace: number;
  scheddetail: number;
  pintrace: number;
  sharewarn: number;
  /** Suspends at every await and safepoint, and changes thread wherever the frames allow. */
  forcemigrate: number;
  gctrace: number;
  gcpacertrace: number;
  gccheckmark: number;
  gcstoptheworld: number;
  gcstress: number;
  /** The milliseconds without a cycle after which one starts. */
  gcperiod: number;
  gcpacer: "avg2" | "pi" | "max5";
  /** Measures cons/mark from where a cycle was meant to start, and not from where it did. */
  gcprecomputedtrigger: number;
  clobberfree: number;
  efence: number;
  sbrk: number;
  invalidptr: number;
  allocfreetrace: number;
  scavtrace: number;
  madvdontneed: number;
  /** Negative if it is not given. */
  memprofilerate: number;
  tracebackancestors: number;
  goroutineleak: number;
}

export const DEFAULT_DEBUG: DebugSettings = {
  schedtrace: 0,
  scheddetail: 0,
  pintrace: 0,
  sharewarn: 1,
  forcemigrate: 0,
  gctrace: 0,
  gcpacertrace: 0,
  gccheckmark: 0,
  gcstoptheworld: 0,
  gcstress: 0,
  gcperiod: 120_000,
  gcpacer: "avg2",
  gcprecomputedtrigger: 0,
  clobberfree: 0,
  efence: 0,
  sbrk: 0,
  invalidptr: 1,
  allocfreetrace: 0,
  scavtrace: 0,
  madvdontneed: 1,
  memprofilerate: -1,
  tracebackancestors: 0,
  goroutineleak: 0,
};

/**
 * A thread's part in passing SharedArrayBuffers around. Under `gort stress` it outlasts each runtime.
 * @internal
 */
export interface KeeperLink {
  /** A P's port to the keeper, or the keeper's to the host. */
  port: MessagePort;
  /** The keeper's ports, by P. */
  ends: MessagePort[];
  /** How many buffers this thread has numbered. */
  numbered: number;
}

export interface ThreadSetup {
  /** @internal */
  link: KeeperLink;
  memory: WebAssembly.Memory;
  notebook: Notebook;
  /** The race detector's buffer. */
  raceMemory?: WebAssembly.Memory;
  /** The number of this thread's P, or -1 on a thread without one. */
  self: number;
  /** `process.hrtime()` when the runtime started: the zero of its clock. */
  origin: [number, number];
  debug: DebugSettings;
}
