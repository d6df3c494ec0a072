import { spawn } from "gort";

const LEAF_SIZE = 1000;

function collatzSteps(start: number): number {
  let steps = 0;
  for (let n = start; n !== 1; steps++) n = n % 2 === 0 ? n / 2 : 3 * n + 1;
  return steps;
}

/** Every split is one part to seven, so only stealing spreads the work evenly. */
async function totalSteps(first: number, count: number): Promise<number> {
  if (count <= LEAF_SIZE) {
    let steps = 0;
    for (let n = first; n < first + count; n++) steps += collatzSteps(n);
    return steps;
  }
  const eighth = Math.floor(count / 8);
  const small = spawn(totalSteps, first, eighth);
  const large = await totalSteps(first + eighth, count - eighth);
  return large + (await small.join());
}

export async function run(numbers: number): Promise<number> {
  return await totalSteps(1, numbers);
}
