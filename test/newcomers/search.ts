import { spawn } from "gort";
import { digest } from "./work.ts";

export async function main() {
  const stop = new AbortController(),
    graph = Object.freeze({ prefix: "key", limits: Object.freeze([0, 1e9]) });
  async function search(first: number, signal: AbortSignal) {
    for (let n = first; !signal.aborted; n += 4) if (digest(graph.prefix + n) > graph.limits[0] && n === 301) return n;
  }
  const tasks = [0, 1, 2, 3].map((i) => spawn(search, i, stop.signal));
  const found = await Promise.race(tasks.map((task) => task.join()));
  stop.abort();
  await Promise.all(tasks.map((task) => task.join()));
  console.log(found);
}
