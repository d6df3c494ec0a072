// gort's own workloads on many Ps, for `npm run bench:procs` and `npm run bench:scale`.

import { type Benchmark, Shared, Slice } from "gort";
import { gc } from "gort/debug";

// An operation is one value through a buffer that eight goroutines share; one turn of eight at a mutex; one round trip;
// one select; and one goroutine, where one P starts them all and the others steal them.
export { run as benchBuffered } from "./programs/buffered.ts";
export { run as benchMutex } from "./programs/mutex.ts";
export { run as benchPingPong } from "./programs/ping-pong.ts";
export { run as benchSelect } from "./programs/select.ts";
export { run as benchSpawn } from "./programs/spawn.ts";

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
