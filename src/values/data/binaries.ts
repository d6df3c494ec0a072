// Shared typed arrays are real ones, on SharedArrayBuffers of their own.

import { upcalls } from "../../mem/upcalls.ts";
import { binaryClassOf, newView } from "../copy/format.ts";
import { viewTargets } from "../copy/freeze.ts";

interface Extent {
  start: number;
  end: number;
  copy?: SharedArrayBuffer;
}

/** The largest item, in bytes. */
const ALIGNMENT = 8;

/** Copies buffers and their views. Those that have had one buffer get one again, of the part that they cover. */
export function shareBinaries(binaries: object[]): object[] {
  const originals = binaries.map((binary) => viewTargets.get(binary) ?? binary);
  const views = originals.map((it) => (ArrayBuffer.isView(it) ? it : new Uint8Array(it as ArrayBuffer)));
  const extents = new Map<ArrayBufferLike, Extent>();
  for (const { buffer, byteOffset, byteLength } of views) {
    const known = extents.get(buffer);
    const start = known === undefined ? byteOffset : Math.min(known.start, byteOffset) & -ALIGNMENT;
    extents.set(buffer, { start, end: Math.max(known?.end ?? 0, byteOffset + byteLength) });
  }
  return views.map((view, i) => {
    const extent = extents.get(view.buffer) as Extent;
    extent.copy ??= upcalls.encoders.newBuffer(extent.end - extent.start);
    const offset = view.byteOffset - extent.start;
    new Uint8Array(extent.copy, offset).set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    return view === originals[i] ? newView(binaryClassOf(view), extent.copy, offset, view.byteLength) : extent.copy;
  });
}
