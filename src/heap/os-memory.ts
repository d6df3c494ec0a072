// Gives pages back to the operating system. JavaScript has no way to, so this calls madvise through
// koffi, which is optional and is loaded when it is first needed.

import { createRequire } from "node:module";
import { cas, fetchAdd, load, notify, peek, wait } from "../mem/atomics.ts";
import { control } from "../mem/control.ts";
import { PAGE_BYTES } from "../mem/layout.ts";
import { bytes, debug } from "../mem/memory.ts";
import { printLine } from "../mem/output.ts";
import { heap } from "./layout.ts";

const MADV_DONTNEED = 4;
const MADV_FREE = process.platform === "linux" ? 8 : 5;
/** Only Linux promises that pages read as zero afterwards, and only for MADV_DONTNEED. */
export const RELEASE_ZEROES = process.platform === "linux" && debug.madvdontneed !== 0;

export interface System {
  /** How many of the heap's pages make one of the system's, at least one. */
  pagesPerUnit: number;
  /** Returns false if the system refuses. */
  release(firstPage: number, count: number): boolean;
}

interface Koffi {
  load(path: null): { func(signature: string): (...args: unknown[]) => number | bigint };
  errno(): number;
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
  const koffi = createRequire(import.meta.url)("koffi") as Koffi;
  const libc = koffi.load(null);
  const madvise = libc.func("int madvise(uintptr_t, size_t, int)");
  // memmove returns its first argument, which is how to learn where the buffer is.
  const base = Number(libc.func("uintptr_t memmove(void *, void *, size_t)")(bytes, bytes, 0));
  return {
    pagesPerUnit: Math.max(1, Number(libc.func("int getpagesize()")()) / PAGE_BYTES),
    release(firstPage, count) {
      const advice = RELEASE_ZEROES ? MADV_DONTNEED : MADV_FREE;
      const errno = inAddon(() =>
        madvise(base + firstPage * PAGE_BYTES, count * PAGE_BYTES, advice) === 0 ? 0 : koffi.errno(),
      );
      return errno === 0 || giveUp(`madvise failed with errno ${errno}`);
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
