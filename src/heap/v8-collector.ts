// V8 does not count a SharedArrayBuffer as memory of any thread, so it sees no reason to collect one. A
// thread counts those bytes itself, and asks for a collection when they are as much as V8's own heap.

import { createRequire } from "node:module";
import type * as V8 from "node:v8";
import { runInNewContext } from "node:vm";
import { MIB } from "../mem/layout.ts";

const MIN_BYTES = 24 * MIB;

const MAX_YOUNG_BYTES = 8 * MIB;

const young = { bytes: 0 };
const uncounted = { bytes: 0, limit: MIN_BYTES };
type Collect = (options?: { type: "minor" }) => void;
let collectV8: Collect | undefined;

const v8 = (): typeof V8 => createRequire(import.meta.url)("node:v8");

/** The flag is the whole process's, so another thread may turn it off in between. */
function findCollector(): Collect {
  let found = runInNewContext("globalThis.gc");
  while (found === undefined) {
    v8().setFlagsFromString("--expose-gc");
    found = runInNewContext("globalThis.gc");
    v8().setFlagsFromString("--no-expose-gc");
  }
  return found;
}

export function noteUncounted(bytes: number): void {
  uncounted.bytes = Math.max(0, uncounted.bytes + bytes);
}

export function collectUncounted(): void {
  collectV8 ??= findCollector();
  collectV8();
  uncounted.bytes = 0;
  uncounted.limit = Math.max(MIN_BYTES, v8().getHeapStatistics().used_heap_size);
}

export function collectUncountedIfDue(): void {
  if (uncounted.bytes > uncounted.limit) collectUncounted();
}

/**
 * For ordinary buffers that come and go in a stream. V8 lets 32 MiB of those die before it looks at its young objects,
 * and by then they count for enough to start a collection of its whole heap.
 */
export function noteYoungBuffer(bytes: number): void {
  young.bytes += bytes;
  if (young.bytes < MAX_YOUNG_BYTES) return;
  young.bytes = 0;
  collectV8 ??= findCollector();
  collectV8({ type: "minor" });
}
