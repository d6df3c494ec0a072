// The one task of every thread in the pool. The runtime's modules bind to the shared buffer as they
// load, so they are imported only now, when it is known.

import { SETUP_KEY } from "../src/mem/setup.ts";
import type { Task } from "../src/runtime/protocol.ts";

export default async function runThread(task: Task): Promise<never> {
  Reflect.set(globalThis, SETUP_KEY, task);
  await import(new URL(task.self < 0 ? "./sysmon.js" : "./proc.js", import.meta.url).href);
  return new Promise(() => {});
}
