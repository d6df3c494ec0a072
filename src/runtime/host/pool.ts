// What every runtime needs from the host: a buffer, and a pool whose threads each run one endless task.

import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { SHARE_ENV } from "node:worker_threads";
import type { Piscina } from "piscina";
import { watch } from "../../diag/layout.ts";
import { MAX_PROCS, WORD_BYTES } from "../../mem/layout.ts";
import { sched } from "../../sched/layout.ts";
import { flagsForThreads } from "../common/node-flags.ts";
import { UsageError } from "../common/protocol.ts";
import type { Settings } from "./options.ts";

const DEFAULT_MAX_THREADS = 10_000;
const DEFAULT_PROFILE_RATE = 512 * 1024;
const DEFAULT_MAX_STACK_BYTES = 250_000_000;
/** Room for a thousand async bodies, and for synchronous recursion as deep as Node's main thread allows. */
const NATIVE_STACK_MB = 8;

/** Undefined in a bundle that is CommonJS. */
const OWN_URL: string | undefined = import.meta.url;

/** A file that the build makes. It lies beside this file's own bundle, or in dist/ if this runs from source. */
export function builtFile(name: string): string {
  const isSource = OWN_URL?.endsWith("/src/runtime/host/pool.ts");
  const path = OWN_URL && fileURLToPath(new URL(isSource ? `../../../dist/${name}` : `./${name}`, OWN_URL));
  if (path && existsSync(path)) return path;
  throw new UsageError(
    isSource
      ? "gort is not built: run `npm run build`"
      : "gort has been bundled into another file, where its threads cannot find their own files. Keep `gort` external " +
          "(for esbuild: --external:gort, or --packages=external), and install it beside the bundle.",
  );
}

/** Piscina holds the process open while a task runs, and has no option against that. */
function release(worker: object): void {
  for (const key of Object.getOwnPropertySymbols(worker)) Reflect.get(worker, key)?.port?.unref();
}

/** Writes what the threads expect to find when they start. */
export function presetMemory(words: Int32Array, { procs, debug, traceback, outputs, samplesHeap }: Settings): void {
  words[watch.traceback] = traceback;
  words[watch.leastTraceback] = process.env.GOTRACEBACK?.trim() ? traceback : 0;
  words[watch.maxThreads] = DEFAULT_MAX_THREADS;
  words[watch.memProfileRate] = debug.memprofilerate < 0 ? DEFAULT_PROFILE_RATE : debug.memprofilerate;
  words[watch.samplesHeap] = Number(samplesHeap || outputs.heap !== undefined || debug.memprofilerate >= 0);
  words[watch.blockRateNs] = Number(outputs.block !== undefined);
  words[watch.mutexFraction] = Number(outputs.mutex !== undefined);
  words[sched.procs] = procs;
  words[sched.threads] = procs;
  words[sched.maxStackWords] = DEFAULT_MAX_STACK_BYTES / WORD_BYTES;
}

/** None of its threads keeps the process alive. */
export function createPool(entry: string): Piscina {
  const filename = builtFile(`workers/${entry}`);
  // A bundler would follow an import, and its bundle would fail as it loads, before it could be told why.
  const library = createRequire(filename)("piscina") as typeof import("piscina");
  return new library.Piscina({
    filename,
    minThreads: 0,
    maxThreads: MAX_PROCS + 2,
    idleTimeout: 60_000,
    atomics: "disabled",
    recordTiming: false,
    // A goroutine may close a descriptor on another thread than it was opened on, and the host may then reuse its number.
    trackUnmanagedFds: false,
    env: SHARE_ENV as unknown as Record<string, string>,
    execArgv: flagsForThreads(),
    resourceLimits: { stackSizeMb: NATIVE_STACK_MB },
    loadBalancer: (_task, workers) => {
      const free = workers.find((worker) => worker.currentUsage === 0) ?? null;
      if (free !== null) queueMicrotask(() => release(free));
      return free;
    },
  });
}
