import { go, keepAlive, Shared, SharedMap, Slice, sleep, spawn, WaitGroup } from "gort";
import { gc, type Histogram, readMemStats, readMetrics } from "gort/debug";

class Tree extends Shared {
  left: Tree | null;
  right: Tree | null;
  constructor(depth: number) {
    super();
    this.left = depth > 0 ? new Tree(depth - 1) : null;
    this.right = depth > 0 ? new Tree(depth - 1) : null;
  }
}

const MIB = 2 ** 20;
const DEPTH = 9;
const TREE_BYTES = 16 * 2 ** (DEPTH + 1);

/** Every tree that is made replaces an old one, so the live heap is steady and its pointers keep changing. */
async function churn(forest: Slice<Tree>, first: number, trees: number): Promise<void> {
  for (let i = 0; i < trees; i++) forest.set((first + 2 * i) % forest.length, new Tree(DEPTH));
}

async function churnOnTwo(forest: Slice<Tree>, mib: number): Promise<void> {
  const trees = (mib * MIB) / TREE_BYTES / 2;
  const other = spawn(churn, forest, 1, trees);
  await churn(forest, 0, trees);
  await other.join();
}

function pauses(): Histogram {
  return readMetrics()["/gc/pauses:seconds"] as Histogram;
}

function sample(samples: Slice<[number, number]>): void {
  samples.push([readMemStats().sys / MIB, process.memoryUsage.rss() / MIB]);
}

/** By cycle: the heap when its marking ended, as a percentage of its goal. */
const ends = new SharedMap<number, number>();

async function watchCycles(): Promise<void> {
  for (;;) {
    await sleep(40);
    const metrics = readMetrics() as Record<string, number>;
    ends.set(
      metrics["/gc/cycles/total:gc-cycles"],
      (100 * metrics["/gc/heap/last-cycle/end:bytes"]) / metrics["/gc/heap/last-cycle/goal:bytes"],
    );
  }
}

/** Prints JSON. `samples` are the runtime's and the process's memory after each tenth of the work. */
export async function main(load: string, amount: string, liveMiB = "0"): Promise<void> {
  // A large heap has few cycles, and in the first ones V8 is still compiling the handshakes.
  for (let i = 0; i < 1000; i++) await gc();
  const forest = new Slice<Tree>((Number(liveMiB) * MIB) / TREE_BYTES);
  await churnOnTwo(forest, 8 * Number(liveMiB));
  const [warmUpCycles, before] = [readMemStats().numGC, Slice.from(pauses().counts)];
  go(watchCycles);
  const samples = new Slice<[number, number]>();
  for (let tenth = 0; tenth < 10; tenth++) {
    if (load === "trees") await churnOnTwo(forest, Number(amount) / 10);
    else await startGoroutines(Number(amount) / 10);
    sample(samples);
  }
  keepAlive(forest);
  const { counts, buckets } = pauses();
  console.log(
    JSON.stringify({
      cycles: readMemStats().numGC - warmUpCycles,
      ends: [...ends].map(([, end]) => end),
      samples,
      pauses: { counts: counts.map((count, i) => count - before.get(i)), buckets },
    }),
  );
}

async function startGoroutines(count: number): Promise<void> {
  const group = new WaitGroup();
  for (let started = 0; started < count; started += 10_000) {
    group.add(10_000);
    for (let i = 0; i < 10_000; i++) go(async () => group.done());
    await group.wait();
  }
}
