import { AtomicInt, Chan, go, WaitGroup } from "gort";

/** All the goroutines wait on one channel, and are then served one by one. */
export async function run(waiters: number): Promise<number> {
  const tickets = new Chan<number>();
  const started = new WaitGroup();
  const finished = new WaitGroup();
  const served = new AtomicInt();
  started.add(waiters);
  finished.add(waiters);
  for (let i = 0; i < waiters; i++) {
    go(async () => {
      started.done();
      served.add((await tickets.recv()) as number);
      finished.done();
    });
  }
  await started.wait();
  for (let i = 0; i < waiters; i++) await tickets.send(1);
  await finished.wait();
  return served.load();
}
