// What must hold whenever every thread is calm: at a safepoint of the program, or asleep. No
// operation of the runtime is in flight then.

import { heldBuffers } from "../../gc/marking/work-buffers.ts";
import { collector, PHASE } from "../../gc/state.ts";
import { get, getFloat, read } from "../../mem/memory.ts";
import { type Address, NONE, type None } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { someHeldLock } from "../../sched/background/held-locks.ts";
import { active, schedView } from "../../sched/background/policy.ts";
import { Demand, demandFor } from "../../sched/background/wanted-locks.ts";
import { G, P, procAt, RUNNABLE, STATUS, sched, WAITING } from "../../sched/layout.ts";
import { ringContents } from "../../sched/queues/ring.ts";
import { forEachGoroutine } from "../../sched/running/goroutine.ts";
import { loading } from "../../sched/running/loading.ts";
import { thread, threadCount } from "../../sched/state.ts";
import { WAIT } from "../../sched/wait-reasons.ts";
import { Waiter } from "../../sync/waiters.ts";
import { RESTING, Run, Seat, seatAt } from "../board.ts";
import { probe } from "../instrumented/current.ts";

const { words: board } = probe.board;
const MAX_LIST = 1 << 22;

export function pauseCalmly(calm: number): void {
  if (probe.quiet) return;
  probe.watcher?.whenCalm(calm);
  board[probe.seat + Seat.heldGoroutine] = thread.held;
  board[probe.seat + Seat.heldBuffers] = heldBuffers();
  probe.pause(calm, audit);
}

function expect(what: string, counted: number, actual: number): void {
  if (counted !== actual) probe.fail(`${what} is ${counted}, but should be ${actual}`);
}

function follow<T extends number>(first: T | None, next: (node: T) => T | None): T[] {
  const nodes: T[] = [];
  for (let node = first; node !== NONE; node = next(node))
    if (nodes.push(node) > MAX_LIST) probe.fail("a list is a circle");
  return nodes;
}

const listFrom = (first: G | None): G[] => follow(first, (g) => get(g, G.next));
const nameOf = (g: G): string => `goroutine ${getFloat(g, G.id)}`;

const backgroundOf = (procs: P[]): G[] =>
  [read(sched.bgqHead), ...procs.map((p) => get(p, P.backgroundHead))].flatMap(listFrom);

function auditCounts(procs: P[]): void {
  expect("runqsize", read(sched.runqsize), listFrom(read(sched.runqHead)).length);
  expect("npidle", read(sched.npidle), procs.filter((p) => get(p, P.status) === STATUS.idle).length);
  const spinning = procs.filter((p) => get(p, P.spinning) !== 0 || get(p, P.status) === STATUS.waking);
  expect("nmspinning", read(sched.nmspinning), spinning.length);
}

/** Returns how many goroutines there are. */
function auditGoroutines(procs: P[]): number {
  const queued = [
    ...listFrom(read(sched.runqHead)),
    ...procs.flatMap((p, i) => [
      ...ringContents(p),
      ...listFrom(get(p, P.inbox)),
      board[seatAt(i + 1) + Seat.heldGoroutine] as G,
    ]),
  ].filter((g) => g !== NONE);
  const background = backgroundOf(procs);
  expect("bgqsize", read(sched.bgqsize), background.length);

  const placed = new Set<G>();
  for (const [list, status] of [
    [queued, RUNNABLE],
    [background, WAITING],
  ] as const) {
    for (const g of list) {
      if (placed.has(g) || get(g, G.status) !== status)
        probe.fail(`${nameOf(g)} would run twice: it is queued, and also elsewhere`);
      placed.add(g);
    }
  }
  // A P's queue of pinned goroutines is private to its thread, and shows only as a count.
  const pinned = procs.map(() => 0);
  let count = 0;
  forEachGoroutine((g) => {
    count++;
    const status = get(g, G.status);
    const belongsInQueue =
      status === RUNNABLE || (status === WAITING && get(g, G.waitReason) === WAIT["background yield"]);
    if (!belongsInQueue || placed.has(g)) return;
    if (get(g, G.pin) === 0 || status !== RUNNABLE)
      probe.fail(`${nameOf(g)} is lost: it could run, but is in no queue`);
    pinned[get(g, G.pin) - 1]++;
  });
  for (const [i, p] of procs.entries())
    expect(`the count of goroutines pinned to P${i}`, get(p, P.pinnedCount), pinned[i]);
  return count;
}

