// Loops of plain functions answer the collector, while their callers keep nodes in variables and another goroutine moves
// a slice's items. A frame under a native callback cannot say what it holds, and must lose nothing either.

import { AtomicInt, Shared, Slice } from "gort";
import { gc } from "gort/debug";
import { below, check, inParallel, repeat } from "./common.ts";

const SEAL = 0.5;
const MAX_TURNS = 60;
const ITEMS = 4;

class Node extends Shared {
  seal = SEAL;
}

function spin(cycles: AtomicInt, numbers: Slice<number>): void {
  for (let turn = 0; turn < MAX_TURNS && cycles.load() > 0; turn++) {
    check(numbers.get(turn % ITEMS) === SEAL, "a loop has read from a store that has been freed");
    if (below(4) === 0) Slice.bytes(2000);
  }
}

function descend(depth: number, cycles: AtomicInt, numbers: Slice<number>): number {
  const node = new Node();
  if (depth === 0) spin(cycles, numbers);
  else if (below(4) > 0) descend(depth - 1, cycles, numbers);
  else
    [new Node()].map((hidden) => check(descend(depth - 1, cycles, numbers) === hidden.seal, "a node has been freed"));
  return node.seal;
}

async function work(cycles: AtomicInt, numbers: Slice<number>): Promise<void> {
  const node = new Node();
  check(descend(below(3), cycles, numbers) === node.seal, "a node has been freed");
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const cycles = new AtomicInt(2 + below(2));
    const numbers = Slice.f64(ITEMS).fill(SEAL);
    await inParallel(3, async (i) => {
      if (i > 0) return await work(cycles, numbers);
      do {
        for (let more = numbers.length; more > 0; more--) numbers.push(SEAL);
        await gc();
      } while (cycles.add(-1) > 0);
    });
  });
}
