import { once } from "node:events";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { build } from "rolldown";
import { MIB, reserveMemory } from "../../src/mem/layout.ts";
import { newNotebook } from "../../src/mem/records/notebook.ts";
import { DEFAULT_DEBUG } from "../../src/mem/setup.ts";
import { writeFiles } from "./gort.ts";

const STARTER = `
  import { parentPort, workerData } from "node:worker_threads";
  globalThis[Symbol.for("gort.setup")] = workerData;
  const roles = await import("./roles.mjs");
  const arrived = workerData.arrived;
  for (Atomics.add(arrived, 0, 1); Atomics.load(arrived, 0) < workerData.count; );
  parentPort.postMessage(roles[workerData.role]());`;

/** Calls exports of a file that uses the runtime's lower layers, each on a real thread, all over one buffer. */
export async function onThreads(file: URL, roles: string[]) {
  const starter = writeFiles({ "starter.mjs": STARTER });
  await build({ input: fileURLToPath(file), platform: "node", output: { file: join(dirname(starter), "roles.mjs") } });
  const shared = {
    memory: reserveMemory(16 * MIB),
    notebook: newNotebook(),
    origin: process.hrtime(),
    debug: DEFAULT_DEBUG,
    arrived: new Int32Array(new SharedArrayBuffer(4)),
  };
  const workers = roles.map(
    (role, self) => new Worker(starter, { workerData: { ...shared, self, role, count: roles.length } }),
  );
  const signal = AbortSignal.timeout(40_000);
  try {
    return (await Promise.all(workers.map((worker) => once(worker, "message", { signal })))).map(([result]) => result);
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
