// bgq: the goroutines that have made way for foreground work. It is one queue in order of arrival,
// under sched.lock, and `runqsize` does not count it. A pinned goroutine waits in a list of its own
// P instead, with a ticket that keeps its place in the order.

import { load, peek, poke } from "../mem/atomics.ts";
import { lock, unlock } from "../mem/lock.ts";
import { get, increase, read, set } from "../mem/memory.ts";
import { at, NONE, type None } from "../mem/struct.ts";
import { changeStatus } from "./goroutine.ts";
import { G, P, RUNNABLE, sched, WAITING } from "./layout.ts";
import { append, shift } from "./list.ts";
import { mayResume, observed } from "./policy.ts";
import { proc, thread } from "./state.ts";
import { wakeP } from "./wake.ts";

const PINNED = at(proc, P.backgroundHead);

export function pushBackground(g: G): void {
  lock(sched.lock);
  increase(sched.bgqTickets, 1);
  set(g, G.ticket, read(sched.bgqTickets));
  append(get(g, G.pin) === 0 ? sched.bgqHead : PINNED, g);
  poke(sched.bgqsize, read(sched.bgqsize) + 1);
  unlock(sched.lock);
}

/** Whether a parked goroutine could run on this P. Exact with sched.lock held. */
export function hasBackground(): boolean {
  return (!thread.retired && peek(sched.bgqHead) !== NONE) || hasPinnedBackground();
}

export function hasPinnedBackground(): boolean {
  return read(PINNED) !== NONE;
}

/** Takes the oldest background goroutine, if the policy lets one run. */
export function resumeBackground(): G | None {
  // A stale zero is harmless: goIdle looks again under the lock.
  if (peek(sched.bgqsize) === 0 || !hasBackground() || !mayResume()) return NONE;
  lock(sched.lock);
  const g = hasBackground() ? shiftOldest() : NONE;
  unlock(sched.lock);
  if (g !== NONE) changeStatus(g, WAITING, RUNNABLE);
  return g;
}

function shiftOldest(): G {
  const shared = thread.retired ? NONE : read(sched.bgqHead);
  const pinned = read(PINNED);
  const takePinned = shared === NONE || (pinned !== NONE && ((get(pinned, G.ticket) - get(shared, G.ticket)) | 0) < 0);
  poke(sched.bgqsize, read(sched.bgqsize) - 1);
  return shift(takePinned ? PINNED : sched.bgqHead);
}

/** Whether bgq has a goroutine that an idle P would be allowed to run, once it was woken. */
export function hasBackgroundForIdleP(): boolean {
  if (load(sched.bgqHead) === NONE || load(sched.npidle) === 0) return false;
  observed.supposeWoken = 1;
  const allowed = mayResume();
  observed.supposeWoken = 0;
  return allowed;
}

/** Called by a P that leaves goroutines on bgq. */
export function offerBackground(): void {
  if (hasBackgroundForIdleP()) wakeP();
}
