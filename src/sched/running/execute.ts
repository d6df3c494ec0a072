// Runs a goroutine until it suspends or ends. Only its innermost frame is resumed; when that
// function returns, the next frame is. So a deep goroutine costs no more to resume than a flat one.

import { poke } from "../../mem/atomics.ts";
import { fatal } from "../../mem/fatal.ts";
import { locks, release } from "../../mem/lock.ts";
import { bump, bumpFloat, debug, get, self, set } from "../../mem/memory.ts";
import { RACE, race } from "../../mem/race.ts";
import { at, NONE, type None } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import type { Closure } from "../../values/code.ts";
import { repeated } from "../../values/specialize.ts";
import type { Body } from "../../values/suspension.ts";
import { ENTER, outcome, type Site, SUSPENDED, sites, THROWN, unwound } from "../../values/suspension.ts";
import { G, P, RUNNABLE, RUNNING } from "../layout.ts";
import { pinTo } from "../queues/run-queue.ts";
import { proc, thread } from "../state.ts";
import { turn } from "./family.ts";
import { MAX_FRAME_WORDS, newResumer, type Resumer } from "./frame-code.ts";
import { changeStatus, endGoroutine } from "./goroutine.ts";
import { finishOperation, pending } from "./park.ts";
import { passTurn } from "./safepoint.ts";
import { popFrame, popWords, pushUnwound, siteCodes, topCount, topSite } from "./stack.ts";

declare module "../../mem/upcalls.ts" {
  interface Upcalls {
    /** Starts the call that `frameWords` describes. */
    enterFromWords(count: number): unknown;
  }
}

export function setCurrent(g: G | None): void {
  if (thread.isWatched) upcalls.watcher.switching(g);
  if (RACE) race.switching(g);
  thread.current = g;
  poke(at(proc, P.current), g);
}

/** For a goroutine that was taken from a queue. */
export function noteSwitch(g: G): void {
  if (get(g, G.lastProc) !== proc) {
    set(g, G.lastProc, proc);
    bumpFloat(proc, P.migrations, 1);
  }
  if (get(g, G.weight) !== 0) upcalls.watcher.started(g);
  bump(proc, P.switches, 1);
}

/** Runs a runnable goroutine. Unless it waited in an operation of the runtime, its top frame gets `first`. */
export function resume(g: G, first: unknown, firstThrew: boolean): void {
  changeStatus(g, RUNNABLE, RUNNING);
  if (RACE) race.running(g);
  setCurrent(g);
  thread.yieldCountdown = 0;
  let value = first;
  let threw = firstThrew;
  while (value !== SUSPENDED) {
    const waited = get(g, G.continuation) !== 0;
    if (!waited && get(g, G.top) === 0) {
      if (threw) upcalls.supervisor.panic(value, g);
      endGoroutine(g);
      setCurrent(NONE);
      return;
    }
    try {
      value = waited ? finishOperation(g) : resumeTopFrame(g, value, threw);
      threw = false;
    } catch (error) {
      checkUnwind(error);
      upcalls.supervisor.noteThrow(error, g);
      value = error;
      threw = true;
    }
  }
  suspend(g, NONE);
}

function resumeTopFrame(g: G, value: unknown, threw: boolean): unknown {
  const site = topSite(g);
  // The await would have been counted if its frame had stayed on the native stack.
  if (turn.family !== undefined && sites[site].pauses && !threw && --turn.awaitsLeft < 0) return passTurn(value);
  if (threw) outcome.value = value;
  const given = threw ? THROWN : value;
  const code = siteCodes.at(site);
  const count = topCount(g);
  if (code.resume === undefined || code.count !== count) return resumeAnyFrame(g, given);
  popWords(g, count);
  return code.resume(given);
}

function resumeAnyFrame(g: G, given: unknown): unknown {
  const number = topSite(g);
  const count = topCount(g);
  if (number === ENTER && count >= 0 && count <= MAX_FRAME_WORDS) {
    popWords(g, count);
    return upcalls.enterFromWords(count);
  }
  const site = sites[number];
  const code = siteCodes.at(number);
  if (count >= 0 && site.body !== undefined && code.isDue(count)) {
    popWords(g, count);
    code.resume = resumerFor(site, count);
    return code.resume(given);
  }
  const values = popFrame(g);
  const body = site.body ?? ((values[0] as Closure).body as Body);
  return body(-site.index, values, given);
}

/** The array starts as one of any values. From one of doubles, a loop's counter would come back as a double. */
function resumerFor({ body, index }: Site, count: number): Resumer {
  const stores = repeated(count, (i) => `values[${i}] = v${i};`);
  const blank = repeated(count, () => "blank", ", ");
  return newResumer(
    count,
    { body, blank: undefined },
    `const values = [${blank}]; ${stores} return body(${-index}, values, given);`,
  );
}

/** The native stack can overflow anywhere, also in the middle of the runtime's own work. */
export function checkUnwind(error: unknown): void {
  if (locks.held === 0 && unwound.count === 0) return;
  fatal("an exception interrupted the runtime", error instanceof Error ? `${error.stack}` : String(error));
}

/** Puts away a goroutine that has unwound, and makes `next` the current one. */
export function suspend(g: G, next: G | None): void {
  const { action, argument, lock } = pending;
  if (lock === NONE) pending.argument = undefined;
  else pending.lock = NONE;
  pushUnwound(g);
  if (turn.family !== undefined && get(g, G.pin) === 0) pinToFamily(g);
  changeStatus(g, RUNNING, pending.status);
  setCurrent(next);
  if (lock === NONE) action(g, argument);
  else release(lock);
}

function pinToFamily(g: G): void {
  pinTo(g, self);
  if (turn.isInterrupted) return;
  bumpFloat(proc, P.pins, 1);
  if (debug.pintrace !== 0) upcalls.supervisor.pinnedByCalls(g);
}
