import { AtomicInt, go, sleep, WaitGroup } from "gort";

export async function run(sleepers: number): Promise<number> {
  const group = new WaitGroup();
  const woken = new AtomicInt();
  group.add(sleepers);
  for (let i = 0; i < sleepers; i++) {
    go(async () => {
      await sleep(1 + (i % 5));
      woken.add(1);
      group.done();
    });
  }
  await group.wait();
  return woken.load();
}
