import { fetchAdd, load, store } from "../../src/mem/atomics.ts";
import { HEAP_START } from "../../src/mem/layout.ts";
import { words } from "../../src/mem/memory.ts";
import { P, procAt } from "../../src/sched/layout.ts";
import { grabHalf, HALF_RING, isRunqEmpty, popRing, pushRing, swapRunnext } from "../../src/sched/queues/ring.ts";

const p = procAt(0);
const [DONE, READY, TAKEN] = [HEAP_START, HEAP_START + 16, HEAP_START + 32];
const ITEMS = 2_000_000;
const batch = new Int32Array(HALF_RING);

function takeHalf() {
  const count = grabHalf(p, batch);
  for (let i = 0; i < count; i++) fetchAdd(TAKEN + batch[i], 1);
  return count;
}

/** Returns how many items were not taken exactly once. */
export function produce() {
  // The positions wrap during the test.
  words[p + P.head] = words[p + P.tail] = 2 ** 31 - 1000;
  store(READY, 1);
  for (let item = 1; item <= ITEMS; item++) {
    while (!pushRing(p, item)) takeHalf();
    if (item === 1) while (!isRunqEmpty(p)); // So that the thieves are at work before it ends.
    if (item % 3 === 0) fetchAdd(TAKEN + popRing(p), 1);
  }
  while (takeHalf() > 0);
  for (store(DONE, 1); load(READY) !== 4; );
  return words.subarray(TAKEN + 1, TAKEN + 1 + ITEMS).filter((count) => count !== 1).length;
}

export function steal() {
  while (load(READY) === 0);
  let stolen = 0;
  while (load(DONE) === 0) stolen += takeHalf();
  fetchAdd(READY, 1);
  return stolen;
}

/** The queue always has a goroutine, which keeps passing from runnext into the ring. */
export function kickRunnext() {
  swapRunnext(p, 1);
  store(READY, 1);
  for (let i = 0; i < 5_000_000; i++) {
    pushRing(p, swapRunnext(p, 2));
    swapRunnext(p, 0);
    swapRunnext(p, 1);
    popRing(p);
  }
  store(DONE, 1);
}

export function watchForEmpty() {
  while (load(READY) === 0);
  let empty = 0;
  while (load(DONE) === 0) if (isRunqEmpty(p)) empty++;
  return empty;
}
