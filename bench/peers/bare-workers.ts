// Threads that do nothing: the least that a P can cost.

import { once } from "node:events";
import { Worker } from "node:worker_threads";

const IDLE = 'require("node:worker_threads").parentPort.on("message", () => {}).postMessage("up")';

export async function run(count: number): Promise<number> {
  const workers = Array.from({ length: count }, () => new Worker(IDLE, { eval: true, execArgv: [] }));
  await Promise.all(workers.map((worker) => once(worker, "message")));
  for (const worker of workers) worker.unref();
  return workers.length;
}
