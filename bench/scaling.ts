// gort's own workloads on many Ps, for `gort lab scale bench/scaling.ts` and `gort bench bench/scaling.ts`.

import { type Benchmark, Shared, Slice } from "gort";
import { gc } from "gort/debug";
import { run as buffered } from "./programs/buffered.ts";
import { run as spawnFromOne } from "./programs/spawn.ts";

/** An operation is one goroutine. One P starts them all, and the others steal them. */
export async function benchFanOut(n: number): Promise<void> {
  await spawnFromOne(n);
}

/** An operation is one value through a buffer that four producers and four consumers share. */
export async function benchBuffered(n: number): Promise<void> {
  await buffered(n);
}

class Node extends Shared {
  left: Node | null = null;
  right: Node | null = null;
}

class Order extends Shared {
  customer = "";
  amounts = Slice.f64(60);
}

const CUSTOMERS = ["Ada", "Grace", "Edsger"];

async function placeOrders(count: number): Promise<void> {
  for (let i = 0; i < count; i++) new Order().customer = `${CUSTOMERS[i % 3]}, order number ${i}`;
}

/** An operation is a short-lived object with a string and an array, and its share of the cycles. */
export async function benchAllocate(_n: number, b: Benchmark): Promise<void> {
  await b.runParallel(placeOrders);
}

function tree(nodes: number): Node | null {
  if (nodes === 0) return null;
  const node = new Node();
  node.left = tree(nodes >> 1);
  node.right = tree((nodes - 1) >> 1);
  return node;
}

/** An operation is one live object in a cycle. */
export async function benchMark(_n: number, b: Benchmark): Promise<void> {
  const trees = new Slice<Node | null>(b.procs);
  await b.runParallel(async (count, worker) => trees.set(worker, tree(count)));
  await gc();
  b.resetTimer();
  await gc();
  b.stopTimer();
  trees.resize(0);
}

/** An operation is one P's part in a cycle with nothing to mark. */
export async function benchCycle(n: number, b: Benchmark): Promise<void> {
  for (let i = 0; i < n; i += b.procs) await gc();
}
