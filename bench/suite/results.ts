// The results of a run, as `--json` prints them.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Piscina } from "piscina";
import { describeHardware } from "../../src/lab/machine.ts";
import { geometricMean } from "../../src/lab/statistics.ts";
import type { SideResult } from "./measure.ts";
import { TIME } from "./metrics.ts";
import { type Section, TARGET_PROCS, type Workload } from "./workloads.ts";
import { ROOT, type Workspace } from "./workspace.ts";

export interface Row {
  section: string;
  name: string;
  title: string;
  procs: number;
  unit: string;
  digits: number;
  gort: SideResult;
  peer: SideResult | null;
  /** Of the medians: gort's over the peer's, or the reverse for a speed-up. */
  ratio: number | null;
  isSpeedUp: boolean;
  target: string | null;
  met: boolean | null;
}

/** Over the workloads whose time is set beside Go's, with one number of Ps. */
export interface BesideGo {
  procs: number;
  workloads: number;
  geometricMean: number;
  best: { name: string; ratio: number };
  worst: { name: string; ratio: number };
}

export interface Results {
  version: 1;
  machine: ReturnType<typeof describeHardware>;
  versions: { gort: string; node: string; v8: string; go: string | null; piscina: string };
  scale: number;
  rows: Row[];
  besideGo: BesideGo[];
}

export function judge(section: Section, workload: Workload, procs: number, [gort, peer]: SideResult[]): Row {
  const { name, title, metric, target } = workload;
  const own = gort.figures?.median ?? Number.NaN;
  const other = peer?.figures?.median;
  const isSpeedUp = target?.isSpeedUp ?? false;
  const ratio = isSpeedUp ? Number(other) / own : own / Number(other);
  const applicable = procs === (section.procs ?? TARGET_PROCS) ? target : undefined;
  return {
    section: section.name,
    name,
    title,
    procs,
    unit: metric.unit,
    digits: metric.digits,
    gort,
    peer: peer ?? null,
    ratio: Number.isFinite(ratio) ? ratio : null,
    isSpeedUp,
    target: applicable?.text ?? null,
    met: applicable?.isMet(own, other) ?? null,
  };
}

export function compareWithGo(rows: Row[]): BesideGo[] {
  const timed = rows.filter(({ peer, unit, ratio }) => peer?.label === "Go" && unit === TIME.unit && ratio !== null);
  return [...new Set(timed.map(({ procs }) => procs))].map((procs) => {
    const ranked = timed
      .filter((row) => row.procs === procs)
      .map(({ name, ratio }) => ({ name, ratio: ratio as number }))
      .sort((a, b) => a.ratio - b.ratio);
    const mean = geometricMean(ranked.map(({ ratio }) => ratio));
    return { procs, workloads: ranked.length, geometricMean: mean, best: ranked[0], worst: ranked[ranked.length - 1] };
  });
}

export function collectResults(rows: Row[], scale: number, workspace: Workspace): Results {
  return {
    version: 1,
    machine: describeHardware(),
    versions: {
      gort: JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version,
      node: process.versions.node,
      v8: process.versions.v8,
      go: workspace.go?.version ?? null,
      piscina: Piscina.version,
    },
    scale,
    rows,
    besideGo: compareWithGo(rows),
  };
}
