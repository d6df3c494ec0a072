import { expect, test } from "vitest";
import { compareWithGo } from "../../bench/suite/results.ts";

test("the geometric mean covers the times that are set beside Go's, for each number of Ps", () => {
  const row = (name, ratio, rest = {}) => ({ name, ratio, procs: 2, unit: "ms", peer: { label: "Go" }, ...rest });
  const [two, one] = compareWithGo([
    row("slow", 8),
    row("fast", 0.5),
    row("memory", 100, { unit: "MiB" }),
    row("loop", 100, { peer: { label: "Node" } }),
    row("without Go", null),
    row("slow", 3, { procs: 1 }),
  ]);
  expect(two).toEqual({
    procs: 2,
    workloads: 2,
    geometricMean: expect.closeTo(2),
    best: { name: "fast", ratio: 0.5 },
    worst: { name: "slow", ratio: 8 },
  });
  expect(one).toMatchObject({ procs: 1, workloads: 1, geometricMean: expect.closeTo(3) });
});
