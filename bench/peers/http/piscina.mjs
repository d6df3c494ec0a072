// The HTTP example on a Piscina pool with a thread for each core. The job keeps one short task queued for each thread.
//
// Piscina's own `signal` ends a thread that is running the task. A flag in shared memory is much cheaper, so this has that.

import { availableParallelism } from "node:os";
import { Piscina } from "piscina";
import { serve } from "../../../examples/http-server/routes.mjs";

const STEPS_PER_TASK = 5;
const FLAGS = 1 << 16;
const threads = availableParallelism();
const cancelled = new Int32Array(new SharedArrayBuffer(4 * FLAGS));
const filename = new URL("piscina-worker.mjs", import.meta.url).href;
const pool = new Piscina({ filename, minThreads: threads, maxThreads: threads, workerData: cancelled });
let [requests, steps] = [0, 0];

function suggest(text, among, signal) {
  const id = ++requests;
  signal.addEventListener("abort", () => Atomics.store(cancelled, id % FLAGS, id));
  return pool.run({ id, text, among }, { name: "suggest" });
}

async function compareAll() {
  for (;;) {
    steps += STEPS_PER_TASK;
    await pool.run({ first: steps, count: STEPS_PER_TASK }, { name: "compare" });
  }
}

function startJob() {
  for (let i = 0; i < threads; i++) void compareAll();
}

await serve({ suggest, startJob, stats: () => ({ steps }) }, 0);
