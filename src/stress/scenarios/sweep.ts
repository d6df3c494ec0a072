// Goroutines allocate from spans that other Ps are sweeping, with finalizers on some of the garbage.

import { AtomicInt, Slice, setFinalizer, sleep } from "gort";
import { gc } from "gort/debug";
import { check, churn, inParallel, repeat } from "./common.ts";

async function abandon(finalized: AtomicInt): Promise<void> {
  const garbage = Slice.i32(1);
  garbage.set(0, 7);
  setFinalizer(garbage, (object) => finalized.add(object.get(0)));
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const finalized = new AtomicInt();
    await abandon(finalized);
    await inParallel(3, async () => await churn(8, 12_000));
    for (let tries = 0; finalized.load() === 0; tries++) {
      if (tries % 20 === 1) await gc();
      await sleep(1);
    }
    check(finalized.load() === 7, "a finalizer has run twice, or on a freed object");
  });
}
