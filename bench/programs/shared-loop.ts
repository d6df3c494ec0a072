// The loop of peers/array-loop.ts, over a shared typed array.

import { share } from "gort";

const LENGTH = 10_000;

export async function run(passes: number): Promise<number> {
  const values = share(new Float64Array(LENGTH));
  let sum = 0;
  for (let pass = 0; pass < passes; pass++) {
    for (let i = 0; i < values.length; i++) {
      const value = values[i] * 0.5 + i;
      values[i] = value;
      sum += value;
    }
  }
  return sum;
}
