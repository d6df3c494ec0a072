/** The second argument of a function that `gort bench` or `gort lab scale` runs. It can go to any goroutine. */
export interface Benchmark {
  /** The number of Ps. */
  readonly procs: number;
  /** Forgets the time and the counts so far. Call it after the set-up. */
  resetTimer(): void;
  /** Nothing is counted from here until `startTimer`. */
  stopTimer(): void;
  startTimer(): void;
  /** Runs `body` in one goroutine for each P, with its share of the operations and its number, and waits for all. */
  runParallel(body: (count: number, worker: number) => unknown): Promise<void>;
}
