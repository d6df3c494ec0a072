// Goroutines set the exit code in turn, through the global `process` and, as packages do, through their
// thread's real one. Whoever reads it, on any thread, must get what was set last.
// That holds until a thread has given up on an answer, which with dozens of Ps and a fast virtual clock does happen.

import { createRequire } from "node:module";
import { AtomicInt, gosched, Mutex, now } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

const PATIENCE_MS = 1000;

function timed(giveUps: AtomicInt, use: () => number): number {
  const began = now();
  const code = use();
  if (now() - began > PATIENCE_MS) giveUps.add(1);
  return code;
}

function setAsPackage(code: number): void {
  createRequire(import.meta.url)("node:process").exitCode = code;
}

export async function main(rounds: string): Promise<void> {
  const mutex = new Mutex();
  const last = new AtomicInt();
  const giveUps = new AtomicInt();
  const read = (): number => timed(giveUps, () => Number(process.exitCode ?? 0));
  await repeat(rounds, async () => {
    await inParallel(4, async () => {
      if (below(2) === 0) await gosched();
      // Two threads may ask each other at the same time.
      check(read() <= last.load(), "the exit code has never been set");
      await mutex.lock();
      check(read() === last.load() || giveUps.load() > 0, "the exit code is not the last one");
      if (below(2) === 0) setAsPackage(last.add(1));
      else timed(giveUps, () => (process.exitCode = last.add(1)));
      mutex.unlock();
    });
  });
  process.exitCode = undefined;
}
