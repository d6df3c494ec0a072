// The heap profile's samples. An object counts as in use once a cycle has found it alive, so garbage
// that is not collected yet does not look like a leak.

import { sampling } from "../heap/sampling.ts";
import { view } from "../heap/state.ts";
import { typeNames, typeOf } from "../heap/types.ts";
import { WORD_BYTES } from "../mem/layout.ts";
import { words } from "../mem/memory.ts";
import { weakHolders } from "../values/handle.ts";
import { bucketFor } from "./buckets.ts";
import { currentFrames } from "./stacks/call-stack.ts";

/** A bucket has the objects and bytes allocated, and then those in use. */
const ALLOCATED = 0;
const IN_USE = 2;

interface Sampled {
  object: number;
  header: number;
  epoch: number;
  bucket: Float64Array;
  /** How many objects it stands for. */
  weight: number;
  size: number;
  isCounted: boolean;
}

let sampled: Sampled[] = [];

function count({ bucket, weight, size }: Sampled, column: number, sign: 1 | -1): void {
  bucket[column] += sign * weight;
  bucket[column + 1] += sign * weight * size * WORD_BYTES;
}

export function recordAllocation(object: number, size: number): void {
  const bucket = bucketFor("heap", currentFrames(), { type: typeNames[typeOf(object)] });
  const weight = sampling.words < 1 ? 1 : 1 / (1 - Math.exp(-size / sampling.words));
  const sample = { object, header: words[object], epoch: view.epoch, bucket, weight, size, isCounted: false };
  count(sample, ALLOCATED, 1);
  sampled.push(sample);
}

weakHolders.push({
  keepOnly(survives) {
    sampled = sampled.filter((sample) => {
      const isAlive = survives(sample.object) && words[sample.object] === sample.header;
      // What was allocated during the cycle is marked whether it is alive or not.
      const counts = isAlive && sample.epoch !== view.epoch;
      if (counts !== sample.isCounted) count(sample, IN_USE, counts ? 1 : -1);
      sample.isCounted = counts;
      return isAlive;
    });
  },
});
