// The words that concern the runtime as a whole. The host reads them too.

import { MAX_PROCS, REGION } from "./layout.ts";
import { array, int, ownLine, singleton } from "./struct.ts";

export const control = singleton("control", REGION.control, {
  /** Held for the whole of each write to stdout or stderr, and for good once the runtime ends. */
  outputLock: int,
  /** Set by the first thread that ends the runtime. */
  ending: ownLine(int),
  /** `process.exitCode`, which all threads share. */
  exitCode: int,
  hasExitCode: int,
  /** Atomic: the threads that are inside a native addon, and whether no more may enter. */
  inAddon: int,
  stopping: int,
  /** Never woken: a thread sleeps here when it has nothing left to do. */
  halt: int,
  /** Atomic, by P: the bits of runtime/proc/process/questions.ts. */
  questions: array(int, MAX_PROCS),
  /** By P: set by a thread that waits until the host has acted on its message, and cleared by the host. */
  awaitsHost: array(int, MAX_PROCS),
});
