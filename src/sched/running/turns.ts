// Turns within a family. An interrupted member keeps the turn, and other goroutines get the P as usual.
// The order of the members must not depend on when a safepoint has come, so:
//
//   - the event loop stands still meanwhile, with its microtasks, unless somebody else needs it;
//   - a member whose promise settles all the same goes on right after the turn, as its microtask would have;
//   - one that the scheduler comes to goes back to the front of its queue after the turn.
//
// A goroutine without a family may have microtasks waiting too, so it holds the event loop for a moment.

import { now } from "../../mem/clock.ts";
import { bump, get, set } from "../../mem/memory.ts";
import { NONE, type None } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { lastResumed, noteResumed, takeSerialTime } from "../idling/serial.ts";
import { DEAD, G, P, RUNNABLE, WAITING } from "../layout.ts";
import { restorePinned } from "../queues/pinned-queue.ts";
import { proc, thread } from "../state.ts";
import { asyncContext, inContextOf } from "./async-context.ts";
import { AWAITS_PER_TURN, BASE_DEPTH, base, PAUSING } from "./depth.ts";
import { resume } from "./execute.ts";
import { dismiss, type Family, familyOf, turn } from "./family.ts";
import { changeStatus, numGoroutine } from "./goroutine.ts";
import { handingOver, handOver } from "./hand-over.ts";
import { topSite } from "./stack.ts";

/**
 * A goroutine may spin until a callback has run, which JavaScript would never let happen. So the event loop stands
 * still only this long: while there are timers or I/O, and while there seem to be none.
 */
const MAX_STANDSTILL_MS = { family: { busy: 1000, quiet: 10_000 }, alone: { busy: 2, quiet: 30 } };
/** So that a thread which has lost its core for a while does not look like one that spins. */
const MIN_REFUSALS = 2;
/** A member may also await promises in a loop until a woken member has run. */
const MAX_OVERTAKEN = { turns: 1024, ms: 100 };

/** The families that have an interrupted member. */
const midTurn = new Set<Family>();
export const standstill = { since: 0, refusals: 0 };

/** Runs a goroutine that the scheduler has chosen. */
export function proceed(g: G): void {
  const family = get(g, G.pin) === 0 ? undefined : familyOf(g);
  if (family !== undefined && mustWait(family, g)) setAside(family, g);
  else if (family !== undefined) takeTurn(family, g, undefined, false, true);
  else if (asyncContext.inUse) resumeInContext(g, undefined, false);
  else resume(g, undefined, false);
  if (turn.family !== undefined) endTurns(turn.family, g);
}

/** Runs a goroutine inside the callback of the promise that it has waited for. */
export function proceedWith(g: G, value: unknown, threw: boolean): void {
  const family = familyOf(g);
  if (family !== undefined) family.nativeWaits--;
  if (family !== undefined && mustWait(family, g)) return void family.settled.push({ g, value, threw });
  if (handingOver.left > 0 && family === undefined && !threw && handOver(g, value)) return;
  wake(g, value, threw);
  if (family === undefined) resume(g, value, threw);
  else takeTurn(family, g, value, threw, false);
  const taken = turn.family;
  if (taken !== undefined) endTurns(taken, g);
  // To return would be to run the next microtask.
  if (taken === undefined ? thread.held === g : taken.interrupted.size !== 0) upcalls.supervisor.scheduleMidTurn();
}

function wake(g: G, value: unknown, threw: boolean): void {
  if (get(proc, P.serialMicros) !== 0) takeSerialTime(); // It is about the goroutine before this one.
  changeStatus(g, WAITING, RUNNABLE);
  bump(proc, P.switches, 1);
  set(proc, P.lastSettled, g);
  set(proc, P.unsettled, thread.nativeWaits);
  set(proc, P.settledAt, get(proc, P.switches));
  noteResumed(g);
  lastResumed.promised = value;
  if (get(g, G.top) !== 0) lastResumed.promiseSite = topSite(g);
  if (threw) upcalls.supervisor.noteThrow(value, g);
}

function mustWait(family: Family, g: G): boolean {
  return family.interrupted.size !== 0 && !family.interrupted.has(g);
}

