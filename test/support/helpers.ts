// For test programs: this file is a program module too.

import assert from "node:assert/strict";
import { now, procId, Slice, sleep, spawn } from "gort";
import { readMetrics } from "gort/debug";

/** Runs `fn(0)` to `fn(count - 1)` as goroutines, and gives their results. */
export async function inParallel(count, fn) {
  const tasks = new Slice();
  for (let i = 0; i < count; i++) tasks.push(spawn(fn, i));
  const results = new Slice();
  for (const task of tasks) results.push(await task.join());
  return results;
}

export async function until(condition) {
  for (const deadline = now() + 20_000; !condition(); await sleep(0.2))
    assert.ok(now() < deadline, `never true: ${condition}`);
}

export async function thrownBy(fn) {
  try {
    await fn();
  } catch (error) {
    return error;
  }
  assert.fail(`did not throw: ${fn}`);
}

export function metric(name) {
  return readMetrics()[name];
}

/** Under GODEBUG=forcemigrate=1: whether the caller's frames let it change thread. */
export async function canMove() {
  const home = procId();
  await sleep(0); // This goes to the next P, whereas after gosched any P may take it, its own too.
  return procId() !== home;
}
