// Spinning, the list of idle Ps, and waking them.
//
// Whoever makes work first publishes it, and then wakes a P unless one is already spinning. A P that
// gives up first stops counting as spinning and joins the idle list, and then looks for work again.
// All of these steps are sequentially consistent, so at least one of the two sees the other.

import { cas, fetchAdd, fetchOr, load, poke } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { bumpFloat, get, getFloat, increase, read, self, set, write } from "../../mem/memory.ts";
import { wakeNote } from "../../mem/note.ts";
import { at, item, NONE } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { P, procAt, STATUS, sched } from "../layout.ts";
import { proc, thread, threadCount } from "../state.ts";

/** Wakes an idle P to look for work, unless some P is looking already. */
export function wakeP(): void {
  if (load(sched.nmspinning) === 0 && load(sched.npidle) !== 0 && cas(sched.nmspinning, 0, 1)) wakeSpinner();
}

/** The caller has already counted the P that this wakes as spinning. */
export function wakeSpinner(): void {
  lock(sched.lock);
  const count = read(sched.npidle);
  const p = count === 0 ? NONE : read(item(sched.idle, count - 1));
  if (p === NONE) fetchAdd(sched.nmspinning, -1);
  else markAwake(p, STATUS.waking);
  unlock(sched.lock);
  if (p !== NONE) wakeNote(at(p, P.note));
}

/** Wakes one particular P if it sleeps. The caller has published the reason. */
export function rouse(p: P): void {
  if (load(at(p, P.status)) === STATUS.running) return;
  lock(sched.lock);
  if (isAsleep(p)) markAwake(p, STATUS.running);
  unlock(sched.lock);
  wakeNote(at(p, P.note));
}

export function request(p: P, bits: number): void {
  fetchOr(at(p, P.requests), bits);
  rouse(p);
}

export function requestOfAll(bits: number): void {
  for (let i = 0; i < threadCount(); i++) request(procAt(i), bits);
}

function isAsleep(p: P): boolean {
  return get(p, P.status) === STATUS.idle || get(p, P.status) === STATUS.retiredIdle;
}

/** How long all the threads have slept, up to now. */
export function totalAsleepMs(): number {
  let total = 0;
  lock(sched.lock);
  const time = now();
  for (let i = 0; i < threadCount(); i++) total += getFloat(procAt(i), P.asleepMs) + (isAsleep(procAt(i)) ? time : 0);
  unlock(sched.lock);
  return total;
}

/** Called with sched.lock held. */
export function markAsleep(): void {
  if (!thread.retired) {
    const count = read(sched.npidle);
    write(item(sched.idle, count), proc);
    set(proc, P.idleIndex, count);
    poke(sched.npidle, count + 1);
  }
  poke(at(proc, P.status), thread.retired ? STATUS.retiredIdle : STATUS.idle);
  bumpFloat(proc, P.asleepMs, -now());
  increase(sched.asleep, 1);
  thread.idle = true;
}

/** Called with sched.lock held. */
function markAwake(p: P, status: number): void {
  if (get(p, P.status) === STATUS.idle) {
    const count = read(sched.npidle) - 1;
    const last = read(item(sched.idle, count)) as P;
    write(item(sched.idle, get(p, P.idleIndex)), last);
    set(last, P.idleIndex, get(p, P.idleIndex));
    poke(sched.npidle, count);
  }
  poke(at(p, P.status), status);
  bumpFloat(p, P.asleepMs, now());
  increase(sched.asleep, -1);
  increase(sched.quiet, -get(p, P.quiet));
  set(p, P.quiet, 0);
}

/** Ends this P's sleep, whether or not another thread has woken it. */
export function leaveIdle(): void {
  lock(sched.lock);
  if (isAsleep(proc)) markAwake(proc, STATUS.running);
  if (get(proc, P.status) === STATUS.waking) setSpinning(true);
  poke(at(proc, P.status), STATUS.running);
  if (read(sched.watcher) === self + 1) poke(sched.watcher, 0);
  const wakeSysmon = read(sched.sysmonAsleep) !== 0;
  write(sched.sysmonAsleep, 0);
  unlock(sched.lock);
  if (wakeSysmon) wakeNote(sched.sysmonNote);
  thread.idle = false;
  thread.timersUnwatched = true;
}

/** For callbacks of the event loop, which may run while the P counts as idle. */
export function ensureAwake(): void {
  if (!thread.idle) return;
  leaveIdle();
  upcalls.supervisor.resumeLoop();
}

export function setSpinning(spinning: boolean): void {
  thread.spinning = spinning;
  set(proc, P.spinning, spinning ? 1 : 0);
}
