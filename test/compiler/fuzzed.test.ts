import { expect, test } from "vitest";
import { GC_STRESS } from "../support/gort.ts";
import { compare, GENERATORS } from "./differential.ts";

test.each(["", "forcemigrate=1", `forcemigrate=1,${GC_STRESS}`])(
  "random programs do in gort what they do in Node %s",
  async (mode) => {
    const { mismatches, effects } = await compare(2026, 80, [mode]);
    expect(mismatches).toEqual([]);
    expect(effects).toBeGreaterThan(1000);
  },
);

test.each([0, 20, 40])(
  "random programs from number %i lose no value while plain loops answer the collector",
  async (first) => {
    const { mismatches, effects } = await compare(2026, 20, ["gcstress=8192,clobberfree=1"], GENERATORS.holding, first);
    expect(mismatches).toEqual([]);
    expect(effects).toBeGreaterThan(50);
  },
);

test("random programs do the same when their calls pass records on", async () => {
  const { mismatches, effects } = await compare(2026, 60, [""], GENERATORS.looping);
  expect(mismatches).toEqual([]);
  expect(effects).toBeGreaterThan(500);
});

test("captured data is never a stale copy, however it is aliased", async () => {
  const { mismatches, moves } = await compare(2026, 120, [`forcemigrate=1,${GC_STRESS}`], GENERATORS.aliasing);
  expect(mismatches).toEqual([]);
  // Each program looks twice whether a goroutine that captures its data can move.
  expect(moves).toBeGreaterThan(60);
});

test("a sent value arrives as it was, whatever has happened to the literals that made it", async () => {
  const { mismatches, effects } = await compare(2026, 150, [""], GENERATORS.sending);
  expect(mismatches).toEqual([]);
  expect(effects).toBeGreaterThanOrEqual(15_000);
});

test("random programs do the same when they are compiled for the race detector", async () => {
  const { mismatches, effects } = await compare(2026, 60, ["--race"], GENERATORS.untampered);
  expect(mismatches).toEqual([]);
  expect(effects).toBeGreaterThan(500);
});
