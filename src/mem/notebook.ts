// The notebook is a second shared buffer, for what diagnostics record. Its pages take no memory
// until they are written. This file touches no memory, so the host can use it too.

import { MAX_PROCS, MIB } from "./layout.ts";

/** In bytes. Each P has one part of the first two. */
export const EVENT_RING = { start: 0, size: 2 * MIB + 128 };
export const DEBUG_LOG = { start: MAX_PROCS * EVENT_RING.size, size: 32 * 1024, headBytes: 128 };
export const BUCKETS = { start: DEBUG_LOG.start + MAX_PROCS * DEBUG_LOG.size, size: 64 * MIB };

export function newNotebook(): SharedArrayBuffer {
  return new SharedArrayBuffer(BUCKETS.start + BUCKETS.size);
}
