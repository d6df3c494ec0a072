// Work comes while a P spins, so nobody is woken for it, and that P then turns to something else. It must hand on the search.

import { AtomicInt, backgroundYield, Chan, go, lockThread, maxProcs, Slice } from "gort";
import { readGCStats } from "gort/debug";
import { below, inParallel, repeat } from "./common.ts";

const FIRST_GOAL_BYTES = 4 << 20;
/** More than a P sweeps at once. */
const SPANS = 64;
/** A cycle need not come at all: GOGC may be off. */
const MAX_TURNS = 100;

async function spin(turns: number, on: AtomicInt): Promise<void> {
  for (let i = 0; i < turns; i++) on.load();
}

/** A goroutine parks, and its P goes on with another. */
async function background(on: AtomicInt): Promise<void> {
  for (let i = 0; i < 12; i++) {
    go(spin, 4 + below(12), on);
    await backgroundYield();
    await spin(below(24), on);
  }
}

/** The spinning P gets a goroutine that is pinned to it. */
async function pinned(on: AtomicInt): Promise<void> {
  const calls = new Chan<null>(1);
  await inParallel(2, async (i) => {
    if (i === 0) {
      lockThread();
      for await (const _ of calls) await spin(8, on);
      return;
    }
    for (let i = 0; i < 12; i++) {
      await spin(below(32), on);
      await calls.send(null);
      go(spin, 0, on);
    }
    calls.close();
  });
}

/** A cycle ends, which wakes one P to sweep. */
async function sweeping(on: AtomicInt): Promise<void> {
  const procs = await maxProcs();
  if (below(4) === 0) await maxProcs(1 + below(procs));
  const before = readGCStats().numGC;
  for (let i = 0; i < SPANS; i++) Slice.bytes(FIRST_GOAL_BYTES / SPANS);
  for (let turns = 0; turns < MAX_TURNS && readGCStats().numGC === before; turns++) {
    if (below(8) === 0) go(spin, below(64), on);
    await spin(below(96), on);
  }
  await spin(256, on);
  await maxProcs(procs);
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => await [background, pinned, sweeping][below(3)](new AtomicInt()));
}
