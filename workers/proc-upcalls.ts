// What answers each call that a lower layer makes to a higher one.

import { traceObject } from "../src/diag/allocfreetrace.ts";
import { recordAllocation } from "../src/diag/heap-sampler.ts";
import { tracePin, tracePinByCalls } from "../src/diag/pintrace.ts";
import { noteThrow } from "../src/diag/stacks/error-stacks.ts";
import { mendMessage } from "../src/diag/stacks/messages.ts";
import { watcher } from "../src/diag/watcher.ts";
import { forHeap, forScheduler } from "../src/gc/collector.ts";
import { bufferEncoders } from "../src/gc/shared-buffers.ts";
import { debug } from "../src/mem/memory.ts";
import type { Upcalls } from "../src/mem/upcalls.ts";
import * as api from "../src/runtime/proc/api.ts";
import { onAllAsleep } from "../src/runtime/proc/deadlock.ts";
import * as debugApi from "../src/runtime/proc/debug-api.ts";
import { crash, panic } from "../src/runtime/proc/ending.ts";
import { checkCallOfMain } from "../src/runtime/proc/main.ts";
import { expectPackage } from "../src/runtime/proc/process/install.ts";
import { answerQuestions } from "../src/runtime/proc/process/questions.ts";
import { importEverywhere } from "../src/runtime/proc/procs.ts";
import { serve } from "../src/runtime/proc/serve.ts";
import { tellHost } from "../src/runtime/proc/task.ts";
import { beginStretch, endStretch, noteUncompiledStart } from "../src/runtime/proc/warnings/package-closures.ts";
import { noteSerialTime } from "../src/runtime/proc/warnings/serial.ts";
import { lookIfDue } from "../src/runtime/proc/warnings/split-state.ts";
import { definePolicy } from "../src/sched/background/policy-types.ts";
import { enterFromWords } from "../src/sched/running/spawn.ts";
import { resumeLoop, scheduleMidTurn } from "../src/sched/schedule.ts";
import { signalEncoders } from "../src/sync/contexts/abort-signal.ts";
import { copyEncoders } from "../src/values/sending.ts";

export const procUpcalls: Upcalls = {
  reportFatal: crash,
  collector: forHeap,
  heapWatcher: { sampled: recordAllocation, traceObject },
  encoders: { ...copyEncoders, ...bufferEncoders, ...signalEncoders },
  enterFromWords,
  collectorWork: forScheduler,
  watcher,
  supervisor: {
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
  },
  cycleEnded() {
    if (debug.goroutineleak !== 0) tellHost({ kind: "collected" });
  },
  sendReport: (report) => tellHost({ kind: "stopped", report }),
  importing: {
    builtIn: { gort: api, "gort/debug": debugApi, "gort/policy": { definePolicy } },
    importEverywhere,
    expectPackage,
    checkCallOfMain,
  },
};
