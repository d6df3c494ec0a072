// A program's own accesses to shared fields and variables are plain reads and writes. `gort stress`
// replaces this module, to make each of them a point where threads may switch.

export const OBSERVED: boolean = false;

export function observe(_access: "read" | "write" | "index", _address: number): void {}

/** Somebody has found a lock held. */
export function observeLockWait(): void {}

/** A goroutine calls backgroundYield. */
export function observeYield(): void {}
