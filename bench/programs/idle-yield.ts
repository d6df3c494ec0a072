import { backgroundYield } from "gort";

/** Returns the number of calls that did not park. */
export async function run(calls: number): Promise<number> {
  let undisturbed = 0;
  for (let i = 0; i < calls; i++) {
    if ((await backgroundYield()) === 0) undisturbed++;
  }
  return undisturbed;
}
