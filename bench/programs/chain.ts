import { Chan, go } from "gort";

async function relay(from: Chan<number>, to: Chan<number>): Promise<void> {
  await to.send(((await from.recv()) as number) + 1);
}

/** All the goroutines are alive at once, each waiting on a channel of its own. */
export async function run(goroutines: number): Promise<number> {
  const head = new Chan<number>();
  let tail = head;
  for (let i = 0; i < goroutines; i++) {
    const next = new Chan<number>();
    go(relay, tail, next);
    tail = next;
  }
  await head.send(0);
  return (await tail.recv()) as number;
}
