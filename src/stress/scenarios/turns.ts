// Goroutines make calls without await, which are preempted at random. No call may run in the middle of a sibling's turn.

import { Chan, gosched, Slice, sleep } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

const CALLS = 3;

async function pause(chan: Chan<number>): Promise<void> {
  const kind = below(5);
  if (kind === 0) await null;
  else if (kind === 1) await gosched();
  else if (kind === 2) await sleep(0.1);
  else if (kind === 3) await new Promise((resolve) => setImmediate(resolve));
  else await chan.send(0);
}

async function deposit(balance: Slice<number>, chan: Chan<number>): Promise<void> {
  for (let i = 0; i < 2; i++) {
    await pause(chan);
    const before = balance.get(0);
    for (let steps = below(40); steps > 0; steps--) check(balance.get(0) === before, "a turn has been interrupted");
    balance.set(0, before + 1);
  }
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const chan = new Chan<number>(4 * (CALLS + 1));
    await inParallel(4, async () => {
      const balance = Slice.i32(1);
      const calls = Array.from({ length: CALLS }, () => deposit(balance, chan));
      await deposit(balance, chan);
      await Promise.all(calls);
      check(balance.get(0) === 2 * (CALLS + 1), "a deposit is lost");
    });
  });
}
