import { keepAlive, maxProcs, now, Shared, Slice, sleep, spawn } from "gort";
import { freeOSMemory, gc, readGCStats, readMemStats } from "gort/debug";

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

class Link extends Shared {
  constructor(readonly next: Link | null) {
    super();
  }
}

/** The share of the Ps' time that the process uses during its second periodic cycle, while the program sleeps. */
async function idle(links: number): Promise<object> {
  let head: Link | null = null;
  for (let i = 0; i < links; i++) head = new Link(head);
  await gc();
  const { numGC } = readGCStats();
  while (readGCStats().numGC === numGC) await sleep(20);
  await sleep(Number(/gcperiod=(\d+)/.exec(process.env.GODEBUG ?? "")?.[1]));
  const [began, before] = [now(), process.cpuUsage()];
  while (readGCStats().numGC === numGC + 1) await sleep(20);
  const [ms, { user, system }] = [now() - began, process.cpuUsage(before)];
  keepAlive(head as Link);
  return { ms, share: (user + system) / 1000 / ms / (await maxProcs()) };
}

export async function main(load: string, ...args: string[]): Promise<void> {
  const [a, b, c] = args.map(Number);
  console.log(JSON.stringify(await (load === "churn" ? churn(a, b, c) : load === "idle" ? idle(a) : drop(a, b === 1))));
}
