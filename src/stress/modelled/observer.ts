import { probe } from "./current.ts";

export const OBSERVED = true;

/** The access itself is seen. */
export function observe(): void {}

export function observeLockWait(): void {
  probe.countLockWait();
}

export function observeYield(): void {}
