import { expect, test } from "vitest";
import { HEAP_START, REGION } from "../../src/mem/layout.ts";
import { onThreads } from "../support/threads.ts";

const roles = new URL("./mem.roles.ts", import.meta.url);

test("the regions end before the heap begins", () => {
  for (const { start, words } of Object.values(REGION)) expect(start + words).toBeLessThanOrEqual(HEAP_START);
});

test("the lock excludes, with more threads than cores", async () => {
  expect(Math.max(...(await onThreads(roles, Array(5).fill("countUnderLock"))))).toBe(1_000_000);
});

test("the lock-free stack never hands one node to two threads", async () => {
  expect(await onThreads(roles, Array(4).fill("recycleNodes"))).toEqual([0, 0, 0, 0]);
});

// Nothing promises this, and every safepoint relies on it.
test("V8 does not hoist a plain shared read out of an optimized loop", async () => {
  expect(await onThreads(roles, ["spinOnPeek", "raiseFlagLate"])).toEqual([1, undefined]);
});
