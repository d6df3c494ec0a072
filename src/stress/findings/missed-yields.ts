// Foreground work that waits while a P's background goroutine keeps calling backgroundYield, and is told to go on.
//
// It is judged in audits, when no hook is half done. A thread may have lost its core for any time, so the P that has the
// work must be taking steps too. Work that an idle P could take is not the policy's to make way for.

import { describeGoroutines } from "../../diag/stacks/traceback.ts";
import { get, read } from "../../mem/memory.ts";
import { NONE } from "../../mem/struct.ts";
import { idOf } from "../../race/actors.ts";
import { describeStack } from "../../race/report.ts";
import { currentStack, framesOf } from "../../race/stacks.ts";
import { overdue } from "../../sched/background/longest-park.ts";
import { active } from "../../sched/background/policy.ts";
import { holdsWantedLock } from "../../sched/background/wanted-locks.ts";
import { nextTimer } from "../../sched/idling/timers.ts";
import { G, P, procIndex, RUNNABLE, sched } from "../../sched/layout.ts";
import { ringContents } from "../../sched/queues/ring.ts";
import { forEachGoroutine } from "../../sched/running/goroutine.ts";
import { proc, thread } from "../../sched/state.ts";
import { Run, Seat, seatAt } from "../board.ts";
import { probe } from "../instrumented/current.ts";
import { lastRan } from "./journal.ts";
import { placeOfFrame } from "./wording.ts";

/** Half a time slice. */
const LONG_MS = 5;
const MANY_CALLS = 100;
const MANY_AUDITS = 8;
/** Few goroutines call this often with no switch, so most audits have nothing to do here. */
const FIRST_CALLS = 4;
const { words: board, floats } = probe.board;

export function noteYieldCall(): void {
  const { seat } = probe;
  const g = thread.current as G;
  const mayPark = probe.quietly(() => get(g, G.lockDepth) === 0 && g !== overdue.running && !holdsWantedLock(g));
  if (!mayPark || board[seat + Seat.yieldSwitches] !== get(proc, P.switches)) {
    board[seat + Seat.yieldSwitches] = get(proc, P.switches);
    board[seat + Seat.yieldCalls] = 0;
    board[seat + Seat.waitingWork] = 0;
  }
  if (++board[seat + Seat.yieldCalls] === FIRST_CALLS) {
    board[seat + Seat.yieldStack] = currentStack();
    board[seat + Seat.yielder] = idOf(g);
  }
}

interface Work {
  /** NONE for a timer that is due. */
  g: G | 0;
  /** The same for as long as it has not run. */
  key: number;
  /** The P whose queue or timers have it. */
  owner: P;
}

function workFor(p: P, procs: P[]): Work[] {
  const noneIsFree = read(sched.npidle) + read(sched.nmspinning) === 0;
  const work: Work[] = [];
  forEachGoroutine((g) => {
    const isHeld = procs.some((_, i) => board[seatAt(i + 1) + Seat.heldGoroutine] === g);
    if (get(g, G.status) !== RUNNABLE || idOf(g) <= 0 || get(g, G.yieldedAt) !== 0 || isHeld) return;
    if (get(g, G.pin) === 0 ? !noneIsFree : get(g, G.pin) !== procIndex(p) + 1) return;
    work.push({
      g,
      key: idOf(g) + 1024 * lastRan(g),
      owner: procs.find((each) => ringContents(each).includes(g)) ?? p,
    });
  });
  const late = noneIsFree ? procs.filter((owner) => nextTimer(owner) < probe.time) : [];
  return [...work, ...late.map((owner): Work => ({ g: NONE, key: -1 - nextTimer(owner), owner }))];
}

function report(seat: number, p: P, { g, owner }: Work, ms: number, calls: number): void {
  const { name } = active.policy;
  const { frames } = framesOf(board[seat + Seat.yieldStack]);
  const what = g === NONE ? `a timer of P${procIndex(owner)} has been due` : `goroutine ${idOf(g)} has waited to run`;
  const caller = `goroutine ${board[seat + Seat.yielder]} on P${procIndex(p)}`;
  const paragraphs = [
    `missed yield: ${what} for ${ms.toFixed(1)} ms, while policy ${name} let ${calls} calls of backgroundYield go on`,
    ...(g === NONE ? [] : describeGoroutines([g])),
    [`The calls are those of ${caller}, at:`, ...describeStack(frames)].join("\n"),
  ];
  const key = `${name} ${placeOfFrame(frames[0])} ${g === NONE ? "timer" : "goroutine"}`;
  probe.find({ kind: "missed-yield", keys: [key], message: paragraphs.join("\n\n") });
  board[Run.hasMissedYield] = 1;
}

function auditProc(p: P, procs: P[]): void {
  const seat = seatAt(procIndex(p) + 1);
  const calls = board[seat + Seat.yieldCalls];
  if (calls < FIRST_CALLS || board[seat + Seat.yieldSwitches] !== get(p, P.switches)) return;
  const all = workFor(p, procs);
  const known =
    board[seat + Seat.waitingWork] === 0
      ? undefined
      : all.find(({ key }) => key === floats[(seat + Seat.workKey) >> 1]);
  const work = known ?? all[0];
  board[seat + Seat.waitingWork] = Number(work !== undefined);
  if (work === undefined) return;
  const ownerSteps = board[seatAt(procIndex(work.owner) + 1) + Seat.stepCount];
  if (known === undefined) {
    floats[(seat + Seat.workKey) >> 1] = work.key;
    floats[(seat + Seat.workSince) >> 1] = probe.time;
    board[seat + Seat.firstCall] = calls;
    board[seat + Seat.audits] = 0;
  } else if (
    calls > board[seat + Seat.lastCall] &&
    ownerSteps > board[seat + Seat.ownerSteps] + FIRST_CALLS * MANY_AUDITS
  )
    board[seat + Seat.audits]++;
  else return;
  board[seat + Seat.lastCall] = calls;
  board[seat + Seat.ownerSteps] = ownerSteps;
  const ms = probe.time - floats[(seat + Seat.workSince) >> 1];
  const missed = calls - board[seat + Seat.firstCall];
  if (ms >= LONG_MS && missed >= MANY_CALLS && board[seat + Seat.audits] >= MANY_AUDITS)
    report(seat, p, work, ms, missed);
}

export function auditYields(procs: P[]): void {
  for (const p of procs) if (board[Run.hasMissedYield] === 0 && !probe.hasMainReturned) auditProc(p, procs);
}
