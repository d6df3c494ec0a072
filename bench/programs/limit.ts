import { keepAlive, now, Shared, Slice, sleep, spawn } from "gort";
import { freeOSMemory, gc, readMemStats } from "gort/debug";

const MIB = 2 ** 20;

class Entry extends Shared {
  data = Slice.bytes(1000);
  constructor(readonly next: Entry | null) {
    super();
  }
}
/** With its slice, an entry takes a little over 1 KiB. */
const ENTRIES_PER_MIB = 1000;

const rss = (): number => process.memoryUsage.rss() / MIB;

async function replace(live: Slice<Entry>, first: number, count: number): Promise<number> {
  let peak = 0;
  for (let i = 0; i < count; i++) {
    live.set((first + 2 * i) % live.length, new Entry(null));
    if (i % 2048 !== 0) continue;
    const { sys, heapReleased } = readMemStats();
    peak = Math.max(peak, sys - heapReleased);
  }
  return peak;
}

async function churn(liveMiB: number, totalMiB: number, ballastMiB: number): Promise<object> {
  const before = rss();
  const ballast = Slice.bytes(ballastMiB * MIB);
  await gc();
  const ballastRss = rss() - before;
  const live = new Slice<Entry>(liveMiB * ENTRIES_PER_MIB);
  const [began, count] = [now(), (totalMiB * ENTRIES_PER_MIB) / 2];
  const other = spawn(replace, live, 1, count);
  const peak = Math.max(await replace(live, 0, count), await other.join());
  keepAlive(ballast);
  return { ms: now() - began, peakMiB: peak / MIB, cycles: readMemStats().numGC, ballastRss };
}

async function fill(mib: number): Promise<number> {
  let head: Entry | null = null;
  for (let i = 0; i < mib * ENTRIES_PER_MIB; i++) {
    head = new Entry(head);
    head.data.set(0, 1);
  }
  keepAlive(head as Entry);
  return rss();
}

/** How much of `mib` leaves the process's RSS, and how soon. */
async function drop(mib: number, forced: boolean): Promise<object> {
  const full = await fill(mib);
  const began = now();
  await (forced ? freeOSMemory() : gc());
  while (!forced && full - rss() < 0.85 * mib && now() - began < 60_000) await sleep(50);
  return { ms: now() - began, share: (full - rss()) / mib };
}

export async function main(load: string, ...args: string[]): Promise<void> {
  const [a, b, c] = args.map(Number);
  console.log(JSON.stringify(await (load === "churn" ? churn(a, b, c) : drop(a, b === 1))));
}
