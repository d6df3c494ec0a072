// Where marking starts. Each P scans its own JavaScript values at a handshake. All else is in shared
// memory, and is split into jobs that any marker takes: one for the global words, and one for the
// goroutines and finalizers in each range of pages.

import { endPage, FIRST_PAGE } from "../../heap/pages.ts";
import { forEachSpan, type Span } from "../../heap/span.ts";
import { view } from "../../heap/state.ts";
import { fetchAdd, load, store } from "../../mem/atomics.ts";
import { at } from "../../mem/struct.ts";
import { mailbox, P, procAt } from "../../sched/layout.ts";
import { forEachGoroutineIn } from "../../sched/running/goroutine.ts";
import { threadCount } from "../../sched/state.ts";
import { refresh } from "../../values/handle.ts";
import { forEachFinalizerRoot, forEachQueuedFinalizerRoot } from "../finalizers.ts";
import { collector, globalRoots, tally } from "../state.ts";
import { traceAllLocal } from "./local-trace.ts";
import { progress, shade, shadeWord } from "./mark.ts";

const PAGES_PER_JOB = 256;
/** What looking at one JavaScript value counts for in the heap goal. */
const BYTES_PER_LOCAL_VALUE = 64;

/** Starts this thread's next epoch, which only the handles reached here get into. */
export function scanLocalRoots(): void {
  const epoch = view.epoch + 1;
  const looked = traceAllLocal((handle) => {
    if (handle.$epoch === epoch || !refresh(handle)) return;
    handle.$epoch = epoch;
    shade(handle.$address);
  });
  view.epoch = epoch;
  tally.rootBytes = looked * BYTES_PER_LOCAL_VALUE;
}

/** Spans made after this hold only marked objects. */
export function prepareRootJobs(): void {
  store(collector.nextRootJob, 0);
  store(collector.rootJobs, 1 + Math.ceil((endPage() - FIRST_PAGE) / PAGES_PER_JOB));
}

export function hasRootJobs(): boolean {
  return load(collector.nextRootJob) < load(collector.rootJobs);
}

/** Does one root job. Returns the work that it counts for, or zero if none is left. */
export function runRootJob(): number {
  if (!hasRootJobs()) return 0;
  const job = fetchAdd(collector.nextRootJob, 1);
  if (job >= load(collector.rootJobs)) return 0;
  progress.made = true;
  const first = FIRST_PAGE + (job - 1) * PAGES_PER_JOB;
  if (job === 0) forEachGlobalRoot(shadeWord);
  else forEachSpan((span) => forEachRootIn(span, shadeWord), first, first + PAGES_PER_JOB);
  return PAGES_PER_JOB;
}

export function forEachGlobalRoot(visit: (word: number) => void): void {
  for (const root of globalRoots) visit(load(root));
  visit(load(mailbox.partial));
  for (let i = 0; i < threadCount(); i++) {
    visit(load(at(procAt(i), P.timers)));
    visit(load(at(procAt(i), P.timerTimes)));
  }
  forEachQueuedFinalizerRoot(visit);
}

export function forEachRootIn(span: Span, visit: (word: number) => void): void {
  forEachGoroutineIn(span, visit);
  forEachFinalizerRoot(span, visit);
}
