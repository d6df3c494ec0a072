import { AtomicInt } from "gort";
import { gc, readMemStats } from "gort/debug";
import { growTrees } from "./trees.ts";

/** The peak is the highest `heapAlloc` after any tree. Reading it takes time, so this run is not the timed one. */
export async function run(trees: number): Promise<{ answer: number; peakHeapBytes: number }> {
  // The last run's trees must not count.
  await gc();
  const peakKiB = new AtomicInt();
  const answer = await growTrees(trees, () => {
    const kib = Math.floor(readMemStats().heapAlloc / 1024);
    let seen = peakKiB.load();
    while (kib > seen && !peakKiB.compareAndSwap(seen, kib)) seen = peakKiB.load();
  });
  return { answer, peakHeapBytes: peakKiB.load() * 1024 };
}
