// Timers that hardly ever fire. Twin: go/deadlines.go.

import { after, Chan, Context, go, select, WaitGroup } from "gort";

export async function timeouts(count: number): Promise<number> {
  const values = new Chan<number>(16);
  go(async () => {
    for (let i = 0; i < count; i++) await values.send(i & 3);
  });
  let sum = 0;
  for (let i = 0; i < count; i++) {
    const got = await select({ value: values, late: after(60_000) });
    if (got.case === "value") sum += got.value as number;
  }
  return sum;
}

const WORKERS = 4;

export async function contexts(count: number): Promise<number> {
  const root = new Context();
  const group = new WaitGroup();
  group.add(WORKERS);
  for (let first = 0; first < WORKERS; first++) {
    go(async () => {
      for (let i = first; i < count; i += WORKERS) {
        const child = new Context({ parent: root, timeoutMs: 5000 });
        child.cancel();
        await child.done.recv();
      }
      group.done();
    });
  }
  await group.wait();
  return count;
}
