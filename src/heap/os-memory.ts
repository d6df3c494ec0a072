// Gives pages back to the operating system. The addon for that is loaded when it is first needed.

import { cas, fetchAdd, load, notify, peek, wait } from "../mem/atomics.ts";
import { control } from "../mem/control.ts";
import { PAGE_BYTES } from "../mem/layout.ts";
import { adviceFor, openLibc } from "../mem/libc.ts";
import { bytes, debug } from "../mem/memory.ts";
import { printLine } from "../mem/output.ts";
import { alignUp } from "../mem/struct.ts";
import { heap } from "./layout.ts";

const ADVICE = adviceFor(process.platform, debug.madvdontneed === 0);
export const RELEASE_ZEROES = ADVICE.zeroes;
export const NEEDS_REUSE = ADVICE.reuse !== undefined;

export interface System {
  /** How many of the heap's pages make one of the system's, at least one. */
  pagesPerUnit: number;
  /** Returns false if the system refuses. */
  release(firstPage: number, count: number): boolean;
  /** With NEEDS_REUSE: before released pages are used again. */
  reuse?(firstPage: number, count: number): void;
}

let system: System | undefined;

export function canRelease(): boolean {
  return peek(heap.cannotRelease) === 0; // A stale answer costs one more try.
}

function giveUp(reason: string): false {
  if (cas(heap.cannotRelease, 0, 1))
    printLine(`gort: warning: free memory cannot be returned to the system: ${reason}`);
  return false;
}

/** See runtime/host/native-calls.ts. A thread that comes too late waits here to be terminated. */
function inAddon<T>(call: () => T): T {
  fetchAdd(control.inAddon, 1);
  try {
    if (load(control.stopping) === 0) return call();
  } finally {
    fetchAdd(control.inAddon, -1);
    notify(control.inAddon);
  }
  for (;;) wait(control.halt, 0);
}

function connect(): System {
  const { pageBytes, addressOf, madvise } = openLibc();
  const base = addressOf(bytes);
  const pagesPerUnit = Math.max(1, pageBytes / PAGE_BYTES);
  const advise = (firstPage: number, count: number, advice: number): number =>
    inAddon(() => madvise(base + firstPage * PAGE_BYTES, count * PAGE_BYTES, advice));
  return {
    pagesPerUnit,
    release(firstPage, count) {
      const errno = advise(firstPage, count, ADVICE.release);
      return errno === 0 || giveUp(`madvise failed with errno ${errno}`);
    },
    reuse(firstPage, count) {
      const before = firstPage % pagesPerUnit;
      advise(firstPage - before, alignUp(before + count, pagesPerUnit), ADVICE.reuse as number);
    },
  };
}

/** Undefined, after one warning for the whole runtime, where memory cannot be released. */
export function operatingSystem(): System | undefined {
  if (!canRelease()) return undefined;
  try {
    system ??= inAddon(connect);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    giveUp(code === "MODULE_NOT_FOUND" ? "the optional package koffi is not installed" : message.split("\n")[0]);
  }
  return system;
}
