import { AtomicInt, go, WaitGroup } from "gort";

export async function run(goroutines: number): Promise<number> {
  const group = new WaitGroup();
  const odd = new AtomicInt();
  group.add(goroutines);
  for (let i = 0; i < goroutines; i++) {
    go(async () => {
      odd.add(i % 2);
      group.done();
    });
  }
  await group.wait();
  return odd.load();
}
