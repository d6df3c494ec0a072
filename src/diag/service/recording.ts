// While anything listens, the Ps record events. Their rings are emptied every few milliseconds, and the counters are read then.

import { collector } from "../../gc/state.ts";
import { liveWords } from "../../heap/state.ts";
import { load, peek, peekFloat, store } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { control } from "../../mem/control.ts";
import { WORD_BYTES } from "../../mem/layout.ts";
import { EventRing } from "../../mem/records/events.ts";
import { counterValues } from "../../sched/background/policy-counters.ts";
import { requestOfAll } from "../../sched/idling/wake.ts";
import { procAt, REQUEST, sched } from "../../sched/layout.ts";
import { peekRunqLength } from "../../sched/queues/ring.ts";
import { eachThread, threadCount } from "../../sched/state.ts";
import { watch } from "../layout.ts";

const DRAIN_EVERY_MS = 2;

export interface Listener {
  /** `event` is valid only during the call. */
  event(proc: number, event: Float64Array): void;
  count(name: string, value: number, time: number): void;
  dropped(proc: number, events: number, time: number): void;
}

const listeners = new Set<Listener>();
const rings: { ring: EventRing; dropped: number }[] = [];
let timer: NodeJS.Timeout | undefined;

function readCounters(): [name: string, value: number][] {
  return [
    ["runqsize", peek(sched.runqsize)],
    ["bgqsize", peek(sched.bgqsize)],
    ["npidle", peek(sched.npidle)],
    ...eachThread((i): [string, number] => [`run queue of P${i}`, peekRunqLength(procAt(i))]),
    ["heap bytes", peek(liveWords(load(collector.completed))) * WORD_BYTES],
    ["heap goal bytes", peekFloat(collector.goal)],
    ...counterValues().map(([name, value]): [string, number] => [`policy ${name}`, value]),
  ];
}

export function drain(): void {
  while (rings.length < threadCount()) rings.push({ ring: new EventRing(rings.length), dropped: 0 });
  const time = now();
  for (const [name, value] of readCounters()) for (const listener of listeners) listener.count(name, value, time);
  for (const [proc, entry] of rings.entries()) {
    entry.ring.drain((event) => {
      for (const listener of listeners) listener.event(proc, event);
    });
    const events = entry.ring.dropped - entry.dropped;
    entry.dropped += events;
    for (const listener of events > 0 ? listeners : []) listener.dropped(proc, events, now());
  }
}

/** By P: the run that has not ended yet. */
export function openRuns(): number[][] {
  return rings.map(({ ring }) => [...ring.open]);
}

function switchTracing(isOn: boolean): void {
  store(watch.tracing, Number(isOn));
  // A P that has crashed may hold the scheduler's lock.
  if (load(control.ending) === 0) requestOfAll(REQUEST.watch);
}

export function listen(listener: Listener): void {
  drain(); // What is there belongs to others.
  listeners.add(listener);
  drain();
  if (listeners.size > 1) return;
  timer = setInterval(drain, DRAIN_EVERY_MS);
  switchTracing(true);
}

export function stopListening(listener: Listener): void {
  if (!listeners.delete(listener) || listeners.size > 0) return;
  clearInterval(timer);
  switchTracing(false);
}
