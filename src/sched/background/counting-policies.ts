// The built-in policies that keep books, so that one read tells whether any P's queue has work.
//
// The two lazy ones promise less than an exact count: a queue with work is always marked, and an empty one may be.
// The owner puts and then loads the mark. Whoever clears a mark then looks at the queue again. Both are ordered, so
// one of them sees the other.

import { type Counters, definePolicy, type SchedView } from "./policy-types.ts";

function makesWay(sched: SchedView, counted: boolean): boolean {
  return sched.pinnedWork || (sched.npidle === 0 && (counted || sched.runqsize > 0 || sched.externalWork));
}

function sumOverProcs(sched: SchedView, each: (p: number) => number): number {
  let sum = 0;
  for (let p = 0; p < sched.threads; p++) sum = (sum + each(p)) | 0;
  return sum;
}

export const nonemptyCount = definePolicy({
  name: "nonempty-count",
  counters: ["npWithNonEmptyRunQ"],
  onRunqNonEmpty: (counters) => void counters.npWithNonEmptyRunQ.add(1),
  onRunqEmpty: (counters) => void counters.npWithNonEmptyRunQ.add(-1),
  shouldYield: (sched, counters) => makesWay(sched, counters.npWithNonEmptyRunQ.peek() > 0),
  invariant(sched, counters) {
    const nonEmpty = sumOverProcs(sched, (p) => Math.min(1, sched.runqLength(p)));
    const counted = counters.npWithNonEmptyRunQ.load();
    if (counted !== nonEmpty) throw new Error(`npWithNonEmptyRunQ is ${counted}, but ${nonEmpty} run queues have work`);
  },
});

export const runnableCount = definePolicy({
  name: "runnable-count",
  counters: ["runnable"],
  onRunnable: (counters, delta) => void counters.runnable.add(delta),
  shouldYield: (sched, counters) =>
    sched.pinnedWork || (sched.npidle === 0 && (counters.runnable.peek() > 0 || sched.externalWork)),
  invariant(sched, counters) {
    const queued = sched.runqsize + sumOverProcs(sched, (p) => sched.runqLength(p));
    const counted = counters.runnable.load();
    if (counted !== queued) throw new Error(`runnable is ${counted}, but the run queues hold ${queued}`);
  },
});

function mark({ npWithNonEmptyRunQ, marked }: Counters<"npWithNonEmptyRunQ", "marked">, p: number): void {
  if (marked[p].exchange(1) === 0) npWithNonEmptyRunQ.add(1);
}

export const lazyCount = definePolicy({
  name: "lazy-count",
  counters: ["npWithNonEmptyRunQ"],
  perP: ["marked"],
  onPut(sched, counters) {
    if (counters.marked[sched.self].load() === 0) mark(counters, sched.self);
  },
  onIdle(sched, counters) {
    const { npWithNonEmptyRunQ, marked } = counters;
    // A stale peek leaves a mark for the next P that runs dry.
    for (let p = 0; p < sched.threads && npWithNonEmptyRunQ.peek() > 0; p++) {
      if (marked[p].peek() === 0 || !sched.isRunqEmpty(p) || marked[p].exchange(0) === 0) continue;
      npWithNonEmptyRunQ.add(-1);
      if (!sched.isRunqEmpty(p)) mark(counters, p);
    }
  },
  shouldYield: (sched, counters) => makesWay(sched, counters.npWithNonEmptyRunQ.peek() > 0),
  invariant(sched, { npWithNonEmptyRunQ, marked }) {
    for (let p = 0; p < sched.threads; p++)
      if (marked[p].load() === 0 && sched.runqLength(p) > 0) throw new Error(`P${p} has work, and is not counted`);
    const [counted, marks] = [npWithNonEmptyRunQ.load(), sumOverProcs(sched, (p) => marked[p].load())];
    if (counted !== marks) throw new Error(`npWithNonEmptyRunQ is ${counted}, but ${marks} Ps are marked`);
  },
});

/** Ps whose numbers differ by 32 share a bit. */
function bitOf(p: number): number {
  return 1 << (p & 31);
}

function bitsWithWork(sched: SchedView, among: number): number {
  let bits = 0;
  for (let p = 0; p < sched.threads; p++) if ((among & bitOf(p)) !== 0 && !sched.isRunqEmpty(p)) bits |= bitOf(p);
  return bits;
}

export const bitMask = definePolicy({
  name: "bit-mask",
  counters: ["nonEmptyMask"],
  onPut(sched, { nonEmptyMask }) {
    if ((nonEmptyMask.load() & bitOf(sched.self)) === 0) nonEmptyMask.or(bitOf(sched.self));
  },
  onIdle(sched, { nonEmptyMask }) {
    const marked = nonEmptyMask.peek();
    const emptied = marked === 0 ? 0 : marked & ~bitsWithWork(sched, marked);
    if (emptied === 0) return;
    nonEmptyMask.and(~emptied);
    const refilled = bitsWithWork(sched, emptied);
    if (refilled !== 0) nonEmptyMask.or(refilled);
  },
  shouldYield: (sched, { nonEmptyMask }) => makesWay(sched, nonEmptyMask.peek() !== 0),
  invariant(sched, { nonEmptyMask }) {
    for (let p = 0; p < sched.threads; p++)
      if ((nonEmptyMask.load() & bitOf(p)) === 0 && sched.runqLength(p) > 0)
        throw new Error(`P${p} has work, and its bit is clear`);
  },
});

/** A thief books its theft in its own shard. So each shard has one writer and needs no atomic, and only the sum means anything. */
function book(sched: SchedView, { queued }: Counters<never, "queued">, delta: number): void {
  const shard = queued[sched.self];
  shard.poke((shard.peek() + delta) | 0);
}

function sumOfShards(sched: SchedView, { queued }: Counters<never, "queued">): number {
  return sumOverProcs(sched, (p) => queued[p].peek());
}

export const shardedCount = definePolicy<never, "queued">({
  name: "sharded-count",
  perP: ["queued"],
  restsWhenQuiet: true,
  onPut: (sched, counters, count) => book(sched, counters, count),
  onTake: (sched, counters, count) => book(sched, counters, -count),
  onSteal: (sched, counters, count) => book(sched, counters, -count),
  shouldYield: (sched, counters) => makesWay(sched, sched.npidle === 0 && sumOfShards(sched, counters) > 0),
  invariant(sched, counters) {
    const [counted, queued] = [sumOfShards(sched, counters), sumOverProcs(sched, (p) => sched.runqLength(p))];
    if (counted !== queued) throw new Error(`the shards add up to ${counted}, but the Ps' queues hold ${queued}`);
  },
});
