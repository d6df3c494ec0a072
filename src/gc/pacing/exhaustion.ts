// Running out of the reservation. An allocation cannot wait for a cycle, because its P must first
// reach a safepoint. So the last part of the reservation is a margin: a goroutine that allocates
// from it waits at its next safepoint. Only when the margin is used up too is the runtime out of memory.

import { CHUNK_PAGES, heap } from "../../heap/layout.ts";
import { findPages, RESERVED_PAGES } from "../../heap/pages.ts";
import { fetchOr, load, peek, peekFloat } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { fatal } from "../../mem/fatal.ts";
import { MIB, PAGE_BYTES, PAGE_WORDS, WORD_BYTES } from "../../mem/layout.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { debug, get } from "../../mem/memory.ts";
import { logEvent } from "../../mem/records/debug-log.ts";
import { NONE } from "../../mem/struct.ts";
import { REQUEST } from "../../sched/layout.ts";
import { EAGER } from "../../sched/running/depth.ts";
import { turn } from "../../sched/running/family.ts";
import { parkFor } from "../../sched/running/operations.ts";
import { pushValues } from "../../sched/running/stack.ts";
import { REQUESTS, thread } from "../../sched/state.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { runtimeSite, type Step, type Suspended, save } from "../../values/suspension.ts";
import { urgeSelf } from "../marking/urge.ts";
import { startCycle, wantCycle } from "../phases.ts";
import { collector, Marker, markerOf, PHASE } from "../state.ts";
import { awaitRound, finishSweep, helpCycle, isRoundStuck } from "../workers.ts";
import { RESERVED_BYTES, resetPressure } from "./pacing.ts";

const POLL_MS = 0.5;
const FULL_SHARE = 0.9;

/** Words that this P has taken from the margin since its last safepoint. */
let overdraft = 0;

/** After a large allocation there should be room for another like it. */
export function notePressure(size: number): void {
  const pages = Math.ceil(size / PAGE_WORDS);
  // Stale counts move the edge of the margin a little. The used pages change all the time, and mostly need not be read.
  const mark = peek(collector.pressurePages);
  if (peek(heap.chunks) * CHUNK_PAGES + 2 * pages <= mark) return;
  const used = peek(heap.usedPages) + pages;
  if (debug.sbrk !== 0 || mark === RESERVED_PAGES || (used <= mark && used + pages <= RESERVED_PAGES)) return;
  overdraft += size;
  urgeSelf();
  fetchOr(REQUESTS, REQUEST.collector);
}

/** At a safepoint: makes the goroutine that has allocated from the margin wait. */
export function waitNearExhaustion(): void {
  if (overdraft === 0 || isRoundStuck()) return;
  overdraft = 0;
  const cycle = wantCycle();
  logEvent(`the heap is near the end of its reservation, and an allocator waits for gc ${cycle}`);
  if (thread.held !== NONE) pushValues(thread.held, WAIT_FOR_ROOM, [cycle, undefined]);
}

export function isNearExhaustion(): boolean {
  return overdraft > 0;
}

/** The same wait for a loop of a plain function, whose roots are known. */
export function waitInLoopNearExhaustion(): void {
  if (overdraft === 0 || isRoundStuck()) return;
  overdraft = 0;
  for (const cycle = wantCycle(); load(collector.completed) < cycle && !isRoundStuck(); ) {
    if (load(collector.phase) === PHASE.off) startCycle();
    if (!helpCycle(true)) awaitRound();
  }
  finishSweep();
  resetPressure();
}

/** It is no await of the program's, so a family's turn does not end here. */
export function parkForRoom(): void {
  turn.isInterrupted = true;
  parkFor(WAIT["out of memory wait"], POLL_MS);
}

function waitForRoom(cycle: number, result: unknown): Suspended {
  parkForRoom();
  return save(WAIT_FOR_ROOM, [cycle, result]);
}

const WAIT_FOR_ROOM: number = runtimeSite("", ([cycle, result]: [number, unknown]): Step<unknown> => {
  if (load(collector.completed) >= cycle) {
    finishSweep();
    resetPressure();
  } else if (!isRoundStuck()) {
    return waitForRoom(cycle, result);
  }
  return result;
});

/** Compiled code awaits this before it makes a slice, which may be larger than the margin. Returns `length`. */
export function roomFor(depth: number, length: number, itemBytes: number): Step<number> {
  if (typeof length !== "number" || !(length * itemBytes > MIB) || depth >= EAGER || debug.sbrk !== 0) return length;
  lock(heap.lock);
  const fits = findPages(Math.ceil((length * itemBytes) / PAGE_BYTES) + 1) !== NONE;
  unlock(heap.lock);
  if (fits) return length;
  logEvent(`a Slice of ${length * itemBytes} bytes does not fit, and waits for a cycle`);
  fetchOr(REQUESTS, REQUEST.collector);
  return waitForRoom(wantCycle(), length);
}

function lateProcs(): string[] {
  const phase = load(collector.phase);
  if (phase === PHASE.off || phase === PHASE.mark || now() - peekFloat(collector.phaseStartedAt) < 2) return [];
  const procs = Array.from({ length: load(collector.members) }, (_, i) => i);
  return procs.filter((i) => get(markerOf(i), Marker.answered) !== load(collector.round)).map((i) => `P${i}`);
}

export function outOfMemory(size: number): never {
  const mib = (bytes: number): string => `${(bytes / MIB).toFixed(1)} MiB`;
  const lines = [
    `runtime: cannot allocate ${size * WORD_BYTES} bytes: ${mib(peek(heap.usedPages) * PAGE_BYTES)} in use of ` +
      `${mib(RESERVED_BYTES)} reserved, ${mib(peekFloat(collector.marked))} live after the last cycle, ` +
      `${mib(peek(heap.metadataPages) * PAGE_BYTES)} in the collector's records`,
  ];
  const late = lateProcs();
  // A P may also be late for want of a core, and no cycle would have helped a heap that is all live.
  const mayHaveGarbage = peekFloat(collector.marked) < FULL_SHARE * RESERVED_BYTES;
  if (mayHaveGarbage && (late.length > 0 || overdraft > size + 4 * PAGE_WORDS)) {
    lines.push(
      `runtime: a long synchronous call${late.length > 0 ? ` on ${late.join(", ")}` : ""} kept the collector from running. ` +
        "Make the function that loops async, and await it.",
    );
  }
  lines.push("runtime: keep less data alive, or reserve more with --reserve or the reserve option");
  return fatal("out of memory", lines.join("\n"));
}
