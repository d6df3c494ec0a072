// Work arrives just as Ps give up looking for it, from a goroutine that then keeps its own P busy.

import { AtomicInt, Chan, go, lockThread } from "gort";
import { below, check, repeat } from "./common.ts";

async function spin(turns: number, on: AtomicInt): Promise<void> {
  for (let i = 0; i < turns; i++) on.load();
}

async function echo(pins: boolean, requests: Chan<number>, served: AtomicInt): Promise<void> {
  if (pins) lockThread();
  for await (const n of requests) served.add(n);
}

async function count(served: AtomicInt): Promise<void> {
  served.add(1);
  await spin(below(16), served);
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const requests = new Chan<number>(below(2));
    const served = new AtomicInt();
    go(echo, below(2) === 0, requests, served);
    for (let i = 0; i < 8; i++) {
      await spin(below(2) === 0 ? 0 : below(24), served);
      if (below(4) === 0) await requests.send(1);
      else go(count, served);
    }
    while (served.load() < 8);
    requests.close();
    check(served.load() === 8, "a request was served twice");
  });
}
