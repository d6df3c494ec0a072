// Measures the time in which goroutines that are tied to one P run one after another while another P is idle.
// sysmon does it from what it sees at each look, so a program that has no such time pays nothing.
//
// Waiting alone is no loss: `main` often waits behind a long task, only to start the next and wait again. So the
// time in which some goroutine waits is owed, and is lost only as far as another than the one it waited for then runs.

import { exchange, fetchAdd, fetchOr, peek, peekFloat, poke } from "../../mem/atomics.ts";
import { at, type FloatAddress, NONE, type None } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { G, P, REQUEST, STATUS, sched } from "../layout.ts";
import type { Family } from "../running/family.ts";
import { proc } from "../state.ts";

/** After a longer gap, sysmon has been without a core. */
const MAX_GAP_MS = 20;
/** Goroutines that run for less at a stretch gain from another P only if many of them wait. */
const SHORT_RUN_MS = 0.05;
const MANY_WAITING = 4;
const LONG_RUN_MS = 0.5;

/** What has tied the goroutine that this thread has last resumed. */
export const lastResumed = {
  g: NONE as G | None,
  /** Its outermost local frame so far. */
  site: 0,
  values: undefined as unknown[] | undefined,
  /** Where it has awaited a promise, and what that has given. */
  promiseSite: 0,
  promised: undefined as unknown,
  family: undefined as Family | undefined,
};

export function noteResumed(g: G): void {
  if (lastResumed.g !== g) forgetResumed();
  lastResumed.g = g;
}

export function forgetResumed(): void {
  lastResumed.g = NONE;
  lastResumed.values = undefined;
  lastResumed.site = 0;
  lastResumed.promiseSite = 0;
  lastResumed.promised = undefined;
  lastResumed.family = undefined;
}

/** Answers REQUEST.serial. */
export function takeSerialTime(): void {
  const ms = exchange(at(proc, P.serialMicros), 0) / 1000;
  const g = peek(at(proc, P.serialRunner));
  if (ms > 0 && g !== NONE) upcalls.supervisor.serial(g, ms, peek(at(proc, P.runsLong)) !== 0);
}

/** One P's account, which sysmon keeps. Whatever it peeks at is only a sample. */
export class SerialAccount {
  private owed = 0;
  /** The goroutine that was running at the last look, and how much of the debt is from waiting for it. */
  private runner = 0;
  private owedToRunner = 0;
  private switches = 0;

  constructor(
    private readonly p: P,
    private lastLook: number,
  ) {}

  look(time: number): void {
    const { p } = this;
    const ms = Math.min(time - this.lastLook, MAX_GAP_MS);
    const runs = (peek(at(p, P.switches)) - this.switches) | 0;
    this.lastLook = time;
    this.switches = (this.switches + runs) | 0;
    const g = peek(at(p, P.current));
    const queued = peek(at(p, P.pinnedCount)) + Number(peek(at(p, P.inbox)) !== NONE);
    const isSettled = g !== NONE && g === peek(at(p, P.lastSettled)) && this.switches === peek(at(p, P.settledAt));
    const runner = g === NONE ? 0 : peekFloat((g + G.id) as FloatAddress);
    const isTied = runner > 0 && peek(at(g as G, G.lockDepth)) === 0 && (isSettled || peek(at(g as G, G.pin)) !== 0);
    const isBetweenTwo = g === NONE && peek(at(p, P.status)) === STATUS.running;
    if (!isTied && !isBetweenTwo) this.owed = 0;
    if (!isTied || peek(sched.npidle) === 0 || (ms < runs * SHORT_RUN_MS && queued < MANY_WAITING)) return;

    if (runner !== this.runner || this.owed === 0) this.owedToRunner = 0;
    this.runner = runner;
    const lost = Math.min(ms, this.owed - this.owedToRunner);
    if (lost > 0) this.report(g as G, lost * (queued > 1 ? 2 : 1), ms >= runs * LONG_RUN_MS);
    this.owed -= lost;
    // Nothing shows whether a promise would have settled by now. If the next one runs right after this, it would.
    if (queued === 0 && !(isSettled && peek(at(p, P.unsettled)) > 0)) return;
    this.owed += ms;
    this.owedToRunner += ms;
  }

  private report(g: G, ms: number, runsLong: boolean): void {
    poke(at(this.p, P.serialRunner), g);
    poke(at(this.p, P.runsLong), Number(runsLong));
    fetchAdd(at(this.p, P.serialMicros), Math.round(ms * 1000));
    fetchOr(at(this.p, P.requests), REQUEST.serial);
  }
}
