import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { assemble, instantiateKernel } from "../../src/mem/kernel.ts";
import { HEAP_START, MIB, REGION, reserveMemory } from "../../src/mem/layout.ts";
import { root } from "../support/gort.ts";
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

test("filling and copying move exactly the words that they are given, at any alignment", () => {
  const memory = reserveMemory(16 * MIB);
  const [{ fill, copy }, words] = [instantiateKernel(memory), new Int32Array(memory.buffer, 0, 256)];
  const cases = fc.tuple(fc.nat(80), fc.nat(80), fc.nat(90), fc.integer());
  for (const [to, distance, count, word] of fc.sample(cases, { seed: 1, numRuns: 500 })) {
    const expected = Int32Array.from(words, (_, i) => Math.imul(i + 1, 0x9e3779b1));
    words.set(expected);
    copy(to, to + distance, count);
    fill(distance + 80, word, count);
    expect(words.join()).toBe(
      expected
        .copyWithin(to, to + distance, to + distance + count)
        .fill(word, distance + 80, distance + 80 + count)
        .join(),
    );
  }
});

// Whether libc tears a word depends on the libc, so this looks for the ways into it.
test("no word of the shared buffer is filled or copied by libc", () => {
  expect(Buffer.from(assemble()).includes(0xfc)).toBe(false); // The prefix of memory.copy and memory.fill.
  expect(readFileSync(join(root, "dist/workers/proc.js"), "utf8")).not.toMatch(
    /\b(words|floats|bytes)\.(set|fill|copyWithin|slice)\(/,
  );
});
