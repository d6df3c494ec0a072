// The number of Ps changes under goroutines that are queued, asleep, pinned and in the background.

import { AtomicInt, backgroundYield, gosched, lockThread, maxProcs, procId, sleep } from "gort";
import { gc } from "gort/debug";
import { below, check, inParallel, repeat } from "./common.ts";

const WORKERS = 4;
const TURNS = 4;

async function work(turns: AtomicInt, bound: AtomicInt): Promise<void> {
  const pins = below(3) === 0;
  if (pins) lockThread();
  const home = procId();
  for (let i = 0; i < TURNS; i++) {
    const kind = below(12);
    if (kind === 0) await gc();
    else if (kind < 5) await gosched();
    else if (kind < 9) await sleep(0.1);
    else await backgroundYield();
    check(!pins || procId() === home, "a locked goroutine has moved");
    check(pins || procId() < bound.load(), "a goroutine runs on a P that maxProcs has taken away");
    turns.add(1);
  }
}

/** `bound` is never less than the number of Ps. */
async function resize(most: number, bound: AtomicInt): Promise<void> {
  const count = 1 + below(most);
  bound.store(most);
  await maxProcs(count);
  bound.store(count);
}

export async function main(rounds: string): Promise<void> {
  const most = Math.min(64, (await maxProcs()) + 1);
  await repeat(rounds, async () => {
    const turns = new AtomicInt();
    const bound = new AtomicInt(most);
    await inParallel(WORKERS + 1, async (i) => {
      if (i < WORKERS) await work(turns, bound);
      else for (let changes = 0; changes < 3; changes++) await resize(most, bound);
    });
    check(turns.load() === WORKERS * TURNS, "a turn is lost");
  });
}
