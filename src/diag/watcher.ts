// What a P records of its goroutines' comings and goings. With nothing switched on, it only times a
// few of their waits in a run queue.

import { releaseSpans } from "../heap/allocate.ts";
import { setRef } from "../heap/barrier.ts";
import { sampling } from "../heap/sampling.ts";
import { load } from "../mem/atomics.ts";
import { now } from "../mem/clock.ts";
import { MAX_PROCS, REGION, WORD_BYTES } from "../mem/layout.ts";
import { get, getFloat, self, set, setFloat } from "../mem/memory.ts";
import { randomBelow } from "../mem/random.ts";
import { EVENT, ownEvents, tracing } from "../mem/records/events.ts";
import { countDuration, type Histogram, histogram, sumHistograms } from "../mem/records/histogram.ts";
import { TIMING_THINS_BY } from "../mem/sizes.ts";
import { NONE, type None, struct, table } from "../mem/struct.ts";
import { G, WAITING } from "../sched/layout.ts";
import { stackPlaces } from "../sched/running/stack.ts";
import { eachThread, thread, type Watcher } from "../sched/state.ts";
import { WAIT_REASONS } from "../sched/wait-reasons.ts";
import { encodeString } from "../values/strings.ts";
import { bucketFor } from "./buckets.ts";
import { BY_SCHEDULER, watch } from "./layout.ts";
import { stopIfAsked } from "./local-report.ts";
import { currentFrames, savedFrames } from "./stacks/call-stack.ts";
import { frameAt } from "./stacks/catalog.ts";
import { describeAncestors } from "./stacks/traceback.ts";

const Latencies = struct("latencies", { counts: histogram });
const latenciesOf = table(Latencies.layout, REGION.latencies, MAX_PROCS);

/** Reading the clock twice costs as much as a switch, so a busy P times only one wait in this many. */
const MAX_WEIGHT = 256;
/** `G.waker` is zero, or one more than the number of the P that woke it at `G.since`; or this, if it blocked then. */
const BLOCKED = -1;
const CONTENDS = WAIT_REASONS.map((reason) => /^(chan|select$|sync\.|semacquire|barrier|task)/.test(reason));
const IS_MUTEX = WAIT_REASONS.map((reason) => reason.includes("Mutex"));

const rates = { blockNs: 0, mutex: 0 };
const timed = { count: 0, weight: 1 };

function refresh(): void {
  tracing.isOn = load(watch.tracing) !== 0;
  rates.blockNs = load(watch.blockRateNs);
  rates.mutex = load(watch.mutexFraction);
  thread.isWatched = tracing.isOn || rates.blockNs > 0 || rates.mutex > 0;
  thread.untilWatched = 0;
  if (tracing.isOn && thread.current !== NONE && ownEvents.open[0] === 0) openRun(thread.current, now());
  if (!tracing.isOn) ownEvents.open[0] = 0;

  const distance = load(watch.samplesHeap) === 0 ? 0 : load(watch.memProfileRate) / WORD_BYTES;
  if (distance !== sampling.words) releaseSpans(); // Their runs were cut for the old rate.
  sampling.words = distance;
}

function runnable(g: G): void {
  const time = now();
  if (get(g, G.waker) === BLOCKED) recordContention(g, 1e6 * (time - getFloat(g, G.since)));
  setFloat(g, G.since, time);
  set(g, G.waker, tracing.isOn ? self + 1 + (thread.current === NONE ? BY_SCHEDULER : 0) : 0);
  set(g, G.weight, timed.weight);
  timed.weight = thread.isWatched ? 1 : Math.min(MAX_WEIGHT, 1 + Math.floor(timed.count++ * TIMING_THINS_BY));
  thread.untilWatched = timed.weight - 1;
}

function started(g: G): void {
  countDuration(latenciesOf(self), now() - getFloat(g, G.since), get(g, G.weight));
  set(g, G.weight, 0);
}

function add(bucket: Float64Array, weight: number, delayNs: number): void {
  bucket[0] += weight;
  bucket[1] += weight * delayNs;
}

/** As in Go, the block profile blames the goroutine that waited, and the mutex profile the one that unlocks. */
function recordContention(g: G, delayNs: number): void {
  const reason = get(g, G.waitReason);
  const labels = { reason: WAIT_REASONS[reason] };
  if (rates.blockNs > 0 && delayNs > randomBelow(rates.blockNs))
    add(bucketFor("block", savedFrames(g), labels), Math.max(1, rates.blockNs / delayNs), delayNs);
  if (rates.mutex > 0 && IS_MUTEX[reason] && randomBelow(rates.mutex) === 0)
    add(bucketFor("mutex", currentFrames(), labels), rates.mutex, delayNs);
}

function switching(next: G | None): void {
  const last = thread.current;
  const time = now();
  if (
    last !== NONE &&
    get(last, G.status) === WAITING &&
    CONTENDS[get(last, G.waitReason)] &&
    getFloat(last, G.id) > 0
  ) {
    setFloat(last, G.since, time);
    set(last, G.waker, BLOCKED);
  } else if (last !== NONE) set(last, G.waker, 0);
  if (!tracing.isOn) return;
  const { open } = ownEvents;
  if (open[0] !== 0 && last !== NONE) {
    const why = get(last, G.status) === WAITING ? get(last, G.waitReason) : -get(last, G.status);
    ownEvents.put(EVENT.run, open[1], time, open[3], open[4], why, open[6], open[7]);
  }
  open[0] = 0;
  if (next !== NONE) openRun(next, time);
}

function openRun(g: G, time: number): void {
  const { open } = ownEvents;
  open[1] = time;
  open[3] = getFloat(g, G.id);
  open[4] = stackPlaces(g, 3).find((place) => frameAt(place) !== undefined) ?? 0;
  open[6] = Math.max(0, get(g, G.waker));
  open[7] = getFloat(g, G.since);
  open[0] = EVENT.run;
  set(g, G.waker, 0);
}

export const watcher: Watcher = {
  atSafepoint() {
    refresh();
    stopIfAsked();
  },
  refresh,
  runnable,
  started,
  switching,
  created: (g) => setRef(g, G.ancestors, encodeString(describeAncestors())),
};

export function latencyHistogram(): Histogram {
  return sumHistograms(eachThread(latenciesOf));
}
