import fc from "fast-check";
import { expect, test } from "vitest";
import { Board } from "../../src/stress/board.ts";
import { ATOMIC, Lines, newLineBuffer, READ, WRITE } from "../../src/stress/model/lines.ts";

const buffer = newLineBuffer();
const board = new Board();
const views = Array.from({ length: 64 }, (_, proc) => new Lines(buffer, board, proc));

/** The rule for one line or word, written down plainly. */
function takes(holders: Map<number, Set<number>>, unit: number, proc: number, writes: boolean) {
  const before = holders.get(unit) ?? new Set();
  holders.set(unit, new Set(writes ? [proc] : [...before, proc]));
  return [...before].some((other) => other !== proc) && (writes || !before.has(proc));
}

test("a line or a word is taken just when another P's copy is in the way, for all 64 Ps", () => {
  const accesses = fc.array(
    fc.tuple(
      fc.constantFrom(0, 1, 31, 32, 33, 63),
      fc.integer({ min: 4096, max: 4130 }),
      fc.constantFrom(READ, WRITE, ATOMIC),
    ),
    { maxLength: 80, size: "max" },
  );
  const property = fc.property(accesses, (all) => {
    board.clear();
    const [byLine, byWord, written] = [new Map(), new Map(), new Set()];
    for (const [proc, address, access] of all) {
      const line = views[proc].find(address);
      if (access !== READ) written.add(address >> 4);
      const isTaken = takes(byLine, address >> 4, proc, access !== READ) && written.has(address >> 4);
      expect(views[proc].lacks(line, access, 0)).toBe(isTaken);
      expect(views[proc].use(line, address, access)).toBe(takes(byWord, address, proc, access !== READ));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("the transfers of one line queue, and those of another do not wait for them", () => {
  board.clear();
  const [one, other] = [views[0].find(4096), views[0].find(4112)];
  const arrivals = [1, 2, 3].map((proc) => views[proc].request(one, ATOMIC, 1000 + proc, 60, 10));
  expect(arrivals).toEqual([1061, 1131, 1201]);
  expect(views[4].request(other, ATOMIC, 1004, 60, 10)).toBe(1064);
  expect(views[5].request(one, READ, 500, 60, 10), "a P that is behind does not wait for the future").toBe(560);
  expect(views[6].request(one, READ, 2000, 60, 10)).toBe(2060);
});

test("a holder loses a line that another waits for, after a few plain accesses", () => {
  board.clear();
  const [holder, waiter] = views;
  const line = holder.find(4096);
  holder.holdMs = 20;
  holder.arrive(line, ATOMIC, holder.request(line, ATOMIC, 40, 60, 0));
  holder.use(line, 4096, ATOMIC);
  expect(holder.lacks(line, ATOMIC, 500)).toBe(false);
  waiter.request(line, ATOMIC, 101, 60, 0);
  expect([holder.lacks(line, WRITE, 110), holder.lacks(line, ATOMIC, 110), holder.lacks(line, READ, 130)]).toEqual([
    false,
    true,
    true,
  ]);
});
