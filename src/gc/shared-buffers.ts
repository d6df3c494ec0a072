// SharedArrayBuffers and their views in the heap. There a buffer is only a number, under which the keeper
// has it. When that object is collected, the keeper and the Ps let go of the buffer, and V8 frees it once no
// thread has a view left. So a view stays valid wherever it is, also where the collector cannot look.

import { allocate } from "../heap/allocate.ts";
import { initRef } from "../heap/barrier.ts";
import { heap } from "../heap/layout.ts";
import { defineType, TYPE } from "../heap/types.ts";
import { collectUncountedIfDue, noteUncounted } from "../heap/v8-collector.ts";
import { fetchOr, peek, peekFloat } from "../mem/atomics.ts";
import { MIB, NO_MEMORY_LIMIT } from "../mem/layout.ts";
import { debug, get, getFloat, set, setFloat } from "../mem/memory.ts";
import { float, int, type Ref, ref, struct, type Word } from "../mem/struct.ts";
import { REQUEST } from "../sched/layout.ts";
import { REQUESTS } from "../sched/state.ts";
import { AddressTable } from "../values/caches/address-table.ts";
import { binaryClassOf, newView } from "../values/copy/format.ts";
import { decodeObject, decoders, Handle, refresh, weakHolders } from "../values/handle.ts";
import { binaryHandles } from "../values/local-roots.ts";
import { dropBuffers, fetchBuffer, keepBuffer } from "./buffer-keeper.ts";
import { wantCycle } from "./phases.ts";
import { collector } from "./state.ts";

type Kept = Ref<"SharedArrayBuffer">;
const Kept = struct("SharedArrayBuffer", { header: int, id: float });
const KEPT_TYPE = defineType(TYPE.SharedArrayBuffer, Kept.layout);
type View = Ref<"view">;
const View = struct("view", {
  header: int,
  class: int,
  offset: float,
  bytes: float,
  buffer: ref<"SharedArrayBuffer">(),
});
const VIEW_TYPE = defineType(TYPE.view, View.layout);

/** What a buffer costs a thread besides its bytes. */
const OVERHEAD_BYTES = 512;
const MIN_BYTES_PER_CYCLE = 16 * MIB;

interface Holding {
  address: Kept;
  id: number;
  value: object;
  bytes: number;
  /** This thread has given it to the keeper. */
  isOwn: boolean;
}

/** By number. */
const holdings = new Map<number, Holding>();
const views = new AddressTable<ArrayBufferView>();
/** The bytes of this thread's own buffers: those that the last cycle has kept, and those since. */
const own = { kept: 0, added: 0 };

function hold(address: Kept, value: object, isOwn: boolean): Holding {
  const bytes = OVERHEAD_BYTES + (value as SharedArrayBuffer).byteLength;
  const holding = { address, id: getFloat(address, Kept.id), value, bytes, isOwn };
  holdings.set(holding.id, holding);
  binaryHandles.set(value, new Handle(address));
  return holding;
}

/** The heap does not grow with the buffers, so they start cycles as if it did. */
function pace(bytes: number): void {
  own.added += bytes;
  const isOff = debug.sbrk !== 0 || (peek(collector.gcPercent) < 0 && peekFloat(heap.memoryLimit) >= NO_MEMORY_LIMIT);
  if (isOff || own.added < Math.max(MIN_BYTES_PER_CYCLE, own.kept)) return;
  own.added = 0;
  wantCycle();
  fetchOr(REQUESTS, REQUEST.collector);
}

function encodeKept(value: object): Kept {
  const address = allocate(KEPT_TYPE);
  setFloat(address, Kept.id, keepBuffer(value));
  const { bytes } = hold(address, value, true);
  noteUncounted(-bytes); // It counts again when this thread lets go of it.
  pace(bytes);
  return address;
}

function encodeView(view: ArrayBufferView): View {
  const buffer = encodeBinary(view.buffer) as Kept;
  const address = allocate(VIEW_TYPE);
  set(address, View.class, binaryClassOf(view));
  setFloat(address, View.offset, view.byteOffset);
  setFloat(address, View.bytes, view.byteLength);
  initRef(address, View.buffer, buffer);
  binaryHandles.set(views.keep(address, view), new Handle(address));
  return address;
}

function encodeBinary(value: object): Word {
  const known = binaryHandles.get(value);
  if (known !== undefined && refresh(known)) return known.$address as Word;
  // Only a port can tell whether a view follows the length of a buffer that grows.
  const isView = ArrayBuffer.isView(value) && (Buffer.isBuffer(value) || !Reflect.get(value.buffer, "growable"));
  return isView ? encodeView(value) : encodeKept(value);
}

function decodeKept(address: Kept): object {
  const id = getFloat(address, Kept.id);
  return (holdings.get(id) ?? hold(address, fetchBuffer(id), false)).value;
}

function decodeView(address: View): ArrayBufferView {
  const known = views.lookUp(address);
  if (known !== undefined) return known;
  const buffer = decodeObject(get(address, View.buffer) as Word) as SharedArrayBuffer;
  const view = newView(get(address, View.class), buffer, getFloat(address, View.offset), getFloat(address, View.bytes));
  binaryHandles.set(view, new Handle(address));
  return views.keep(address, view);
}

function keepOnly(survives: (object: number) => boolean): void {
  const dropped: number[] = [];
  let droppedBytes = 0;
  own.kept = 0;
  for (const { address, id, bytes, isOwn } of holdings.values()) {
    if (survives(address)) {
      own.kept += isOwn ? bytes : 0;
      continue;
    }
    holdings.delete(id);
    noteUncounted(bytes);
    if (isOwn) dropped.push(id);
    droppedBytes += isOwn ? bytes : 0;
  }
  if (dropped.length > 0) dropBuffers(dropped, droppedBytes);
}

function newBuffer(bytes: number): SharedArrayBuffer {
  collectUncountedIfDue();
  noteUncounted(bytes);
  return new SharedArrayBuffer(bytes);
}

export const bufferEncoders = { encodeBinary, newBuffer };

export function installSharedBuffers(): void {
  decoders[TYPE.SharedArrayBuffer] = decodeKept;
  decoders[TYPE.view] = decodeView;
  weakHolders.push({ keepOnly });
}
