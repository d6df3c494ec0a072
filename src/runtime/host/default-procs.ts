// The default number of Ps: the CPUs that the process may use. Node's own count ignores a cgroup's quota in some
// versions, and rounds it down in others.

import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { MAX_PROCS } from "../../mem/layout.ts";

function readText(...path: string[]): string {
  const file = join(...path);
  return existsSync(file) ? readFileSync(file, "utf8").trim() : "";
}

interface Hierarchy {
  /** Where it is mounted, and which of its groups is there. */
  folder: string;
  top: string;
}

/** A space in a path of mountinfo is an octal escape. */
const unescaped = (path: string): string =>
  path.replace(/\\(\d{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));

/** Where the CPU controller of one version of cgroups may be: as the kernel says, and under the usual names. */
function hierarchies(root: string, isUnified: boolean): Hierarchy[] {
  const mounted = readText(root, "proc/self/mountinfo")
    .split("\n")
    .flatMap((line) => {
      const [, top, folder, type, options] = /^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)/.exec(line) ?? [];
      const hasCPU = isUnified ? type === "cgroup2" : type === "cgroup" && options.split(",").includes("cpu");
      return hasCPU ? [{ folder: unescaped(folder), top: unescaped(top) }] : [];
    });
  const usual = isUnified ? [""] : ["cpu", "cpu,cpuacct", "cpuacct,cpu"];
  return [...mounted, ...usual.map((name) => ({ folder: `sys/fs/cgroup/${name}`, top: "/" }))];
}

function quotaIn(folder: string, isUnified: boolean): number {
  const files = isUnified ? ["cpu.max"] : ["cpu.cfs_quota_us", "cpu.cfs_period_us"];
  const [quota, period] = files.flatMap((file) => readText(folder, file).split(" ").map(Number));
  return quota > 0 && period > 0 ? quota / period : Infinity;
}

/** The tightest CPU quota of this process's cgroups and their ancestors, in CPUs. */
export function cgroupQuota(root = "/"): number {
  let tightest = Infinity;
  for (const line of readText(root, "proc/self/cgroup").split("\n")) {
    const [, controllers, path] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    const isUnified = controllers === "";
    if (path === undefined || !(isUnified || controllers.split(",").includes("cpu"))) continue;
    for (const { folder, top } of hierarchies(root, isUnified)) {
      const own = `${path}/`.startsWith(`${top}/`) ? path.slice(top.length) || "/" : path;
      for (let group = own, last = ""; group !== last; last = group, group = dirname(group))
        tightest = Math.min(tightest, quotaIn(join(root, folder, group), isUnified));
    }
  }
  return tightest;
}

/** The CPUs in a list such as "0-3,8". */
function cpusIn(list: string): number[] {
  return [...list.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, i) => Number(first) + i),
  );
}

/** Zero where the system does not say. */
function allowedCPUs(root: string): number {
  const allowed = cpusIn(/^Cpus_allowed_list:(.*)/m.exec(readText(root, "proc/self/status"))?.[1] ?? "");
  const online = new Set(cpusIn(readText(root, "sys/devices/system/cpu/online")));
  return allowed.filter((cpu) => online.has(cpu)).length;
}

export function defaultProcs(root = "/", counted = availableParallelism()): number {
  const quota = cgroupQuota(root);
  const cpus = quota === Infinity ? counted : allowedCPUs(root) || counted;
  return Math.min(cpus, Math.ceil(quota), MAX_PROCS);
}
