import { describe, expect, test } from "vitest";
import {
  assistRatio,
  controlPI,
  type Estimator,
  FIRST_ESTIMATE,
  HEAP_MINIMUM,
  heapGoal,
  heapTrigger,
  markWorkers,
  measureConsMark,
  nextEstimate,
} from "../../src/gc/pacing/pacer.ts";

const MIB = 2 ** 20;

/** Runs cycles over a live heap that is all scanned. Rates are bytes for one unit of CPU time. */
function simulate(estimator: Estimator, cycles: number, load: (cycle: number) => { live: number; allocRate: number }) {
  const scanRate = 16 * MIB;
  const facts = { gcPercent: 100, marked: load(0).live, rootBytes: 0, lastScanWork: 0, ceiling: Infinity };
  let estimate = FIRST_ESTIMATE;
  return Array.from({ length: cycles }, (_, cycle) => {
    const { live: work, allocRate } = load(cycle);
    const goal = heapGoal(facts);
    const liveAtStart = heapTrigger(facts, estimate.consMark);
    let [live, done, time, busy] = [liveAtStart, 0, 0, 0];
    for (const tick = 0.005; done < work; time += tick) {
      const ratio = assistRatio({ goal, live, liveAtStart, done, expected: facts.lastScanWork });
      // The share at which the scanning just pays for the allocating, or the background's quarter.
      const share = Math.max(0.25, (ratio * allocRate) / (scanRate + ratio * allocRate));
      done += share * scanRate * tick;
      live += (1 - share) * allocRate * tick;
      busy += share * tick;
    }
    const utilization = busy / time;
    estimate = nextEstimate(
      estimator,
      estimate,
      measureConsMark({ allocated: live - liveAtStart, scanWork: work, utilization, idleUtilization: 0 }),
    );
    Object.assign(facts, { marked: work, lastScanWork: work });
    return { end: live / goal, utilization, consMark: estimate.consMark };
  });
}

const jitter = (cycle: number) => ((Math.imul(cycle + 1, 0x9e3779b1) >>> 8) % 1000) / 1000 - 0.5;
const LOADS = {
  steady: () => ({ live: 64 * MIB, allocRate: MIB }),
  "stepped rate": (cycle: number) => ({ live: 64 * MIB, allocRate: cycle < 25 ? 0.5 * MIB : 1.4 * MIB }),
  "stepped heap": (cycle: number) => ({ live: (cycle < 25 ? 64 : 100) * MIB, allocRate: MIB }),
  oscillating: (cycle: number) => ({ live: 64 * MIB, allocRate: MIB * (1 + 0.2 * Math.sin(cycle / 2)) }),
  jittery: (cycle: number) => ({ live: MIB * (64 + jitter(cycle + 99)), allocRate: MIB * (1 + 0.4 * jitter(cycle)) }),
};

describe.each(["avg2", "pi", "max5"] as const)("the %s estimator", (estimator) => {
  test.each(Object.keys(LOADS))("settles near the goal and a quarter of the CPU on a %s load", (name) => {
    const cycles = simulate(estimator, 80, LOADS[name]);
    for (const { end } of cycles) expect(end).toBeLessThan(1.11);
    for (const { end, utilization } of cycles.slice(55)) {
      expect(Math.abs(end - 1)).toBeLessThan(0.06);
      expect(utilization).toBeLessThan(0.36);
    }
  });

  test("finds the true ratio of a steady load", () => {
    expect(simulate(estimator, 80, LOADS.steady).at(-1).consMark).toBeCloseTo(1 / 16, 3);
  });

  test("holds the goal by assists when allocation outruns a quarter of the CPU", () => {
    const { end, utilization } = simulate(estimator, 40, () => ({ live: 64 * MIB, allocRate: 12 * MIB })).at(-1);
    expect(end).toBeLessThan(1.02);
    expect(utilization).toBeGreaterThan(0.6);
  });
});

test("after a spike, avg2 forgets in two cycles and max5 in five", () => {
  const after = (estimator: Estimator) => {
    let estimate = FIRST_ESTIMATE;
    return [9, 1, 1, 1, 1, 1].map((measured) => {
      estimate = nextEstimate(estimator, estimate, measured);
      return estimate.consMark;
    });
  };
  expect(after("avg2")).toEqual([4.5, 5, 1, 1, 1, 1]);
  expect(after("max5")).toEqual([9, 9, 9, 9, 9, 1]);
});

test("the goal follows GOGC, with a minimum", () => {
  const goal = (gcPercent: number, marked: number) =>
    heapGoal({ gcPercent, marked, rootBytes: 0, lastScanWork: 0, ceiling: Infinity });
  expect([goal(100, MIB), goal(50, 0), goal(50, 100 * MIB), goal(-1, MIB)]).toEqual([
    HEAP_MINIMUM,
    HEAP_MINIMUM / 2,
    150 * MIB,
    Infinity,
  ]);
});

test("the workers add up to a quarter of the Ps", () => {
  expect([1, 2, 4, 6, 8].map(markWorkers)).toEqual(
    [
      [0, 0.25],
      [0, 0.25],
      [1, 0],
      [1, 0.5 / 6],
      [2, 0],
    ].map(([dedicated, fractional]) => ({ dedicated, fractional })),
  );
});

test("the controller starts afresh after a NaN", () => {
  const gains = { proportional: 1, integralTime: 1, resetTime: 1, min: -1, max: 1 };
  expect(controlPI(gains, 0.5, Number.NaN, 1)).toEqual({ output: -1, integral: 0, ok: false });
});
