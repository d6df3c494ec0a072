// The one task of every thread in the pool. The runtime's modules bind to the shared buffer as they
// load, so they are imported only now, when it is known.

import { SETUP_KEY } from "../src/mem/setup.ts";
import { SYSMON, type Task } from "../src/runtime/protocol.ts";

export default async function runThread(task: Task): Promise<never> {
  Reflect.set(globalThis, SETUP_KEY, task);
  const role = task.self >= 0 ? "proc" : task.self === SYSMON ? "sysmon" : "diagnostics";
  await import(new URL(`./${role}.js`, import.meta.url).href);
  return new Promise(() => {});
}
