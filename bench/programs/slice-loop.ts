import { Slice } from "gort";

const LENGTH = 10_000;

export async function run(passes: number): Promise<number> {
  const values = Slice.f64(LENGTH);
  let sum = 0;
  for (let pass = 0; pass < passes; pass++) {
    for (let i = 0; i < values.length; i++) {
      const value = values.get(i) * 0.5 + i;
      values.set(i, value);
      sum += value;
    }
  }
  return sum;
}
