// The thread of one P: wires the layers together, and starts the scheduler.

import { threadId } from "node:worker_threads";
import { traceObject } from "../src/diag/allocfreetrace.ts";
import { recordAllocation } from "../src/diag/heap-sampler.ts";
import { reporter } from "../src/diag/local-report.ts";
import { tracePin, tracePinByCalls } from "../src/diag/pintrace.ts";
import { nativeFrames } from "../src/diag/stacks/call-stack.ts";
import { installErrorStacks, noteThrow } from "../src/diag/stacks/error-stacks.ts";
import { mendMessage } from "../src/diag/stacks/messages.ts";
import { watcher } from "../src/diag/watcher.ts";
import { forHeap, forScheduler } from "../src/gc/collector.ts";
import { cycleListener, initCollector, joinCollector } from "../src/gc/phases.ts";
import { installSharedBuffers } from "../src/gc/shared-buffers.ts";
import { above } from "../src/heap/state.ts";
import { fatalHandler } from "../src/mem/fatal.ts";
import { debug, self } from "../src/mem/memory.ts";
import type { ScriptMeta } from "../src/runtime/common/proc-script.ts";
import { API_KEY, FRAMES_KEY } from "../src/runtime/common/protocol.ts";
import * as api from "../src/runtime/proc/api.ts";
import { onAllAsleep } from "../src/runtime/proc/deadlock.ts";
import * as debugApi from "../src/runtime/proc/debug-api.ts";
import { crash, panic } from "../src/runtime/proc/ending.ts";
import { checkCallOfMain, startProgram } from "../src/runtime/proc/main.ts";
import { teachNodeSharedCollections } from "../src/runtime/proc/modules/comparisons.ts";
import { environment } from "../src/runtime/proc/modules/loader.ts";
import { expectPackage, installProcess } from "../src/runtime/proc/process/install.ts";
import { answerQuestions } from "../src/runtime/proc/process/questions.ts";
import { importEverywhere } from "../src/runtime/proc/procs.ts";
import { serve } from "../src/runtime/proc/serve.ts";
import { joinDebugger } from "../src/runtime/proc/support/debugging.ts";
import { teachNodeAsyncFunctions } from "../src/runtime/proc/support/functions.ts";
import { task, tellHost } from "../src/runtime/proc/task.ts";
import { beginStretch, endStretch, noteUncompiledStart } from "../src/runtime/proc/warnings/package-closures.ts";
import { noteSerialTime } from "../src/runtime/proc/warnings/serial.ts";
import { lookIfDue } from "../src/runtime/proc/warnings/split-state.ts";
import { definePolicy } from "../src/sched/background/policy-types.ts";
import { followAsyncLocalStorage } from "../src/sched/running/async-context.ts";
import { resumeLoop, scheduleMidTurn, startScheduler } from "../src/sched/schedule.ts";
import { upper } from "../src/sched/state.ts";
import { installAbortSignals } from "../src/sync/contexts/abort-signal.ts";
import { teachCollectionsIdentity } from "../src/values/identity.ts";
import { installSending } from "../src/values/sending.ts";

export function startProc(): void {
  fatalHandler.report = crash;
  above.collector = forHeap;
  above.sampled = recordAllocation;
  above.traceObject = traceObject;
  upper.collector = forScheduler;
  upper.watcher = watcher;
  reporter.send = (report) => tellHost({ kind: "stopped", report });
  if (debug.goroutineleak !== 0) cycleListener.ended = () => tellHost({ kind: "collected" });
  upper.supervisor = {
    panic,
    noteThrow,
    mendMessage,
    pinned: tracePin,
    pinnedByCalls: tracePinByCalls,
    serial: noteSerialTime,
    uncompiledStart: noteUncompiledStart,
    beginStretch,
    endStretch,
    lookForSplitState: lookIfDue,
    allAsleep: onAllAsleep,
    answerQuestions,
    serve,
    resumeLoop,
    scheduleMidTurn,
  };
  environment.builtIn = { gort: api, "gort/debug": debugApi, "gort/policy": { definePolicy } };
  environment.importEverywhere = importEverywhere;
  environment.expectPackage = expectPackage;
  environment.checkCallOfMain = checkCallOfMain;
  Reflect.set(globalThis, API_KEY, environment.builtIn);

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
