// For plain-loops.cases.ts: loops in another module.

import { Shared, Slice } from "gort";
import { readMemStats } from "gort/debug";

export class Box extends Shared {
  constructor(public value: number) {
    super();
  }

  plus(other: Box, ..._ignored: unknown[]) {
    return this.value + other.value;
  }

  afterChurn() {
    churn();
    return this.value;
  }
}

/** Allocates until three cycles have ended, or it has taken its turns. Returns whether they have. */
export function collects(turns = 200) {
  const until = readMemStats().numGC + 3;
  for (let i = 0; i < turns && readMemStats().numGC < until; i++) Slice.bytes(65536);
  return readMemStats().numGC >= until;
}

export function churn<T>(result?: T) {
  if (!collects(3000)) throw new Error("no cycle has ended during the call");
  return result as T;
}

export default function (box: Box) {
  return churn() ?? box.value;
}

export function times(count: number, body: () => void) {
  for (let i = 0; i < count; i++) body();
}

export class Runner {
  constructor(private readonly job: () => number) {}

  perform() {
    return this.job();
  }
}
