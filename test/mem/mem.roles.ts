import { fetchAdd, load, peek, store } from "../../src/mem/atomics.ts";
import { now } from "../../src/mem/clock.ts";
import { HEAP_START } from "../../src/mem/layout.ts";
import { lock, unlock } from "../../src/mem/lock.ts";
import { popNode, pushNode } from "../../src/mem/lock-free-stack.ts";
import { self, words } from "../../src/mem/memory.ts";

const [FLAG, LOCK, COUNT, HEAD, NODES] = [0, 16, 32, 48, 64].map((offset) => HEAP_START + offset);

export function countUnderLock() {
  let last = 0;
  for (let i = 0; i < 200_000; i++) {
    lock(LOCK);
    last = ++words[COUNT];
    unlock(LOCK);
  }
  return last;
}

/** Holding two nodes and putting them back in turn makes the pattern that fools a stack without a count. */
export function recycleNodes() {
  for (const node of [0, 2]) pushNode(HEAD, NODES + 4 * self + node);
  let heldTwice = 0;
  for (let i = 0; i < 500_000; i++) {
    const held = [popNode(HEAD), popNode(HEAD)];
    for (const node of held) if (node === 0 || fetchAdd(node + 1, 1) !== 0) heldTwice++;
    for (const node of held) {
      fetchAdd(node + 1, -1);
      pushNode(HEAD, node);
    }
  }
  return heldTwice;
}

export function spinOnPeek() {
  let turns = 0;
  while (peek(FLAG) === 0) if (++turns === 1e8) store(COUNT, 1);
  return peek(FLAG);
}

export function raiseFlagLate() {
  while (load(COUNT) === 0);
  for (const until = now() + 50; now() < until; );
  store(FLAG, 1);
}
