// The notebook is three more shared buffers, for what diagnostics record. They start empty, and whoever needs a part
// makes its buffer grow, since the system may charge for memory that is never written. This file touches no memory, so
// the host can use it too.

import { MAX_PROCS, MIB } from "../layout.ts";

/** In bytes. Each P has one part of the first two. */
export const EVENT_RING_BYTES = 2 * MIB;
/** The head has the state of the P's logs, and from `ringHead` on that of its ring of events. */
export const DEBUG_LOG = { size: 32 * 1024, ringHead: 128, headBytes: 256 };
export const BUCKET_BYTES = 64 * MIB;

export type Notebook = Record<"logs" | "rings" | "buckets", SharedArrayBuffer>;

const GROWTH_BYTES = 256 * 1024;

export function newNotebook(): Notebook {
  const upTo = (maxByteLength: number): SharedArrayBuffer => new SharedArrayBuffer(0, { maxByteLength });
  return {
    logs: upTo(MAX_PROCS * DEBUG_LOG.size),
    rings: upTo(MAX_PROCS * EVENT_RING_BYTES),
    buckets: upTo(BUCKET_BYTES),
  };
}

/** Returns the buffer, which then has at least that many bytes. */
export function grownTo(buffer: SharedArrayBuffer, bytes: number): SharedArrayBuffer {
  try {
    if (buffer.byteLength < bytes) buffer.grow(Math.ceil(bytes / GROWTH_BYTES) * GROWTH_BYTES);
  } catch (cause) {
    // Another thread may have made it larger meanwhile.
    if (buffer.byteLength < bytes)
      throw new RangeError(`the system refuses ${Math.ceil(bytes / MIB)} MiB of memory for diagnostics`, { cause });
  }
  return buffer;
}
