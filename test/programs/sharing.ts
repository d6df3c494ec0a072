// What `share` gives has the type of what it was given.

import { Mutex, SharedMap, Slice, share, snapshot, spawn } from "gort";

class Tally {
  calls = 0;
  private readonly lock = new Mutex();
  async note(): Promise<void> {
    await this.lock.lock();
    this.calls++;
    this.lock.unlock();
  }
}
const squares: Map<number, { square: number }> = share(new Map());

export async function main(): Promise<void> {
  const [pixels, tally]: [Float64Array, Tally] = [share(new Float64Array(40)), share(new Tally())];
  const report = share({ odd: [] as number[], seen: new Set<string>() });
  const counts = new SharedMap<string, number>();
  const tasks = Array.from({ length: 40 }, (_, i) =>
    spawn(async () => {
      squares.set(i, { square: i * i });
      pixels[i] = i;
      if (i % 2 === 1) report.odd.push(i);
      report.seen.add(`n${i % 3}`);
      counts.update("tasks", (count = 0) => count + 1);
      await tally.note();
    }),
  );
  for (const task of tasks) await task.join();
  // @ts-expect-error: it is still an array of numbers
  report.odd.includes("1");
  const plain: { odd: number[] } = snapshot(report);
  const slice = Slice.f64(40);
  slice.copyFrom(pixels);
  const last: number[] = snapshot(slice.slice(-2));
  console.log(tally.calls, squares.get(7)?.square, plain.odd.length, report.seen.size, counts.get("tasks"), last);
}
