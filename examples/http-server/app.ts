// The goroutines' side of the server: a request handler, and a job that uses all the time that is left.

import { AtomicInt, backgroundYield, go, maxProcs } from "gort";

const longestFound = new AtomicInt();

function collatzSteps(start: number): number {
  let steps = 0;
  for (let n = start; n !== 1; steps++) n = n % 2 === 0 ? n / 2 : 3 * n + 1;
  return steps;
}

async function search(first: number, stride: number) {
  for (let n = first; ; n += stride) {
    const steps = collatzSteps(n);
    for (let seen = longestFound.load(); steps > seen && !longestFound.compareAndSwap(seen, steps); )
      seen = longestFound.load();
    await backgroundYield();
  }
}

export async function startSearch() {
  const procs = await maxProcs();
  for (let i = 1; i <= procs; i++) go(search, i, procs);
}

export function handle(n: number) {
  if (!Number.isInteger(n) || n < 1 || n > 1e9)
    throw new RangeError("ask for a whole number from 1 to a billion, as in /27");
  return { steps: collatzSteps(n), longestFound: longestFound.load() };
}
