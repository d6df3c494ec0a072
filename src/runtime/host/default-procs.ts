// The default number of Ps: the CPUs that the process may use. Node's own count can ignore a cgroup's quota.

import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { MAX_PROCS } from "../../mem/layout.ts";

function readNumbers(...files: string[]): number[] {
  return files.flatMap((file) =>
    existsSync(file) ? readFileSync(file, "utf8").trim().split(" ").map(Number) : [Number.NaN],
  );
}

/** The tightest CPU quota of this process's cgroups and their ancestors, in CPUs. */
export function cgroupQuota(root = "/"): number {
  const membership = join(root, "proc/self/cgroup");
  let tightest = Infinity;
  for (const line of existsSync(membership) ? readFileSync(membership, "utf8").split("\n") : []) {
    const [, controllers, path] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (path === undefined || (controllers !== "" && !controllers.split(",").includes("cpu"))) continue;
    for (let group = path, last = ""; group !== last; last = group, group = dirname(group)) {
      const folder = join(root, "sys/fs/cgroup", controllers, group);
      const files = controllers === "" ? ["cpu.max"] : ["cpu.cfs_quota_us", "cpu.cfs_period_us"];
      const [quota, period] = readNumbers(...files.map((file) => join(folder, file)));
      if (quota > 0 && period > 0) tightest = Math.min(tightest, quota / period);
    }
  }
  return tightest;
}

export function defaultProcs(): number {
  return Math.min(availableParallelism(), Math.ceil(cgroupQuota()), MAX_PROCS);
}
