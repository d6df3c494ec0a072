// The one task of every thread of `gort stress`. In the stress build, a runtime is a function that boots it.

import { SETUP_KEY } from "../src/mem/setup.ts";
import type { Task } from "../src/runtime/protocol.ts";
import { ChaosProbe } from "../src/stress/thread/chaos.ts";
import { ExploreProbe } from "../src/stress/thread/explore.ts";
import type { Shared } from "../src/stress/thread/probe.ts";

export default async function runThread(task: Task & Shared & { mode: "explore" | "chaos" }): Promise<never> {
  const bundle = new URL(task.self < 0 ? "./stressed-sysmon.js" : "./stressed-proc.js", import.meta.url);
  const { default: runtime } = await import(bundle.href);
  const probe = task.mode === "chaos" ? new ChaosProbe(task) : new ExploreProbe(task);
  const boot = (): void => {
    const argv = [process.execPath, probe.plan.entry, ...probe.plan.args];
    Reflect.set(globalThis, SETUP_KEY, { origin: [0, 0], ...(task as object), ...probe.plan, argv, probe });
    runtime();
  };
  if (probe instanceof ExploreProbe) return probe.serve(boot);
  boot();
  return new Promise(() => {});
}
