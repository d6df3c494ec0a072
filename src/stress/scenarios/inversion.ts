// Background goroutines park with locks that foreground ones come to want, and the foreground never lets up. So it ends
// only if a waiter resumes the holder, and if the longest park resumes those for whom nobody waits.

import { AtomicInt, backgroundYield, go, gosched, Mutex, maxProcs, RWMutex, Semaphore, Shared, WaitGroup } from "gort";
import { setLongestPark } from "gort/debug";
import { below, check, inParallel, repeat } from "./common.ts";

class Locks extends Shared {
  mutex = new Mutex();
  table = new RWMutex();
  permit = new Semaphore(1);
  inside = new AtomicInt();
}

/** Locks are always taken in the order of their kinds. */
async function withLock(locks: Locks, kind: number, steps: number): Promise<void> {
  const { mutex, table, permit, inside } = locks;
  await (kind === 0 ? mutex.lock() : kind === 1 ? table.rLock() : kind === 2 ? table.lock() : permit.acquire());
  if (kind === 0) check(inside.add(1) === 1, "two goroutines have the mutex");
  for (let i = 0; i < steps; i++) await backgroundYield();
  if (kind === 0 && below(2) === 0) await withLock(locks, 1 + below(3), steps);
  if (kind === 0) inside.add(-1);
  if (kind === 0) mutex.unlock();
  else if (kind === 1) table.rUnlock();
  else if (kind === 2) table.unlock();
  else permit.release();
}

async function background(locks: Locks, finished: WaitGroup): Promise<void> {
  const pin = below(4) === 0 ? new WeakMap() : undefined;
  for (let i = 0; i < 2; i++) await withLock(locks, below(4), 1 + below(3));
  pin?.has(locks);
  finished.done();
}

async function hog(stop: AtomicInt): Promise<void> {
  while (stop.load() === 0) await gosched();
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const [locks, finished, stop] = [new Locks(), new WaitGroup(), new AtomicInt()];
    const isLimited = below(3) === 0;
    setLongestPark(isLimited ? 1 : Infinity);
    finished.add(3);
    for (let i = 0; i < 3; i++) go(background, locks, finished);
    for (let i = await maxProcs(); i >= 0; i--) go(hog, stop);
    await inParallel(2, async () => {
      for (let i = 0; i < 3; i++) {
        await gosched();
        await withLock(locks, below(4), 0);
      }
    });
    if (isLimited) await finished.wait();
    stop.store(1);
    await finished.wait();
  });
}
