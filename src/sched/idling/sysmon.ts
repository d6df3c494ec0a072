// The system monitor has a thread of its own. It ends time slices, reminds busy Ps of their event
// loops, and sleeps while every P does.

import { fetchAdd, fetchOr, peek } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { lock, unlock } from "../../mem/lock.ts";
import { debug, read, write } from "../../mem/memory.ts";
import { clearNote, sleepOnNote } from "../../mem/note.ts";
import { OBSERVED } from "../../mem/observer.ts";
import { at } from "../../mem/struct.ts";
import { P, procAt, REQUEST, STATUS, sched } from "../layout.ts";
import { threadCount } from "../state.ts";
import { SerialAccount } from "./serial.ts";
import { wakeSpinner } from "./wake.ts";

const SLICE_MS = 10;
const TICK_MS = 5;
/** How often a busy P turns its event loop: usually, and while it has I/O or native timers. */
const TURN_MS = 10;
const TURN_WITH_IO_MS = 1;

/** Something that sysmon does now and then. It returns when it next wants to be called. */
export type Duty = (time: number) => number;

interface Observation {
  tick: number;
  since: number;
  lastTurn: number;
  wasWaking: boolean;
  serial: SerialAccount;
}

// What sysmon peeks at only decides when it asks, and a request that was not needed does no harm.
function observe(p: P, seen: Observation, time: number): number {
  const status = peek(at(p, P.status));
  const tick = peek(at(p, P.tick));
  if (status === STATUS.waking && seen.wasWaking && tick === seen.tick) replaceSpinner();
  seen.wasWaking = status === STATUS.waking;
  if (status !== STATUS.running || tick !== seen.tick) {
    seen.tick = tick;
    seen.since = time;
  }
  if (!OBSERVED && debug.forcemigrate === 0) seen.serial.look(time);
  if (status !== STATUS.running) return TICK_MS;
  const hasIO = peek(at(p, P.hasNativeWork)) !== 0;
  let requests = time - seen.since >= SLICE_MS ? REQUEST.preempt : 0;
  if (hasIO || time - seen.lastTurn >= TURN_MS) {
    requests |= REQUEST.turn;
    seen.lastTurn = time;
  }
  if (requests !== 0) fetchOr(at(p, P.requests), requests);
  return hasIO ? TURN_WITH_IO_MS : TICK_MS;
}

/** A P that is woken inside a long callback counts as spinning, and so keeps others from being woken. */
function replaceSpinner(): void {
  fetchAdd(sched.nmspinning, 1);
  wakeSpinner();
}

export function monitor(duties: Duty[]): never {
  const observations: Observation[] = [];
  for (;;) {
    const time = now();
    let pause = TICK_MS;
    for (let i = 0; i < threadCount(); i++) {
      observations[i] ??= {
        tick: -1,
        since: time,
        lastTurn: time,
        wasWaking: false,
        serial: new SerialAccount(procAt(i), time),
      };
      pause = Math.min(pause, observe(procAt(i), observations[i], time));
    }
    clearNote(sched.sysmonNote); // Whoever has work for a duty wakes it afterwards.
    const nextDuty = Math.min(...duties.map((duty) => duty(time)));
    const sleepsLong = peek(sched.asleep) === threadCount() && announceSleep();
    sleepOnNote(sched.sysmonNote, Math.min(sleepsLong ? Infinity : pause, nextDuty - now()));
    if (sleepsLong) observations.length = 0;
  }
}

function announceSleep(): boolean {
  lock(sched.lock);
  const allAsleep = read(sched.asleep) === threadCount();
  if (allAsleep) write(sched.sysmonAsleep, 1);
  unlock(sched.lock);
  return allAsleep;
}
