// The one task of every thread of `gort stress` and `gort lab scale`. In their builds, a runtime is a function that boots it.

import { SETUP_KEY } from "../src/mem/setup.ts";
import type { Task } from "../src/runtime/protocol.ts";
import { ModelProbe, type ModelTask } from "../src/stress/model/probe.ts";
import { ChaosProbe } from "../src/stress/thread/chaos.ts";
import { ExploreProbe } from "../src/stress/thread/explore.ts";
import { VirtualProbe } from "../src/stress/thread/virtual.ts";

const PROBES = { explore: ExploreProbe, chaos: ChaosProbe, model: ModelProbe };

export default async function runThread(task: Task & ModelTask & { mode: keyof typeof PROBES }): Promise<never> {
  const name = `${task.mode === "model" ? "modelled" : "stressed"}-${task.self < 0 ? "sysmon" : "proc"}`;
  const { default: runtime } = await import(new URL(`./${name}.js`, import.meta.url).href);
  const probe = new PROBES[task.mode](task);
  const boot = (): void => {
    const argv = [process.execPath, probe.plan.entry, ...probe.plan.args.map(String)];
    Reflect.set(globalThis, SETUP_KEY, { origin: [0, 0], ...(task as object), ...probe.plan, argv, probe });
    runtime();
  };
  if (probe instanceof VirtualProbe) return probe.serve(boot);
  boot();
  return new Promise(() => {});
}