function setAside(family: Family, g: G): void {
  family.woken.push(g);
  bump(proc, P.pinnedCount, 1);
  if (family.wokenSince !== 0) return;
  family.wokenSince = now();
  family.overtaken = 0;
}

function resumeInContext(g: G, value: unknown, threw: boolean): void {
  inContextOf(g, () => resume(g, value, threw));
}

function takeTurn(family: Family, g: G, value: unknown, threw: boolean, isScheduled: boolean): void {
  const awaitsLeft = family.interrupted.size === 0 ? undefined : family.interrupted.get(g);
  if (awaitsLeft !== undefined) {
    family.interrupted.delete(g);
    if (family.interrupted.size === 0) midTurn.delete(family);
  } else if (isScheduled) family.wokenSince = 0;
  else family.overtaken++;
  if (family.calls === 0) dismiss(family, g);
  else {
    turn.family = family;
    noteResumed(g);
    lastResumed.family = family;
    if (get(g, G.top) !== 0 && lastResumed.promiseSite === 0) lastResumed.promiseSite = topSite(g);
    turn.isInterrupted = false;
    turn.awaitsLeft = Math.min(awaitsLeft ?? Infinity, AWAITS_PER_TURN);
    base.depth = PAUSING;
  }
  if (isScheduled && asyncContext.inUse) resumeInContext(g, value, threw);
  else resume(g, value, threw);
}

/** After `g` has run: runs the members that were waiting for that. */
function endTurns(family: Family, g: G): void {
  noteEnd(family, g);
  while (family.interrupted.size === 0) {
    const next = nextInLine(family);
    if (next === NONE) return;
    if (turn.family !== undefined) noteEnd(turn.family, next);
  }
}

function noteEnd(family: Family, g: G): void {
  if (get(g, G.status) === DEAD) dismiss(family, g);
  else if (turn.isInterrupted) {
    family.interrupted.set(g, turn.awaitsLeft);
    midTurn.add(family);
  }
  turn.family = undefined;
  base.depth = BASE_DEPTH;
}

/** Runs the member that is due at once, if any, and returns it. */
function nextInLine(family: Family): G | None {
  if (family.firstSettled < family.settled.length) {
    const { g, value, threw } = family.settled[family.firstSettled++];
    if (family.firstSettled === family.settled.length) {
      family.settled = [];
      family.firstSettled = 0;
    }
    wake(g, value, threw);
    if (asyncContext.inUse) inContextOf(g, () => takeTurn(family, g, value, threw, false));
    else takeTurn(family, g, value, threw, false);
    return g;
  }
  if (family.woken.length === 0) return NONE;
  const isOverdue = family.overtaken > MAX_OVERTAKEN.turns && now() - family.wokenSince > MAX_OVERTAKEN.ms;
  const g = isOverdue ? (family.woken.shift() as G) : NONE;
  if (g === NONE) restorePinned(family.woken.splice(0));
  else {
    bump(proc, P.pinnedCount, -1);
    takeTurn(family, g, undefined, false, true);
  }
  return g;
}

export function isMidTurn(): boolean {
  return midTurn.size !== 0 || (thread.held !== NONE && thread.isHeldMidTurn);
}

/** Whether the event loop may turn although a goroutine is interrupted. */
export function mayTurnEventLoop(): boolean {
  let { nativeWaits } = thread;
  let others = numGoroutine() - Number(midTurn.size === 0);
  for (const family of midTurn) {
    nativeWaits -= family.nativeWaits;
    others -= family.calls + Number(family.origin !== NONE);
  }
  const hasNativeWork = get(proc, P.hasNativeWork) !== 0;
  if (nativeWaits + thread.errands > 0 || (others > 0 && hasNativeWork)) return true;
  const { busy, quiet } = midTurn.size === 0 ? MAX_STANDSTILL_MS.alone : MAX_STANDSTILL_MS.family;
  const time = now();
  if (standstill.refusals++ === 0) standstill.since = time;
  if (standstill.refusals <= MIN_REFUSALS) return false;
  return time - standstill.since > (hasNativeWork || (others > 0 && midTurn.size !== 0) ? busy : quiet);
}
