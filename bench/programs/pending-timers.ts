import { Slice, Timer } from "gort";

const HOUR_MS = 3_600_000;

/** All the timers are pending at once, with deadlines in a scattered order, and are then stopped. */
export async function run(count: number): Promise<number> {
  const timers = new Slice<Timer>();
  for (let i = 0; i < count; i++) timers.push(new Timer(HOUR_MS + ((i * 7919) % HOUR_MS)));
  let stopped = 0;
  for (const timer of timers) {
    if (timer.stop()) stopped++;
  }
  return stopped;
}
