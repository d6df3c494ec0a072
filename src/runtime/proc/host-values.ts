// Values between a P and the host.

import { addAbortListener } from "node:events";
import { fetchBuffer } from "../../gc/buffer-keeper.ts";
import { noteUncounted } from "../../heap/v8-collector.ts";
import { MAX_PROCS } from "../../mem/layout.ts";
import { self } from "../../mem/memory.ts";
import { describeValue, isAbortSignal, isSharedBinary } from "../../values/copy/format.ts";
import { readCopy } from "../../values/copy/read.ts";
import { writeCopy } from "../../values/copy/write.ts";
import { isSharedData } from "../../values/data/view.ts";
import { Handle } from "../../values/handle.ts";
import { type Copied, FIRST_PARCEL, type Reference, type Request } from "../common/protocol.ts";
import { exportedObject, exportObject } from "./exports.ts";
import { tellHost } from "./task.ts";

/** The numbers of the shared objects that it refers to, after their count, and then the copy. */
export function decodeRequest(data: Buffer): Request {
  const count = data.readInt32LE(0);
  const fetched = new Map<number, object>();
  const reference = (index: number): unknown => {
    const id = data.readInt32LE(4 + 4 * index);
    if (id > FIRST_PARCEL) return exportedObject(id);
    return fetched.get(id) ?? fetched.set(id, fetchParcel(id)).get(id);
  };
  return readCopy(data.subarray(4 + 4 * count), reference, false) as Request;
}

function fetchParcel(id: number): object {
  const binary = fetchBuffer(id) as Uint8Array;
  noteUncounted(binary.byteLength);
  return id % 2 === 0 ? binary : Buffer.from(binary.buffer, binary.byteOffset, binary.byteLength);
}

/** Shared data is copied as the plain data that it looks like. */
function referee(value: unknown): true | string {
  if (value instanceof Handle || isSharedBinary(value) || isAbortSignal(value)) return true;
  return isSharedData(value)
    ? `${describeValue(value)}. The host has no such class, so give it { ...object }.`
    : describeValue(value);
}

const followed = new FinalizationRegistry<number>((signal) => tellHost({ kind: "aborted", signal }));
let signals = 0;

function exportSignal(local: AbortSignal): Reference {
  const signal = ++signals * MAX_PROCS + self;
  const tell = (): void => {
    let reason: Copied;
    try {
      reason = copyForHost(local.reason, "the reason of an AbortSignal");
    } catch (error) {
      reason = copyForHost(error, "");
    }
    tellHost({ kind: "aborted", signal, reason });
  };
  if (local.aborted) tell();
  else {
    addAbortListener(local, tell);
    followed.register(local, signal);
  }
  return { signal };
}

function exportReference(value: unknown): Reference {
  if (value instanceof Handle) return exportObject(value);
  return isAbortSignal(value) ? exportSignal(value) : { binary: value as object, isBuffer: Buffer.isBuffer(value) };
}

export function copyForHost(value: unknown, where: string): Copied {
  const { data, references } = writeCopy(value, where, referee);
  return { data: new Uint8Array(data), references: references.map(exportReference) };
}
