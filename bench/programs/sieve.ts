import { Chan, go } from "gort";

async function generate(limit: number, out: Chan<number>): Promise<void> {
  for (let n = 2; n <= limit; n++) await out.send(n);
  out.close();
}

async function filter(prime: number, source: Chan<number>, out: Chan<number>): Promise<void> {
  for await (const n of source) {
    if (n % prime !== 0) await out.send(n);
  }
  out.close();
}

/** The sum of the primes up to `limit`. */
export async function run(limit: number): Promise<number> {
  let source = new Chan<number>();
  go(generate, limit, source);
  let sum = 0;
  for (;;) {
    const prime = await source.recv();
    if (prime === undefined) return sum;
    sum += prime;
    const filtered = new Chan<number>();
    go(filter, prime, source, filtered);
    source = filtered;
  }
}
