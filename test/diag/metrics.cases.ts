import assert from "node:assert/strict";
import { gosched, Slice } from "gort";
import { gc, readMetrics } from "gort/debug";
import { inParallel } from "../support/helpers.ts";

const sum = (numbers) => numbers.reduce((total, n) => total + n, 0);

export async function theMemoryClassesAddUpWhileOthersAllocate() {
  await inParallel(4, async (worker) => {
    for (let i = 0; i < 200; i++) {
      Slice.bytes(50 * i * worker);
      if (i % 10 !== 0) continue;
      const classes = Object.entries(readMetrics()).filter(([name]) => name.startsWith("/memory/classes/"));
      const parts = classes.filter(([name]) => !name.includes("total")).map(([, bytes]) => bytes);
      assert.ok(parts.length >= 6 && parts.every((bytes) => bytes >= 0), String(classes));
      assert.equal(sum(parts), new Map(classes).get("/memory/classes/total:bytes"));
    }
  });
}

export async function objectsAreCountedByTheirSize() {
  const countOf = (what) => {
    const { counts, buckets } = readMetrics()[`/gc/heap/${what}-by-size:bytes`];
    assert.equal(buckets.length, counts.length + 1);
    return counts[buckets.findLastIndex((least) => least <= 14_016)];
  };
  await gc();
  const [allocs, frees] = [countOf("allocs"), countOf("frees")];
  for (let i = 0; i < 33; i++) Slice.bytes(14_000);
  await gc();
  await gc();
  assert.deepEqual([countOf("allocs") - allocs, countOf("frees") - frees], [33, 33]);
}

export async function theLatencyHistogramEstimatesEveryWait({ procs }) {
  const waits = () => sum(readMetrics()["/sched/latencies:seconds"].counts);
  const before = waits();
  for (let i = 0; i < 20_000; i++) await gosched();
  const counted = waits() - before;
  assert.ok(counted > 20_000 - 256 * procs && counted < 30_000, String(counted));
}
