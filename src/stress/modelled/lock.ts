import * as real from "../../mem/lock.ts";
import type { Address } from "../../mem/struct.ts";
import { probe } from "./current.ts";

export * from "../../mem/lock.ts";

/** The time that a thread backs off or sleeps for a lock counts as waiting for its line. */
export function lock(address: Address): void {
  const before = probe.pausedMs;
  real.lock(address);
  if (probe.pausedMs > before) probe.countWaitFor(address, probe.pausedMs - before);
}