function auditWantedLocks(procs: P[]): void {
  const parked = backgroundOf(procs);
  if (parked.length === 0) return;
  const wanted: number[] = [];
  forEachGoroutine((g) => {
    const waiter = get(g, G.waiters);
    if (waiter !== NONE && get(waiter, Waiter.wants) !== NONE) wanted.push(get(waiter, Waiter.wants));
  });
  const held: number[] = [];
  for (const g of parked) {
    if (someHeldLock(g, (object) => held.push(object) > 0 && wanted.includes(object)))
      probe.fail(`priority inversion: ${nameOf(g)} is on bgq with a lock that foreground work waits for`);
  }
  for (const demand of new Set([...wanted, ...held].map(demandFor))) {
    const among = (objects: number[]): number => objects.filter((object) => demandFor(object) === demand).length;
    expect("the count of a lock's foreground waiters", get(demand, Demand.waiters), among(wanted));
    expect("the count of a lock's parked holders", get(demand, Demand.parkedHolders), among(held));
  }
}

function auditWakeUps(procs: P[]): void {
  const isResting = (i: number): boolean => board[seatAt(i + 1) + Seat.calm] === RESTING;
  if (procs.some((p, i) => isResting(i) && get(p, P.note) !== 0)) return;
  const lose = (i: number, work: string): never =>
    probe.fail(`lost wake-up: P${i} sleeps, and no P is looking for work, while ${work}`);
  for (const [i, p] of procs.entries()) {
    if (isResting(i) && get(p, P.inbox) + get(p, P.pinnedCount) !== 0)
      lose(i, "a goroutine that is pinned to it could run");
  }
  const idle = procs.findIndex((p, i) => get(p, P.status) === STATUS.idle && i < read(sched.procs));
  if (idle < 0 || read(sched.nmspinning) > 0) return;
  const busy = procs.findIndex((p) => ringContents(p).length > 0);
  if (busy >= 0) lose(idle, `the run queue of P${busy} has work`);
  if (read(sched.runqsize) > 0) lose(idle, "the global queue has work");
  // The end of a cycle wakes a P to sweep. A barrier that makes work for markers wakes nobody.
  const isHurried = read(collector.isPeriodic) === 0;
  if (read(collector.phase) === PHASE.off && isHurried && upcalls.collectorWork.hasIdleWork())
    lose(idle, "the collector has spans to sweep");
  // A policy's own condition may have become true with no event, and the idle P then asks again by itself.
  const alwaysResumes = active.policy.mayResume === undefined;
  if (read(sched.bgqHead) !== NONE && alwaysResumes) lose(idle, "bgq has work");
}

function auditWorkBuffers(procs: P[]): void {
  const full = follow(read(collector.fullBuffers), (buffer) => read(buffer as Address)).length;
  const held = procs.reduce((sum, _, i) => sum + board[seatAt(i + 1) + Seat.heldBuffers], 0);
  expect("the count of work buffers in use", board[Run.buffersOut], full + held);
  if (read(collector.phase) === PHASE.off) expect("the count of full work buffers between cycles", full, 0);
}

function auditPolicy(procs: P[]): void {
  // Hooks are due only for the goroutines that any P may run, and for the Ps in use.
  const view = Object.create(schedView, { pinnedWork: { value: false }, procs: { value: procs.length } });
  try {
    active.policy.invariant?.(view, active.counters);
  } catch (error) {
    probe.fail(
      `the invariant of yield policy ${active.policy.name} is broken: ${error instanceof Error ? error.message : error}`,
    );
  }
}

function audit(): void {
  if (!loading.done) return;
  const procs = Array.from({ length: threadCount() }, (_, i) => procAt(i));
  auditCounts(procs);
  const goroutines = auditGoroutines(procs);
  auditWantedLocks(procs);
  auditWakeUps(procs);
  auditWorkBuffers(procs);
  auditPolicy(procs);
  probe.watcher?.auditYields(procs);
  board[Run.nextAudit] = board[Run.steps] + goroutines + (board[Run.steps] >> 8);
}
