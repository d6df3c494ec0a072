// V8 throws wherever the native stack runs out, and a program can catch that. So work that must not stop halfway asks
// for room first, and a lock that an error has left held ends the program.

import { fatal } from "./fatal.ts";
import { locks } from "./lock.ts";

/** 64 KiB. V8 itself wants 40 to compile a function at its first call. */
const ROOM_WORDS = 8192;

/**
 * V8 checks for a function's whole frame on entry, also in optimized code that does not build it, as long as that code
 * may be given up. So this takes 15 ns. None of its calls runs.
 */
const probe = new Function(
  "never",
  `if (never) never(${"never.a,".repeat(100)}); // It may be given up, and is too long to inline.
   for (let i = 0; i < 16; i++); // It is optimized early.
   for (;; never(${"0,".repeat(ROOM_WORDS)})) return; // It has a large frame, with no code for that.`,
);

/** Throws V8's RangeError now, unless there is room for the allocator and the collector. */
export function needStack(): void {
  if (locks.held === 0) probe();
}

/** For a `catch` or `finally` that finds more locks held than its `try` did. Without room to report, it throws to the next. */
export function lockWasLeft(): never {
  probe();
  fatal("stack overflow", "runtime: the native stack ran out in the middle of an operation on shared data");
}
