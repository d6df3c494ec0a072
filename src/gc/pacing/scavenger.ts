// The background scavenger, which is one of sysmon's duties, and its trace.

import { heap } from "../../heap/layout.ts";
import { operatingSystem } from "../../heap/os-memory.ts";
import { mappedBytes, releasableBytes, retainedBytes, scavenge } from "../../heap/scavenge.ts";
import { SPAN_CLASSES } from "../../heap/size-classes.ts";
import { exchange, fetchAdd, load, peek, peekFloat } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { MIB, PAGE_BYTES } from "../../mem/layout.ts";
import { debug } from "../../mem/memory.ts";
import { printLine } from "../../mem/output.ts";
import { procCount } from "../../sched/state.ts";
import { collector, PHASE } from "../state.ts";
import { SleepController, scavengeDebt } from "./scavenger-pacing.ts";

const WORK_MS = 1;
const QUANTUM_BYTES = 256 * 1024;
/** If one takes longer, this thread has mostly waited for a core or a lock. */
const MAX_QUANTUM_MS = 0.25;
/** Less than this is not worth starting for. */
const MIN_DEBT = 2 * MIB;
const WHILE_SWEEPING_MS = 50;

const controller = new SleepController();
const last = { workedMs: 0, endedAt: 0, due: 0, tracedCycle: 0 };

function debt(): number {
  const owed = scavengeDebt({
    retained: retainedBytes(),
    mapped: mappedBytes(),
    memoryLimit: peekFloat(heap.memoryLimit),
    lastInUse: peek(collector.lastSpanPages) * PAGE_BYTES,
    lastGoal: peekFloat(collector.lastGoal),
    goal: peekFloat(collector.goal),
  });
  return Math.min(owed, releasableBytes());
}

export function scavengeInBackground(time: number): number {
  if (time < last.due) return last.due;
  const isWorking = last.workedMs > 0;
  if (isWorking) controller.observe(last.workedMs, time - last.endedAt, procCount());
  last.workedMs = 0;
  const released = debt() > (isWorking ? 0 : MIN_DEBT) && operatingSystem() !== undefined ? work() : 0;
  const isSettled =
    load(collector.phase) === PHASE.off && load(heap.sweepCursor) >= SPAN_CLASSES && load(heap.sweepers) === 0;
  if (last.tracedCycle !== peek(collector.completed) || (isWorking && released === 0)) traceScavenger(false);
  last.tracedCycle = peek(collector.completed);
  if (released > 0) return last.due;
  // A sweep may free pages just as sysmon decides to sleep for good.
  return isSettled ? Infinity : time + WHILE_SWEEPING_MS;
}

function work(): number {
  let [total, workedMs] = [0, 0];
  for (let released = 1; released > 0 && workedMs < WORK_MS; total += released) {
    const began = now();
    released = scavenge(Math.min(debt(), QUANTUM_BYTES));
    workedMs += Math.min(now() - began, MAX_QUANTUM_MS);
  }
  if (total === 0) return 0;
  fetchAdd(heap.backgroundPages, total / PAGE_BYTES);
  last.endedAt = now();
  last.workedMs = Math.max(workedMs, Number.MIN_VALUE);
  last.due = last.endedAt + controller.sleepAfter(last.workedMs);
  return total;
}

export function traceScavenger(forced: boolean): void {
  if (debug.scavtrace === 0) return;
  const kib = (pages: number): number => (pages * PAGE_BYTES) / 1024;
  const utilization = Math.floor((100 * peek(heap.spanPages) * PAGE_BYTES) / Math.max(1, retainedBytes()));
  printLine(
    `scav ${kib(exchange(heap.backgroundPages, 0))} KiB work (bg), ${kib(exchange(heap.eagerPages, 0))} KiB work (eager), ` +
      `${kib(peek(heap.releasedPages))} KiB now, ${utilization}% util${forced ? " (forced)" : ""}`,
  );
}
