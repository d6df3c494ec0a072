// Goroutines are preempted between making a promise that is rejected and awaiting it. None may count as unhandled.

import { AtomicInt, spawn } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

async function fail(): Promise<void> {
  await null;
  throw new Error("this rejection has a handler on its way");
}

async function compute(steps: AtomicInt): Promise<void> {
  await null;
  for (let left = below(60); left > 0; left--) steps.add(1);
}

async function isRejected(promise: Promise<void>): Promise<boolean> {
  try {
    await promise;
    return false;
  } catch {
    return true;
  }
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const steps = new AtomicInt();
    await inParallel(4, async () => {
      const kind = below(4);
      const promise = below(2) === 0 ? fail() : Promise.reject(new Error("so has this one"));
      if (kind === 0) await compute(steps);
      else if (kind === 1) await Promise.all([compute(steps), compute(steps)]);
      const wasRejected = kind === 2 ? await spawn(() => isRejected(promise)).join() : await isRejected(promise);
      check(wasRejected, "a rejection is lost");
    });
  });
}
