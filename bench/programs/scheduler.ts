import { backgroundYield, Chan, go, Mutex, Shared, sleep, WaitGroup } from "gort";

export async function pingPong(count: number): Promise<number> {
  const [ping, pong] = [new Chan<number>(), new Chan<number>()];
  go(async () => {
    for await (const n of ping) await pong.send(n + 1);
  });
  let n = 0;
  while (n < count) {
    await ping.send(n);
    n = (await pong.recv()) as number;
  }
  ping.close();
  return n;
}

async function inGoroutines(count: number, fn: () => Promise<void>): Promise<void> {
  const group = new WaitGroup();
  group.add(count);
  for (let i = 0; i < count; i++) {
    go(async () => {
      await fn();
      group.done();
    });
  }
  await group.wait();
}

export async function spawnAndFinish(count: number): Promise<number> {
  const group = new WaitGroup();
  group.add(count);
  let started = 0;
  for (; started < count; started++) go(async () => group.done());
  await group.wait();
  return started;
}

export async function contendedMutex(count: number): Promise<number> {
  const mutex = new Mutex();
  let total = 0;
  await inGoroutines(8, async () => {
    for (let i = 0; i < count / 8; i++) {
      await mutex.lock();
      total++;
      mutex.unlock();
    }
  });
  return total;
}

export async function idleYield(count: number): Promise<number> {
  let calls = 0;
  for (; calls < count; calls++) await backgroundYield();
  return calls;
}

class Link extends Shared {
  constructor(readonly value: number) {
    super();
  }
}

export async function allocate(count: number): Promise<number> {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += new Link(1).value;
  return sum;
}

export function nap(ms: number): Promise<void> {
  return sleep(ms);
}
