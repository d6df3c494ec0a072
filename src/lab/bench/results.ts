// From the samples of `gort bench` to its figures.

import type { Failure } from "../benchmark-files.ts";
import { groupsOf } from "../collections.ts";
import { type Comparison, type Estimate, estimateOf, Field, type Metric, replicate } from "../estimates.ts";
import type { Machine } from "../machine.ts";
import type { Counter, Sample } from "../programs/bench-driver.ts";
import { geometricMean, mean, sum } from "../statistics.ts";
import type { Cell } from "./rounds.ts";

export interface BenchRow extends Cell, Record<`${Counter}PerOp`, number> {
  /** In each round. */
  operations: number;
  nsPerOp: number;
  /** Over one P. Null if that was not measured. */
  speedUp: number | null;
  /** How many cores the process used. */
  cores: number;
  estimates: Record<"nsPerOp" | "bytesPerOp" | "allocsPerOp", Estimate> & { speedUp: Comparison | null };
  /** Its time, over that of the first policy. */
  vsFirstPolicy: Comparison | null;
}

export interface BenchResults {
  version: 1;
  experiment: "bench";
  file: string;
  procs: number[];
  durationMs: number;
  repeat: number;
  machine: Machine;
  warnings: string[];
  verdict: string[];
  failures: Failure[];
  rows: BenchRow[];
}

/** The clock's resolution. */
const LEAST_MS = 1e-6;

export function nsPerOp({ ms, n }: Sample): number {
  return (1e6 * Math.max(ms, LEAST_MS)) / n;
}

const TIME: Metric<Sample> = { isLogarithmic: true, of: (rounds) => geometricMean(rounds.map(nsPerOp)) };

export function summarize(cells: Cell[]): BenchRow[] {
  /** The cells that differ from this one in one respect. */
  const fieldOf = (cell: Cell, same: "procs" | "source"): { rivals: Cell[]; field: Field<Cell> } => {
    const rivals = cells.filter((other) => other.name === cell.name && other[same] === cell[same]);
    return {
      rivals,
      field: new Field(rivals, ({ samples }) => replicate(TIME, samples), rivals[0], undefined, cells.length),
    };
  };
  const ordered = groupsOf(cells, ({ name }) => [name]).flatMap((own) => groupsOf(own, ({ label }) => [label]).flat());
  return ordered.map((cell) => {
    const { samples, ...identity } = cell;
    const total = (key: "ms" | "cpuMs"): number => sum(samples.map((sample) => sample[key]));
    const perOp = (counter: Counter): Estimate =>
      estimateOf(
        replicate(
          { isLogarithmic: false, of: (rounds) => mean(rounds.map((each) => each[counter] / each.n)) },
          samples,
        ),
      ) as Estimate;
    const { rivals, field } = fieldOf(cell, "source");
    const alone = rivals.find(({ procs }) => procs === 1);
    const time = field.estimate(cell) as Estimate;
    const speedUp = alone === undefined ? null : field.compare(alone, cell);
    return {
      ...identity,
      operations: samples[0].n,
      nsPerOp: time.value,
      speedUp: cell === alone ? 1 : (speedUp?.value ?? null),
      bytesPerOp: perOp("bytes").value,
      allocsPerOp: perOp("allocs").value,
      stealsPerOp: perOp("steals").value,
      migrationsPerOp: perOp("migrations").value,
      pinsPerOp: perOp("pins").value,
      cores: total("cpuMs") / Math.max(total("ms"), LEAST_MS),
      estimates: { nsPerOp: time, bytesPerOp: perOp("bytes"), allocsPerOp: perOp("allocs"), speedUp },
      vsFirstPolicy: fieldOf(cell, "procs").field.compare(cell),
      samples,
    };
  });
}
