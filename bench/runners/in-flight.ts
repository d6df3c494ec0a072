import { IN_FLIGHT } from "../programs/tiny-task.ts";

/** Sums `call(n)` for each n below `calls`, and starts a new call whenever one finishes. */
export async function sumOfCalls(calls: number, call: (n: number) => Promise<number>): Promise<number> {
  let next = 0;
  let sum = 0;
  async function lane(): Promise<void> {
    while (next < calls) {
      const result = await call(next++);
      sum += result;
    }
  }
  await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
  return sum;
}
