// The results of a run, as `--json` prints them.

import { readFileSync } from "node:fs";
import { availableParallelism, cpus, release, totalmem, type } from "node:os";
import { join } from "node:path";
import { Piscina } from "piscina";
import type { SideResult } from "./measure.ts";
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

export interface Results {
  version: 1;
  machine: { cpu: string; cores: number; memoryBytes: number; system: string };
  versions: { gort: string; node: string; v8: string; go: string | null; piscina: string };
  scale: number;
  rows: Row[];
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

export function collectResults(rows: Row[], scale: number, workspace: Workspace): Results {
  return {
    version: 1,
    machine: {
      cpu: cpus()[0]?.model.trim() ?? "unknown CPU",
      cores: availableParallelism(),
      memoryBytes: totalmem(),
      system: `${type()} ${release()} ${process.arch}`,
    },
    versions: {
      gort: JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version,
      node: process.versions.node,
      v8: process.versions.v8,
      go: workspace.go?.version ?? null,
      piscina: Piscina.version,
    },
    scale,
    rows,
  };
}
