import { spawn, type Task } from "gort";
import { IN_FLIGHT, increment } from "./tiny-task.ts";

export async function run(tasks: number): Promise<number> {
  let sum = 0;
  for (let first = 0; first < tasks; first += IN_FLIGHT) {
    const batch: Task<number>[] = [];
    for (let n = first; n < Math.min(tasks, first + IN_FLIGHT); n++) batch.push(spawn(increment, n));
    for (const task of batch) sum += await task.join();
  }
  return sum;
}
