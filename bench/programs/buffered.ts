import { Chan, go, WaitGroup } from "gort";

const PAIRS = 4;

export async function run(items: number): Promise<number> {
  const queue = new Chan<number>(128);
  const sums = new Chan<number>();
  const producers = new WaitGroup();
  producers.add(PAIRS);
  for (let first = 0; first < PAIRS; first++) {
    go(async () => {
      for (let item = first; item < items; item += PAIRS) await queue.send(item);
      producers.done();
    });
    go(async () => {
      let sum = 0;
      for await (const item of queue) sum += item;
      await sums.send(sum);
    });
  }
  await producers.wait();
  queue.close();
  let total = 0;
  for (let i = 0; i < PAIRS; i++) total += (await sums.recv()) as number;
  return total;
}
