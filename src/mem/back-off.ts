// A waiter that keeps looking at a word takes its cache line from the holder each time, and a holder that is left
// alone gets many operations done.

/** About 0.8 µs. */
const FIRST_TURNS = 1024;
const MAX_DOUBLINGS = 3;
/** Counting in memory cannot be optimized away. */
const idleWord = new Int32Array(1);

export function backOffTurns(attempt: number): number {
  return FIRST_TURNS << Math.min(attempt, MAX_DOUBLINGS);
}

/** Waits for a moment that grows with `attempt`. */
export function backOff(attempt: number): void {
  for (let turns = backOffTurns(attempt); turns > 0; turns--) idleWord[0]++;
}
