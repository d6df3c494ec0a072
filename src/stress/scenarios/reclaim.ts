// Right after a cycle, large allocations claim dead spans from every shard, while sweepers take the same ones.

import { AtomicInt, Slice } from "gort";
import { gc } from "gort/debug";
import { check, inParallel, repeat } from "./common.ts";

const LARGE_BYTES = 33_000;
const CYCLES = 3;

async function allocateUntil(cycles: AtomicInt, stamp: number): Promise<void> {
  while (cycles.load() < CYCLES) {
    const block = Slice.bytes(LARGE_BYTES);
    check(block.get(0) === 0, "new memory is not zero");
    block.set(0, stamp);
    Slice.bytes(LARGE_BYTES);
    check(block.get(0) === stamp, "a live block has been overwritten");
  }
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const cycles = new AtomicInt();
    await inParallel(3, async (i) => {
      if (i > 0) await allocateUntil(cycles, i);
      else for (; cycles.load() < CYCLES; cycles.add(1)) await gc();
    });
  });
}
