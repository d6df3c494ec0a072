// The one task of every thread in the pool. The runtime's modules bind to the shared buffer as they
// load, so they are run only now, when it is known. It is built as CommonJS, which spares a P Node's module loader.

import { SETUP_KEY } from "../src/mem/setup.ts";
import { runProcScript } from "../src/runtime/common/proc-script.ts";
import { SYSMON, type Task } from "../src/runtime/common/protocol.ts";

export default async function runThread(task: Task): Promise<never> {
  Reflect.set(globalThis, SETUP_KEY, task);
  if (task.self >= 0) runProcScript(task.script);
  else await import(new URL(task.self === SYSMON ? "sysmon.js" : "diagnostics.js", import.meta.url).href);
  return new Promise(() => {});
}
