// A buffer that the host shares with a runtime, so that it can watch a run without a goroutine that disturbs it.

/** Places in the buffer as 32-bit words, each on a cache line of its own. */
export const STARTED = 0;
/** The requests that have yet to start, and one more until the host has seen enough. The run ends at zero. */
export const PENDING = 16;

/** Places in it as floats. The start is on the clock of `process.hrtime`, in milliseconds. */
export const START_TIME = 1;

/** Where a background goroutine counts its steps. */
export function stepsOf(index: number): number {
  return 16 * (index + 1);
}

export function hostClock(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}
