// Foreground work alone, on every P, to show what a policy's hooks cost.

import { Chan, go, maxProcs, now, Slice, WaitGroup } from "gort";

export type Load = "spawn" | "channel";

/** Operations are timed in batches of this many. The median batch has met neither a compiler's thread nor a lost core. */
const BATCH = 100;

const orders = new Slice<Chan<number>>();
const reports = new Chan<Slice<number>>();
let load: Load = "spawn";

async function finish(finished: WaitGroup): Promise<void> {
  finished.done();
}

async function spawnBatch(finished: WaitGroup): Promise<void> {
  finished.add(BATCH);
  for (let i = 0; i < BATCH; i++) go(finish, finished);
  await finished.wait();
}

async function echo(ping: Chan<number>, pong: Chan<number>): Promise<void> {
  for (;;) await pong.send((await ping.recv()) as number);
}

async function roundTrips(ping: Chan<number>, pong: Chan<number>, count: number): Promise<void> {
  for (let i = 0; i < count; i++) {
    await ping.send(i);
    await pong.recv();
  }
}

async function work(deadlines: Chan<number>): Promise<void> {
  const [ping, pong, finished] = [new Chan<number>(), new Chan<number>(), new WaitGroup()];
  go(echo, ping, pong);
  await roundTrips(ping, pong, 2);
  for (let times = Slice.f64(0); ; ) {
    await reports.send(times);
    const until = (await deadlines.recv()) as number;
    const spawns = load === "spawn";
    times = Slice.f64(0);
    let time = now();
    do {
      if (spawns) await spawnBatch(finished);
      else await roundTrips(ping, pong, BATCH);
      const began = time;
      time = now();
      times.push(((time - began) * 1e6) / BATCH);
    } while (time < until);
  }
}

async function hireWorkers(): Promise<void> {
  for (let i = await maxProcs(); i > 0; i--) {
    const deadlines = new Chan<number>(1);
    go(work, deadlines);
    await reports.recv();
    orders.push(deadlines);
  }
}

/** Returns the nanoseconds that a spawn or a round trip took, in each batch. */
export async function foreground(chosen: Load, ms: number): Promise<Float64Array> {
  if (orders.length === 0) await hireWorkers();
  load = chosen;
  const until = now() + ms;
  for (const deadlines of orders) await deadlines.send(until);
  const all = Slice.f64(0);
  for (let i = 0; i < orders.length; i++) for (const time of (await reports.recv()) as Slice<number>) all.push(time);
  return Float64Array.from(all);
}
