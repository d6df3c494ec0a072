// This program has a data race, and nearly always prints the right number: gort run --race examples/visits.ts

import { Shared, spawn } from "gort";

class Stats extends Shared {
  visits = 0;
}

async function visit(stats: Stats): Promise<void> {
  stats.visits++;
}

export async function main(): Promise<void> {
  const stats = new Stats();
  const tasks = [spawn(visit, stats), spawn(visit, stats)];
  for (const task of tasks) await task.join();
  console.log(stats.visits);
}
