import { Mutex, share, spawn } from "gort";
import { digest } from "./work.ts";

class Lru {
  entries = new Map<string, number>();
  misses = 0;
  lock = new Mutex();
  constructor(private limit: number) {}
  async get(key: string, make: (key: string) => number) {
    await this.lock.lock();
    try {
      let value = this.entries.get(key);
      if (value === undefined) {
        this.misses++;
        value = make(key);
      }
      this.entries.delete(key);
      this.entries.set(key, value);
      if (this.entries.size > this.limit) this.entries.delete(this.entries.keys().next().value);
      return value;
    } finally {
      this.lock.unlock();
    }
  }
}
const cache = share(new Lru(50));

export async function main() {
  const tasks = Array.from({ length: 200 }, (_, i) =>
    spawn(async () => digest(String(await cache.get(`k${i % 20}`, (key) => key.length)))),
  );
  for (const task of tasks) await task.join();
  console.log(cache.misses, cache.entries.size);
}
