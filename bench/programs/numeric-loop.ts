/** Plain Node runs this same file, without gort's compiler. */
export async function run(steps: number): Promise<number> {
  let sum = 0;
  for (let i = 0; i < steps; i++) sum += (i % 1024) * 0.5;
  return sum;
}
