// Under `gort stress`, Math.random follows from the seed.

import { go, Slice, sleep, WaitGroup } from "gort";

export function below(bound: number): number {
  return Math.floor(Math.random() * bound);
}

export function check(holds: boolean, problem: string): void {
  if (!holds) throw new Error(problem);
}

/** Runs `fn(0)` to `fn(count - 1)` as goroutines, and waits for them. */
export async function inParallel(count: number, fn: (index: number) => Promise<void>): Promise<void> {
  const group = new WaitGroup();
  group.add(count);
  for (let i = 0; i < count; i++) {
    go(async () => {
      await fn(i);
      group.done();
    });
  }
  await group.wait();
}

export async function repeat(rounds: string, round: () => Promise<void>): Promise<void> {
  for (let i = 0; i < Number(rounds); i++) {
    if (below(2) === 0) await sleep(2); // The other Ps go idle.
    await round();
  }
}

/** Allocates blocks of up to `maxBytes`. Each must come zeroed, and keep what is written to it. */
export async function churn(count: number, maxBytes: number): Promise<void> {
  const kept = new Slice<Slice<number>>(2);
  const stamp = 1 + below(255);
  for (let i = 0; i < count; i++) {
    const block = Slice.bytes(2 + below(maxBytes >> below(8)));
    const last = block.length - 1;
    check(block.get(0) === 0 && block.get(last) === 0, "new memory is not zero");
    block.set(0, stamp);
    block.set(last, stamp);
    const old = kept.get(i % 2) ?? block;
    check(old.get(0) === stamp && old.get(old.length - 1) === stamp, "a live block has been overwritten");
    kept.set(i % 2, block);
  }
}
