// The one task of every thread of `gort stress` and `gort lab scale`.

import type { Task } from "../src/runtime/common/protocol.ts";
import { ModelProbe, type ModelTask } from "../src/stress/model/probe.ts";
import { ChaosProbe } from "../src/stress/thread/chaos.ts";
import { ExploreProbe } from "../src/stress/thread/explore.ts";
import { Runtimes } from "../src/stress/thread/runtimes.ts";
import { VirtualProbe } from "../src/stress/thread/virtual.ts";

const PROBES = { explore: ExploreProbe, chaos: ChaosProbe, model: ModelProbe };

export default async function runThread(task: Task & ModelTask & { mode: keyof typeof PROBES }): Promise<never> {
  const name = `${task.mode === "model" ? "modelled" : "stressed"}-${task.self < 0 ? "sysmon" : "proc"}`;
  const { default: load } = await import(new URL(`./${name}.js`, import.meta.url).href);
  const probe = new PROBES[task.mode](task);
  const runtimes = new Runtimes(load, task, probe, task.mode === "explore");
  if (probe instanceof VirtualProbe) return probe.serve(() => runtimes.start());
  runtimes.start();
  return new Promise(() => {});
}
