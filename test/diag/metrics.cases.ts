import assert from "node:assert/strict";
import { Chan, gosched, Slice, spawn } from "gort";
import { gc, readGCStats, readMemStats, readMetrics } from "gort/debug";
import { inParallel, until } from "../support/helpers.ts";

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

export async function theStatisticsHaveEachSizeClassAndTheLastPauses() {
  const classOf = ({ bySize }) => bySize.find(({ size }) => size >= 9016);
  await gc();
  const before = readMemStats();
  for (let i = 0; i < 21; i++) Slice.bytes(9000);
  await gc();
  await gc();
  const after = readMemStats();
  assert.deepEqual(after.bySize[0], { size: 0, mallocs: 0, frees: 0 });
  assert.ok(after.bySize.every(({ size }, i) => i === 0 || size > after.bySize[i - 1].size));
  assert.equal(classOf(after).mallocs - classOf(before).mallocs, 21);
  assert.equal(classOf(after).frees - classOf(before).frees, 21);
  const { numGC, pausesMs } = readGCStats();
  assert.equal(after.pauseNs.length, 256);
  assert.equal(after.pauseNs[(after.numGC + 255) % 256], Math.round(1e6 * pausesMs[numGC - after.numGC]));
}

export async function goroutinesAreCountedByTheirState({ procs }) {
  const counts = () =>
    ["runnable", "running", "waiting"].map((state) => readMetrics()[`/sched/goroutines/${state}:goroutines`]);
  const gate = new Chan();
  const tasks = Slice.from(Array.from({ length: 5 }, () => spawn(() => gate.recv())));
  if (procs === 1) assert.deepEqual(counts(), [5, 1, 0]);
  await until(() => String(counts()) === "0,1,5");
  gate.close();
  for (const task of tasks) await task.join();
}

export async function theLatencyHistogramEstimatesEveryWait({ procs }) {
  const waits = () => sum(readMetrics()["/sched/latencies:seconds"].counts);
  const before = waits();
  for (let i = 0; i < 20_000; i++) await gosched();
  const counted = waits() - before;
  assert.ok(counted > 20_000 - 256 * procs && counted < 30_000, String(counted));
}
