// Background goroutines park and resume while foreground work comes and goes, and Ps go idle.

import { AtomicInt, backgroundYield, Chan, go, gosched, maxProcs, sleep } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

const BURSTS = 4;

async function request(served: AtomicInt): Promise<void> {
  for (let i = below(8); i > 0; i--) served.load();
  served.add(1);
}

async function foreground(served: AtomicInt): Promise<void> {
  let started = 0;
  for (let burst = 0; burst < BURSTS; burst++) {
    for (let size = 1 + below(below(4) === 0 ? 8 : 3); size > 0; size--, started++) go(request, served);
    if (below(3) === 0) await sleep(0.05);
    else if (below(2) === 0) await gosched();
    else await backgroundYield();
  }
  while (served.load() < started) await gosched();
  check(served.load() === started, "a request was served twice");
}

async function background(served: AtomicInt): Promise<void> {
  for (let i = 3 + below(12); i > 0; i--) {
    await backgroundYield(below(4) === 0 ? 0.1 : undefined);
    served.load();
  }
}

/** It goes on until its own request has been served, for which its P may have to make way. */
async function insist(): Promise<void> {
  const served = new AtomicInt();
  await backgroundYield();
  go(request, served);
  while (served.load() === 0) await backgroundYield();
}

/** A P that has such a goroutine goes idle without spinning first. */
async function awaitPromise(done: Chan<void>): Promise<void> {
  await Promise.all([done.recv()]);
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const served = new AtomicInt();
    const done = new Chan<void>();
    for (let i = below(4); i > 0; i--) go(awaitPromise, done);
    await inParallel(1 + (await maxProcs()) - below(2), async (i) => await (i === 0 ? foreground : background)(served));
    done.close();
    if (below(2) === 0) await inParallel(await maxProcs(), insist);
  });
}
