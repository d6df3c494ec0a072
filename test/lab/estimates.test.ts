import { expect, test } from "vitest";
import { differs, estimateOf, Field, replicate } from "../../src/lab/estimates.ts";
import { formatEstimate, formatJSON } from "../../src/lab/format.ts";
import { warningsFor } from "../../src/lab/machine.ts";
import {
  criticalT,
  fairness,
  geometricMean,
  mean,
  poissonArrivals,
  quantile,
  seededRandom,
  shuffled,
  supportsQuantile,
} from "../../src/lab/statistics.ts";

const MEAN = { isLogarithmic: false, of: mean };
const TIME = { isLogarithmic: true, of: geometricMean };

test("the statistics are the textbook ones", () => {
  expect([0, 0.5, 0.99].map((q) => quantile([30, 4, 100, 20], q))).toEqual([4, 20, 100]);
  expect([fairness([2, 2]), fairness([5, 0, 0, 0])]).toEqual([1, 0.25]);
  expect(poissonArrivals(() => 2, 10_000, 1).length / 20_000).toBeCloseTo(1, 1);
  expect([1, 2, 5, 30].map((degrees) => criticalT(0.05, degrees).toFixed(3))).toEqual([
    "12.706",
    "4.303",
    "2.571",
    "2.042",
  ]);
  expect(criticalT(0.001, 10)).toBeCloseTo(4.587, 3);
  expect(formatEstimate(estimateOf(replicate(MEAN, [10, 20, 30, 40, 50])))).toBe("30 (10–50)");
  expect(estimateOf(replicate(MEAN, [7]))).toEqual({ value: 7, low: null, high: null });
});

test("a percentile needs ten samples beyond it", () => {
  const least = (q) => [...Array(20_000).keys()].find((count) => supportsQuantile(count, q));
  expect([0.1, 0.5, 0.9, 0.99, 0.999].map(least)).toEqual([100, 20, 100, 1000, 10_000]);
});

test("a shuffle gives every order alike", () => {
  const [random, counts] = [seededRandom(3), {}];
  for (let i = 0; i < 6000; i++) {
    const order = shuffled([..."abc"], random).join("");
    counts[order] = (counts[order] ?? 0) + 1;
  }
  expect(Object.values(counts).map((count) => Math.round(count / 400))).toSatisfy(
    (all) => all.length === 6 && all.every((n) => n === 2 || n === 3),
  );
});

/** Times with 5% noise, a drift that a whole round shares, and a stall in one run of twenty. */
function simulate(random, factors, rounds) {
  const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  const drifts = Array.from({ length: rounds }, () => Math.exp(0.3 * normal()));
  const runs = factors.map((factor) =>
    drifts.map((drift) => factor * drift * Math.exp(0.05 * normal()) * (random() < 0.05 ? 1.5 : 1)),
  );
  return new Field([...factors.keys()], (i) => replicate(TIME, runs[i]), 0, 1, 16);
}

test.each([
  [2, 3],
  [3, 10],
  [14, 5],
])("among %i equal subjects in %i rounds, under a twentieth of reports call two different", (subjects, rounds) => {
  const random = seededRandom(subjects);
  const reports = Array.from({ length: 100 }, () =>
    Array.from({ length: 16 }, () => simulate(random, Array(subjects).fill(1), rounds).compare(1)).some(differs),
  );
  expect(reports.filter(Boolean).length).toBeLessThan(5);
});

test("a real difference is found through the drift, and a control can fail", () => {
  const random = seededRandom(1);
  const verdicts = Array.from({ length: 50 }, () => simulate(random, [1, 1, 2, 0.5, 1, 1, 1, 1], 8)).flatMap(
    (field) => [field.compare(2).verdict === "higher", field.compare(3).verdict === "lower"],
  );
  expect(verdicts.filter(Boolean).length).toBeGreaterThan(95);
  const spoilt = simulate(random, [1, 4, 2, 1, 1, 1], 8);
  expect([spoilt.compare(1).verdict, spoilt.compare(2).verdict, spoilt.noiseFloor > 2]).toEqual([
    "higher",
    "no difference",
    true,
  ]);
});

test("95% of the intervals have the true value", () => {
  const random = seededRandom(5);
  const covers = Array.from({ length: 2000 }, () => {
    const { low, high } = estimateOf(
      replicate(
        MEAN,
        Array.from({ length: 5 }, () => random() + random()),
      ),
    );
    return low <= 1 && 1 <= high;
  });
  expect(mean(covers.map(Number))).toBeCloseTo(0.95, 1);
});

test("a large gap from too few rounds is unclear, and one round gives no verdict", () => {
  const verdictOf = (runs) => new Field([0, 1], (i) => replicate(TIME, runs[i]), 0, undefined, 1).compare(1).verdict;
  expect([
    verdictOf([
      [1, 1],
      [10, 1000],
    ]),
    verdictOf([[1], [1000]]),
  ]).toEqual(["unclear", null]);
});

test("a machine is warned of when it is busy, or has fewer free cores than Ps", () => {
  const warnings = (cores, allCores, busyCores, procs) =>
    warningsFor({ cores, allCores, busyCores }, procs).map((warning) => warning.split(":")[0]);
  expect(warnings(2, 2, 0.1, 2)).toEqual([]);
  expect(warnings(2, 64, 3, 2)).toEqual([]);
  expect(warnings(2, 64, 0, 4)).toEqual(["4 Ps but 2 free cores"]);
  expect(warnings(2, 2, 0.9, 2)).toEqual(["The machine is busy", "2 Ps but 1 free core"]);
  expect(warnings(8, 8, 3, 2)).toEqual(["The machine is busy"]);
});

test("JSON keeps its values when lists of numbers are put on one line", () => {
  const value = { name: "[\n 1, 2 ]", samples: [[1.5e-7, -2], []], rows: [{ n: 1 }] };
  expect(JSON.parse(formatJSON(value))).toEqual(value);
  expect(formatJSON(value)).toContain("[1.5e-7,-2]");
});
