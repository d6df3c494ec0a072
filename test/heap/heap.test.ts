import "../support/own-memory.ts";
import fc from "fast-check";
import { expect, test } from "vitest";
import { claimPages, FIRST_PAGE, findPages, freePages, RESERVED_PAGES } from "../../src/heap/pages.ts";
import { MAX_SMALL_WORDS, SLOT_WORDS, SPAN_PAGES, spanClassFor } from "../../src/heap/size-classes.ts";
import { PAGE_WORDS } from "../../src/mem/layout.ts";

test("every small size gets the smallest class that holds it, in a span that wastes an eighth at most", () => {
  for (let size = 1; size <= MAX_SMALL_WORDS; size++) {
    const spanClass = spanClassFor(size, 0);
    const spanWords = SPAN_PAGES[spanClass] * PAGE_WORDS;
    expect(
      SLOT_WORDS[spanClass] >= size &&
        SLOT_WORDS[spanClass - 2] < size &&
        spanWords % SLOT_WORDS[spanClass] <= spanWords / 8,
    ).toBe(true);
  }
});

test("the page allocator finds the lowest run that fits, and knows which pages are dirty", () => {
  const used = new Uint8Array(RESERVED_PAGES);
  const dirty = new Uint8Array(RESERVED_PAGES);
  const runs: number[][] = [];
  const size = fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 1200 }));
  for (const [count, victim] of fc.sample(fc.tuple(size, fc.nat()), { seed: 1, numRuns: 3000 })) {
    const lowest = Buffer.from(used.buffer).indexOf(Buffer.alloc(count));
    expect(findPages(count)).toBe(lowest < 0 ? 0 : FIRST_PAGE + lowest);
    if (lowest >= 0) {
      const masks: number[] = [];
      claimPages(FIRST_PAGE + lowest, count, masks);
      const reported = masks.reduce(
        (sum, mask, i) => sum + Number(i % 3 === 1) * (mask >>> 0).toString(2).replaceAll("0", "").length,
        0,
      );
      expect(reported).toBe(dirty.subarray(lowest, lowest + count).reduce((sum, bit) => sum + bit, 0));
      used.fill(1, lowest, lowest + count);
      runs.push([lowest, count]);
    }
    if (lowest >= 0 && victim % 3 === 0) continue;
    const [[first, length]] = runs.splice(victim % runs.length, 1);
    freePages(FIRST_PAGE + first, length);
    used.fill(0, first, first + length);
    dirty.fill(1, first, first + length);
  }
});
