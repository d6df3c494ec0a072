// Goroutines set the exit code in turn, through the global `process` and, as packages do, through their
// thread's real one. Whoever reads it, on any thread, must get what was set last.

import { createRequire } from "node:module";
import { AtomicInt, gosched, Mutex } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

function setAsPackage(code: number): void {
  createRequire(import.meta.url)("node:process").exitCode = code;
}

export async function main(rounds: string): Promise<void> {
  const mutex = new Mutex();
  const last = new AtomicInt();
  await repeat(rounds, async () => {
    await inParallel(4, async () => {
      if (below(2) === 0) await gosched();
      // Two threads may ask each other at the same time.
      check(Number(process.exitCode ?? 0) <= last.load(), "the exit code has never been set");
      await mutex.lock();
      check((process.exitCode ?? 0) === last.load(), "the exit code is not the last one");
      if (below(2) === 0) setAsPackage(last.add(1));
      else process.exitCode = last.add(1);
      mutex.unlock();
    });
  });
  process.exitCode = undefined;
}
