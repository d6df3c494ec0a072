// Goroutines start goroutines while other Ps steal them. Each must run exactly once.

import { AtomicInt, go, gosched, lockThread, Slice, unlockThread, WaitGroup } from "gort";
import { below, check, repeat } from "./common.ts";

const GOROUTINES = 20;

async function visit(id: number, next: AtomicInt, runs: Slice<number>, group: WaitGroup): Promise<void> {
  runs.set(id, runs.get(id) + 1);
  for (let children = id === 0 ? 7 : below(4); children > 0; children--) {
    const child = next.add(1);
    if (child >= GOROUTINES) break;
    group.add(1);
    go(visit, child, next, runs, group);
  }
  if (below(4) === 0) lockThread();
  if (below(3) === 0) await gosched();
  unlockThread();
  group.done();
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const next = new AtomicInt();
    const runs = Slice.i32(GOROUTINES);
    const group = new WaitGroup();
    group.add(1);
    go(visit, 0, next, runs, group);
    await group.wait();
    for (let id = 0; id <= Math.min(next.load(), GOROUTINES - 1); id++)
      check(runs.get(id) === 1, "a goroutine has not run exactly once");
  });
}
