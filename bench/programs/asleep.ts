import { now, sleep } from "gort";

/** Returns how much of the time it slept, which is all of it unless it woke early. */
export async function run(ms: number): Promise<number> {
  const began = now();
  await sleep(ms);
  return Math.min(ms, now() - began);
}
