// What the host and the runtime's threads say to each other. Requests go through the mailbox in
// shared memory, so that any P can take them. Messages come back through each thread's port.

import type { MessagePort } from "node:worker_threads";
import type { LocalReport } from "../../diag/local-report.ts";
import type { Frame, ModuleEntry } from "../../diag/stacks/catalog.ts";
import type { ThreadSetup } from "../../mem/setup.ts";
import type { ProcScript } from "./proc-script.ts";
import type { Call } from "./remote-calls.ts";

/** The numbers of the threads that have no P. */
export const SYSMON = -1;
export const DIAGNOSTICS = -2;

/** The function that tells the inspector where a thread is. */
export const FRAMES_KEY = Symbol.for("gort.frames");
/** What the debugger calls on a thread. */
export const DEBUGGER_KEY = Symbol.for("gort.debugger");
/** The function in which a thread stops for the debugger at a mark. */
export const HALT = "haltAtMark";
export const API_KEY = Symbol.for("gort.api");
/** Marks a listener of the process as the explorer's, and not the program's. */
export const OWN_LISTENER_KEY = Symbol.for("gort.ownListener");

/** A thread's one task. */
export interface Task extends ThreadSetup {
  port: MessagePort;
  script: ProcScript;
  /** A file URL. */
  entry: string;
  /** A built-in policy's name, or a file URL. */
  policy: string;
  gcPercent: number;
  memoryLimit: number;
  /** The command line has asked for a profile or a trace. */
  hasOutputs: boolean;
  debugger?: DebuggerLink;
  /** Node's own inspector is open. */
  wantsSourceMaps?: boolean;
  /** `gort run --watch` wants to know the program's files. */
  isWatched?: boolean;
  /** For `gort run`: `process.argv`. An embedded runtime has none, and calls no `main`. */
  argv: string[] | undefined;
}

export interface DebuggerLink {
  /** By P: nonzero once the debugger has its thread. */
  attached: Int32Array<SharedArrayBuffer>;
  /** Nonzero while every thread is to stop at its next mark. */
  halting: Int32Array<SharedArrayBuffer>;
  /** The goroutine that is being stepped, or zero, and the most frames that it may have where the step ends. */
  stepped: Float64Array<SharedArrayBuffer>;
}

/** Where a thread is that the debugger has stopped. */
export interface Whereabouts {
  /** Zero in a callback or at a top level. */
  goroutine: number;
  /** Inside the start of a call without `await`: the goroutine that has made it. */
  caller: number;
  /** How many of the goroutine's frames are not on the native stack, and the innermost of those. */
  savedCount: number;
  saved: Frame[];
  /** It runs a top level that the first thread has run already. */
  isRepeating: boolean;
}

/** A shared object that the host holds, under a number that the runtime keeps it alive by. */
export interface Export {
  id: number;
  className: string;
  /** For a channel: its capacity, and the addresses of its length and of whether it is closed. */
  channel?: { capacity: number; lengthAt: number; closedAt: number };
}

/** What a reply refers to: a shared object, a SharedArrayBuffer or a view of one, or a signal that the host is to follow. */
export type Reference = Export | { binary: object; isBuffer: boolean } | { signal: number };

export interface Copied {
  data: Uint8Array;
  references: Reference[];
}

/** In a request, numbers from this one down name what the host has left with the keeper. An odd one is a Buffer. */
export const FIRST_PARCEL = -(2 ** 30);

export type Request =
  | [kind: "call", id: number, name: string, args: unknown[], hasContext: boolean]
  | [kind: "map", id: number, name: string, items: unknown[], limit: number | undefined]
  /** Cancels the context of one of those two, unless it has ended. */
  | [kind: "cancel", id: number, reason: unknown]
  | [kind: "send", id: number, chan: unknown, value: unknown]
  | [kind: "recv", id: number, chan: unknown]
  | [kind: "close", chan: unknown]
  /** Makes the channel that a channel of the host turns into. Such exports have negative numbers. */
  | [kind: "channel", id: number, exportId: number, capacity: number]
  /** The same for an AbortSignal of the host's. */
  | [kind: "follow", exportId: number]
  | [kind: "abort", signal: unknown, reason: unknown]
  | [kind: "release", exportId: number, count: number]
  /** `isOwnOnly` leaves out the listeners that every thread has. It is answered by "delivered". */
  | [kind: "signal", proc: number, name: string, isOwnOnly: boolean]
  /** Runs a whole cycle, and is answered by "swept". */
  | [kind: "collect", id: number]
  /** Ends the runtime if it is deadlocked. `certain` says that the host can make no more requests. */
  | [kind: "probe", certain: boolean];

export type Message =
  | { kind: "ready"; yieldPolicy: string }
  /** `value` is the result if that is a primitive, and otherwise `copy` has it. */
  | { kind: "reply"; id: number; threw: boolean; value?: unknown; copy?: Copied }
  /** With no reason, the signal is gone and never will abort. */
  | { kind: "aborted"; signal: number; reason?: Copied }
  | { kind: "threads"; count: number }
  | { kind: "started"; proc: number; threadId: number }
  | { kind: "module"; entry: ModuleEntry }
  | Input
  | { kind: "stopped"; report: LocalReport }
  /** Only under GODEBUG=goroutineleak=1. */
  | { kind: "collected" }
  | { kind: "delivered"; wasHeard: boolean }
  | { kind: "swept"; id: number }
  | Call
  | { kind: "listen"; name: string; proc: number; isEverywhere: boolean; listening: boolean }
  /** Every goroutine is asleep while requests are unanswered. `position` is how far the mailbox has been read. */
  | { kind: "asleep"; position: number }
  | Ending;

/** A file that the program is made from, as it was before it was read. */
export interface Input {
  kind: "input";
  path: string;
  stamp: string;
}

export interface Ending {
  kind: "end";
  exitCode: number;
  /** Empty if nothing went wrong. */
  report: string;
}

/** A fault of the user's that is found before the program runs. */
export class UsageError extends Error {
  override name = "UsageError";
}
