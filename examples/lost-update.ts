// This program has a race, which a normal run almost never shows: gort stress examples/lost-update.ts

import { AtomicInt, spawn } from "gort";

async function increment(counter: AtomicInt): Promise<void> {
  const seen = counter.load();
  counter.store(seen + 1);
}

export async function main(): Promise<void> {
  const counter = new AtomicInt();
  const first = spawn(increment, counter);
  const second = spawn(increment, counter);
  await first.join();
  await second.join();
  if (counter.load() !== 2) throw new Error(`an update is lost: the counter is ${counter.load()}`);
}
