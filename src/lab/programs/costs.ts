// Measures what the steps of `gort lab scale` cost on this machine, with two Ps.

import { AtomicInt, gosched, lockThread, now, procId, Slice, share, spawn } from "gort";
import type { Costs } from "../../stress/model/protocol.ts";

const BATCHES = 101;
const QUICK = 20_000;
const HOPS = 1000;
/** Long enough for the other thread to be asleep. */
const ASLEEP_MS = 0.2;
/** The places in an array of times. */
const [SENT, WOKEN] = [0, 16];

function typical(times: number[]): number {
  return Number((1e6 * times.sort((a, b) => a - b)[times.length >> 1]).toPrecision(2));
}

function nsEach(count: number, batch: () => void): number {
  return typical(
    Array.from({ length: BATCHES }, () => {
      const began = now();
      batch();
      return (now() - began) / count;
    }),
  );
}

/** Each read needs the one before it. */
function chase(links: Int32Array): void {
  let at = 0;
  for (let i = 0; i < QUICK; i++) at = links[at];
  links[links.length - 1] = at;
}

function hop(ball: AtomicInt, parity: number): void {
  for (let i = 0; i < HOPS; i += 2) {
    while ((ball.load() & 1) !== parity);
    ball.add(1);
  }
}

async function partner(firstProc: number, ball: AtomicInt, bell: Int32Array, times: Slice<number>): Promise<void> {
  while (procId() === firstProc) await gosched();
  lockThread();
  ball.add(2);
  for (let i = 0; i < BATCHES; i++) hop(ball, 1);
  for (let i = 0; i < BATCHES; i++) {
    while (Atomics.load(bell, 0) === i) Atomics.wait(bell, 0, i);
    times.set(WOKEN, now());
  }
}

function timeWaking(bell: Int32Array, times: Slice<number>): Pick<Costs, "notify" | "wake"> {
  const [notifying, waking]: number[][] = [[], []];
  for (let i = 0; i < BATCHES; i++) {
    for (const until = now() + ASLEEP_MS; now() < until; );
    times.set(SENT, now());
    Atomics.add(bell, 0, 1);
    Atomics.notify(bell, 0);
    notifying.push(now() - times.get(SENT));
    while (times.get(WOKEN) < times.get(SENT));
    waking.push(times.get(WOKEN) - times.get(SENT));
  }
  return { notify: typical(notifying), wake: typical(waking) };
}

export async function measureCosts(): Promise<Costs> {
  lockThread();
  const links = Int32Array.from({ length: 257 }, (_, i) => (i + 7) % 256);
  const ball = new AtomicInt();
  const bell = share(new Int32Array(1));
  const times = Slice.f64(2 * WOKEN);
  const access = nsEach(QUICK, () => chase(links));
  const atomic = nsEach(QUICK, () => {
    for (let i = 0; i < QUICK; i++) ball.add(0);
  });
  const clock = nsEach(QUICK, () => {
    for (let i = 0; i < QUICK; i++) now();
  });
  const other = spawn(partner, procId(), ball, bell, times);
  while (ball.load() === 0);
  // In a hop the line moves twice: to be read, and to be written.
  const transfer = nsEach(2 * HOPS, () => hop(ball, 0));
  const waking = timeWaking(bell, times);
  await other.join();
  return { access, atomic, transfer, clock, ...waking };
}
