// Work comes while a P spins, so nobody is woken for it, and that P then turns to something else. It must hand on the search.

import { AtomicInt, backgroundYield, Chan, go, lockThread, maxProcs, Slice } from "gort";
import { below, inParallel, repeat } from "./common.ts";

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

/** A cycle ends, and the spinning P finds a goroutine, or is retired, before it finds the spans to sweep. */
async function sweeping(on: AtomicInt): Promise<void> {
  const procs = await maxProcs();
  if (below(4) === 0) await maxProcs(1 + below(procs));
  for (let i = 0; i < 24; i++) {
    go(spin, Slice.bytes(512).length >> below(10), on);
    await spin(below(48), on);
  }
  await maxProcs(procs);
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => await [background, pinned, sweeping][below(3)](new AtomicInt()));
}
