// Three ways to count on every P. Try `gort bench examples/counters.ts` and `gort lab scale examples/counters.ts`.

import { AtomicInt, type Benchmark, Slice } from "gort";

async function count(counter: AtomicInt, times: number) {
  for (let i = 0; i < times; i++) counter.add(1);
}

/** Every P wants the same word. */
export async function benchCommon(_n: number, b: Benchmark) {
  const counter = new AtomicInt();
  await b.runParallel(async (times) => await count(counter, times));
}

/** Each P allocates from pages of its own, so these counters lie far apart. */
export async function benchPrivate(_n: number, b: Benchmark) {
  await b.runParallel(async (times) => await count(new AtomicInt(), times));
}

/** Counters that are made one after another are neighbours, eight to a cache line. */
export async function benchNeighbours(_n: number, b: Benchmark) {
  const counters = new Slice<AtomicInt>();
  for (let i = 0; i < b.procs; i++) counters.push(new AtomicInt());
  b.resetTimer();
  await b.runParallel(async (times, worker) => await count(counters.get(worker), times));
}
