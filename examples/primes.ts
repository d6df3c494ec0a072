// gort run examples/primes.ts
// Eight goroutines count primes, on as many cores as there are.

import { Chan, go } from "gort";

async function countPrimes(from: number, to: number, results: Chan<number>) {
  let count = 0;
  for (let n = Math.max(2, from); n < to; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n) count++;
  }
  await results.send(count);
}

export async function main() {
  const results = new Chan<number>();
  for (let i = 0; i < 8; i++) go(countPrimes, i * 125_000, (i + 1) * 125_000, results);
  let total = 0;
  for (let i = 0; i < 8; i++) total += (await results.recv()) ?? 0;
  console.log(`${total} primes below a million`);
}
