// The policy changes while goroutines fill the queues and cycles stop the world. Each policy's invariant must hold from its start.

import { backgroundYield, go, gosched, WaitGroup } from "gort";
import { gc, setYieldPolicy } from "gort/debug";
import { below, check, inParallel, repeat } from "./common.ts";

const POLICIES = ["nonempty-count", "runnable-count", "lazy-count", "bit-mask", "sharded-count", "patrol"];

async function change(): Promise<void> {
  const policy = POLICIES[below(POLICIES.length)];
  check((await setYieldPolicy(policy)) === policy, "another policy was installed");
}

async function keepQueuesBusy(): Promise<void> {
  const finished = new WaitGroup();
  for (let burst = 0; burst < 5; burst++) {
    for (let size = 1 + below(5); size > 0; size--) {
      finished.add(1);
      go(() => finished.done());
    }
    if (below(6) === 0) await gc();
    await (below(2) === 0 ? gosched() : backgroundYield());
  }
  await finished.wait();
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, () => inParallel(4, (i) => (i < 2 ? change() : keepQueuesBusy())));
}
