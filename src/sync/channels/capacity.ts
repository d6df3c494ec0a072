// This file touches no memory, so the host's channels use it too.

import { inspect } from "node:util";

const MAX_CAPACITY = 2 ** 29;

export function checkCapacity(capacity: number): number {
  if (Number.isInteger(capacity) && capacity >= 0 && capacity <= MAX_CAPACITY) return capacity;
  throw new RangeError(
    `makechan: size out of range: ${inspect(capacity)} is not a whole number from 0 to ${MAX_CAPACITY}`,
  );
}
