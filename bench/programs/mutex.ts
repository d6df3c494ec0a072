import { go, Mutex, WaitGroup } from "gort";

const GOROUTINES = 8;

export async function run(increments: number): Promise<number> {
  const mutex = new Mutex();
  const group = new WaitGroup();
  let total = 0;
  group.add(GOROUTINES);
  for (let first = 0; first < GOROUTINES; first++) {
    go(async () => {
      for (let i = first; i < increments; i += GOROUTINES) {
        await mutex.lock();
        total++;
        mutex.unlock();
      }
      group.done();
    });
  }
  await group.wait();
  return total;
}
