// The thread of one P: joins the layers, and starts the scheduler.

import { threadId } from "node:worker_threads";
import { nativeFrames } from "../src/diag/stacks/call-stack.ts";
import { installErrorStacks } from "../src/diag/stacks/error-stacks.ts";
import { initCollector, joinCollector } from "../src/gc/phases.ts";
import { installSharedBuffers } from "../src/gc/shared-buffers.ts";
import { self } from "../src/mem/memory.ts";
import { fillUpcalls } from "../src/mem/upcalls.ts";
import type { ScriptMeta } from "../src/runtime/common/proc-script.ts";
import { API_KEY, FRAMES_KEY } from "../src/runtime/common/protocol.ts";
import { startProgram } from "../src/runtime/proc/main.ts";
import { teachNodeSharedCollections } from "../src/runtime/proc/modules/comparisons.ts";
import { installProcess } from "../src/runtime/proc/process/install.ts";
import { joinDebugger } from "../src/runtime/proc/support/debugging.ts";
import { teachNodeAsyncFunctions } from "../src/runtime/proc/support/functions.ts";
import { task, tellHost } from "../src/runtime/proc/task.ts";
import { followAsyncLocalStorage } from "../src/sched/running/async-context.ts";
import { startScheduler } from "../src/sched/schedule.ts";
import { installAbortSignals } from "../src/sync/contexts/abort-signal.ts";
import { teachCollectionsIdentity } from "../src/values/identity.ts";
import { installSending } from "../src/values/sending.ts";
import { procUpcalls } from "./proc-upcalls.ts";

export function startProc(): void {
  fillUpcalls(procUpcalls);
  Reflect.set(globalThis, API_KEY, procUpcalls.importing.builtIn);
  Reflect.set(globalThis, FRAMES_KEY, nativeFrames);
  installSending();
  installSharedBuffers();
  installAbortSignals();
  installErrorStacks();
  teachNodeAsyncFunctions();
  teachNodeSharedCollections();
  installProcess();
  teachCollectionsIdentity();
  followAsyncLocalStorage();

  if (self === 0) initCollector(task.gcPercent, task.memoryLimit);
  joinCollector();
  tellHost({ kind: "started", proc: self, threadId });
  joinDebugger();
  startScheduler();
  if (self === 0) void startProgram((import.meta as ScriptMeta).saveBytecode);
}
