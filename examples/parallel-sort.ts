// gort run examples/parallel-sort.ts [count]
// A merge sort whose halves run in parallel. A Slice is shared, so the goroutines sort it without copying it.

import { Slice, spawn } from "gort";

/** A shorter range is not worth a goroutine. */
const PARALLEL_FROM = 8192;
const MAX_COUNT = 100_000_000;
const SEED = 2024;

function merge(items: Slice<number>, scratch: Slice<number>, from: number, middle: number, to: number): void {
  let left = from;
  let right = middle;
  for (let i = from; i < to; i++) {
    const takeLeft = right === to || (left < middle && items.get(left) <= items.get(right));
    scratch.set(i, items.get(takeLeft ? left++ : right++));
  }
  for (let i = from; i < to; i++) items.set(i, scratch.get(i));
}

/** The halves do not overlap, so they need no lock. */
async function sort(items: Slice<number>, scratch: Slice<number>, from: number, to: number): Promise<void> {
  if (to - from < 2) return;
  const middle = Math.floor((from + to) / 2);
  if (to - from < PARALLEL_FROM) {
    await sort(items, scratch, from, middle);
    await sort(items, scratch, middle, to);
  } else {
    const firstHalf = spawn(sort, items, scratch, from, middle);
    await sort(items, scratch, middle, to);
    await firstHalf.join();
  }
  merge(items, scratch, from, middle, to);
}

/** Park and Miller's generator: the same seed gives the same numbers, between 0 and 1. */
function randomNumbers(count: number, seed: number): Slice<number> {
  const modulus = 2 ** 31 - 1;
  const numbers = Slice.f64(count);
  for (let i = 0, state = seed; i < count; i++) {
    state = (state * 48_271) % modulus;
    numbers.set(i, state / modulus);
  }
  return numbers;
}

export async function main(countText = "1000000"): Promise<void> {
  const count = Number(countText);
  if (!Number.isInteger(count) || count < 1 || count > MAX_COUNT) {
    console.error(`parallel-sort: the count must be a whole number from 1 to ${MAX_COUNT}, not "${countText}"`);
    process.exitCode = 1;
    return;
  }
  const items = randomNumbers(count, SEED);
  await sort(items, Slice.f64(count), 0, count);
  // A plain array that was held across the await would pin this goroutine to its P.
  const unsorted = randomNumbers(count, SEED);
  const expected = Float64Array.from({ length: count }, (_, i) => unsorted.get(i)).sort();
  if (!expected.every((value, i) => items.get(i) === value)) throw new Error("the result differs from Node's sort");

  const at = (index: number): string => items.get(index).toFixed(6);
  console.log(`sorted ${count} numbers, in the same order as Node's sort`);
  console.log(`least ${at(0)}, median ${at(Math.floor(count / 2))}, greatest ${at(count - 1)}`);
}
