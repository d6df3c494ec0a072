import { AtomicInt, go, Shared, spawn } from "gort";

class Lazy extends Shared {
  value = null;

  get() {
    this.value ??= "made";
    return this.value;
  }
}

/** `main` does not wait. */
export async function main() {
  const lazy = new Lazy();
  for (let i = 0; i < 3; i++) go(() => lazy.get());
}

/** It fails only if one goroutine is preempted, and then the other. */
export async function needsTwo() {
  const turn = new AtomicInt();
  const expect = (from) => turn.compareAndSwap(from, from + 1);
  const other = spawn(() => expect(1) && expect(3));
  if (expect(0) && expect(2) && (await other.join())) throw new Error("they have taken turns");
}

export async function sum(numbers, { times }) {
  const tasks = numbers.map((n) => spawn(async () => n * times));
  await new Promise((resolve) => setTimeout(resolve, 60_000));
  const results = [];
  for (const task of tasks) results.push(await task.join());
  return { results, lazy: new Lazy(), seconds: Math.floor(performance.now() / 1000) };
}

export async function givesALock() {
  return [new AtomicInt()];
}
