// Every kind of lock guards a plain counter.

import { Barrier, Cond, gosched, Mutex, Once, RWMutex, Semaphore, Shared } from "gort";
import { below, check, inParallel, repeat } from "./common.ts";

const WORKERS = 3;
const TURNS = 3;

class State extends Shared {
  mutex = new Mutex();
  cond = new Cond(this.mutex);
  rw = new RWMutex();
  permit = new Semaphore(1);
  once = new Once();
  barrier = new Barrier(WORKERS);
  underMutex = 0;
  underRW = 0;
  underPermit = 0;
  firsts = 0;
}

async function work(state: State): Promise<void> {
  await state.once.do(() => state.firsts++);
  for (let turn = 0; turn < TURNS; turn++) {
    if (!state.mutex.tryLock()) await state.mutex.lock();
    if (below(3) === 0) await gosched();
    if (++state.underMutex === WORKERS * TURNS) state.cond.broadcast();
    state.mutex.unlock();

    await state.rw.rLock();
    check(state.underRW % 2 === 0, "a reader has seen a writer at work");
    state.rw.rUnlock();
  }
  await state.rw.lock();
  state.underRW++;
  state.underRW++;
  state.rw.unlock();

  await state.permit.acquire();
  state.underPermit++;
  state.permit.release();

  await state.mutex.lock();
  while (state.underMutex < WORKERS * TURNS) await state.cond.wait();
  state.mutex.unlock();
  await state.barrier.wait();
  check(state.firsts === 1 && state.underRW === 2 * WORKERS && state.underPermit === WORKERS, "an update is lost");
}

export async function main(rounds: string): Promise<void> {
  await repeat(rounds, async () => {
    const state = new State();
    await inParallel(WORKERS, async () => await work(state));
  });
}
