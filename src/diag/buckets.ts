// A bucket holds a profile's counts for one stack. A thread adds only to buckets of its own, with no
// lock. They are in the notebook, so they can be read when their thread is stuck or has crashed.

import { cas, fetchAdd, load } from "../mem/atomics.ts";
import { setup } from "../mem/memory.ts";
import { BUCKET_BYTES, grownTo } from "../mem/records/notebook.ts";
import { watch } from "./layout.ts";
import type { Frame } from "./stacks/catalog.ts";

export type BucketKind = "heap" | "block" | "mutex" | "threadcreate";

export interface Sample {
  frames: Frame[];
  labels?: Record<string, string>;
  values: number[];
}

const VALUES = 4;
/** The offset of the bucket before it and the length of its text; then the values, and the text. */
const TEXT = 8 + 8 * VALUES;
/** Room for each thread's buckets for the stacks that do not fit. */
const RESERVED_BYTES = 1 << 20;
const OVERFLOW: Frame[] = [{ name: "(more stacks than the profile has room for)", file: "", line: 0 }];

const { buckets } = setup.notebook;
const own = new Map<string, Float64Array>();

function valuesAt(offset: number): Float64Array {
  return new Float64Array(buckets, offset + 8, VALUES);
}

export function bucketFor(kind: BucketKind, frames: Frame[], labels?: Sample["labels"]): Float64Array {
  const text = JSON.stringify({ kind, frames, labels });
  const known = own.get(text);
  if (known !== undefined) return known;
  const length = Buffer.byteLength(text);
  const size = (TEXT + length + 7) & ~7;
  if (frames !== OVERFLOW && load(watch.bucketBytes) + size > BUCKET_BYTES - RESERVED_BYTES)
    return bucketFor(kind, OVERFLOW);
  const offset = 8 + fetchAdd(watch.bucketBytes, size);
  const bytes = Buffer.from(grownTo(buckets, offset + size), offset, size);
  bytes.writeInt32LE(length, 4);
  bytes.write(text, TEXT);
  do bytes.writeInt32LE(load(watch.newestBucket), 0);
  while (!cas(watch.newestBucket, bytes.readInt32LE(0), offset));
  own.set(text, valuesAt(offset));
  return valuesAt(offset);
}

export function readBuckets(wanted: BucketKind): Sample[] {
  const samples: Sample[] = [];
  const newest = load(watch.newestBucket);
  const bytes = Buffer.from(buckets, 0, buckets.byteLength);
  for (let offset = newest; offset !== 0; offset = bytes.readInt32LE(offset)) {
    const { kind, frames, labels } = JSON.parse(
      bytes.toString("utf8", offset + TEXT, offset + TEXT + bytes.readInt32LE(offset + 4)),
    );
    if (kind === wanted) samples.push({ frames, labels, values: [...valuesAt(offset)] });
  }
  return samples;
}
