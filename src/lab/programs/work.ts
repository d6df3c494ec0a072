// What the lab's goroutines compute.

import { now } from "gort";

/** One step of background work: about a microsecond of arithmetic. */
export function operation(seed: number): number {
  let x = seed;
  for (let i = 0; i < 500; i++) x = Math.imul(x, 48271) ^ (x >>> 15);
  return x;
}

export function compute(until: number): void {
  while (now() < until);
}
