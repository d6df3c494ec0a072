// The machine that an experiment runs on, and whether it is fit for one.

import { cpus, release, totalmem, type } from "node:os";
import { setTimeout } from "node:timers/promises";
import { defaultProcs } from "../runtime/host/default-procs.ts";
import type { Facts } from "./page/model.ts";
import { sum } from "./statistics.ts";
import { formatNumber, formatProcs } from "./table.ts";

/** Filled in by the build. */
declare const VERSION: string;

export interface Machine {
  date: string;
  cpu: string;
  /** Those that this process may use, and those of the whole machine. */
  cores: number;
  allCores: number;
  memoryBytes: number;
  system: string;
  gort: string;
  node: string;
  /** How many cores other processes used during the experiment, on average. */
  busyCores: number;
}

export function describeHardware(): Pick<Machine, "cpu" | "cores" | "memoryBytes" | "system"> {
  return {
    cpu: cpus()[0]?.model.trim() ?? "unknown",
    cores: defaultProcs(),
    memoryBytes: totalmem(),
    system: `${type()} ${release()}, ${process.arch}`,
  };
}

export function describeMachine(busyCores: number): Machine {
  return {
    date: new Date().toISOString(),
    ...describeHardware(),
    allCores: Math.max(cpus().length, defaultProcs()),
    gort: VERSION,
    node: process.versions.node,
    busyCores: Math.round(100 * busyCores) / 100,
  };
}

export function machineFacts(machine: Machine): Facts {
  return [
    ["Date", `${machine.date.slice(0, 16).replace("T", " ")} UTC`],
    ["CPU", `${machine.cpu}, ${machine.cores} available`],
    ["Other processes", `${formatNumber(machine.busyCores, 2)} cores`],
    ["Memory", `${formatNumber(machine.memoryBytes / 2 ** 30, 1)} GiB`],
    ["System", machine.system],
    ["Versions", `gort ${machine.gort}, Node ${machine.node}`],
  ];
}

function othersMs(): number {
  const { user, system } = process.cpuUsage();
  return sum(cpus().map(({ times }) => times.user + times.nice + times.sys + times.irq)) - (user + system) / 1000;
}

/** Does the work, and tells how many cores other processes have used meanwhile. */
export async function watchingOthers<T>(work: () => Promise<T>): Promise<{ result: T; busyCores: number }> {
  const [before, began] = [othersMs(), performance.now()];
  const result = await work();
  return { result, busyCores: Math.max(0, (othersMs() - before) / (performance.now() - began)) };
}

/** A system that counts in ticks of 10 ms cannot tell less in a short look. */
const BUSY_CORES = 0.25;
const LOOK_MS = 250;

export function warningsFor({ cores, allCores, busyCores }: Machine, procs: number): string[] {
  const isBusy = busyCores >= Math.max(BUSY_CORES, allCores / 10);
  const free = Math.min(cores, Math.floor(allCores - busyCores + BUSY_CORES));
  return [
    ...(isBusy
      ? [`The machine is busy: other processes use ${formatNumber(busyCores, 1)} of its ${allCores} cores.`]
      : []),
    ...(procs > free
      ? [
          `${formatProcs(procs)} but ${Math.max(0, free)} free ${free === 1 ? "core" : "cores"}: the figures show the operating system's scheduler more than gort's.`,
        ]
      : []),
  ];
}

/** For before an experiment, so that nobody waits for one that is spoilt. */
export async function warningsNow(procs: number): Promise<string[]> {
  return warningsFor(describeMachine((await watchingOthers(() => setTimeout(LOOK_MS))).busyCores), procs);
}
