// The load of `gort lab gc`: a service with a cache. This is a gort program, run once for each setting.
//
// Requests arrive on a timer, whatever became of earlier ones. Each builds a scratch tree, and some
// replace an entry of the cache. In the spike they come twice as fast, and some of their trees are kept.

import { go, now, Pool, Shared, Slice, sleep, WaitGroup } from "gort";

class Tree extends Shared {
  left: Tree | null;
  right: Tree | null;
  constructor(depth: number) {
    super();
    this.left = depth > 0 ? new Tree(depth - 1) : null;
    this.right = depth > 0 ? new Tree(depth - 1) : null;
  }
  size(): number {
    return 1 + (this.left?.size() ?? 0) + (this.right?.size() ?? 0);
  }
}

const MIB = 2 ** 20;
/** A tree takes 32 KiB, so the cache takes 16 MiB. */
const DEPTH = 10;
const CACHE_ENTRIES = 512;
const REQUESTS_PER_MS = 2;

const cache = new Slice<Tree>(CACHE_ENTRIES);
const scratch = new Pool(() => new Tree(DEPTH));
const requests = new WaitGroup();
export let ballast = Slice.bytes(0);
let userMain: (...args: string[]) => unknown;

function handle(
  index: number,
  due: number,
  pooled: boolean,
  latencies: Slice<number>,
  kept: Slice<Tree> | undefined,
): void {
  const tree = pooled ? scratch.get() : new Tree(DEPTH);
  if (tree.size() !== 2 ** (DEPTH + 1) - 1) throw new Error("a tree is damaged");
  if (pooled) scratch.put(tree);
  if (index % 16 === 0) cache.set((index / 16) % CACHE_ENTRIES, new Tree(DEPTH));
  if (index % 4 === 0) kept?.set(index % kept.length, new Tree(DEPTH));
  latencies.set(index, now() - due);
  requests.done();
}

async function serve(ms: number, perMs: number, pooled: boolean, kept?: Slice<Tree>): Promise<Slice<number>> {
  const latencies = Slice.f64(Math.round(ms * perMs));
  requests.add(latencies.length);
  for (let i = 0, start = now(); i < latencies.length; i++) {
    await sleep(start + i / perMs - now());
    go(handle, i, start + i / perMs, pooled, latencies, kept);
  }
  await requests.wait();
  return latencies;
}

export function addBallast(mebibytes: number): void {
  ballast = Slice.bytes(mebibytes * MIB);
}

export async function warmUp(ms: number, pooled: boolean): Promise<void> {
  for (let i = 0; i < CACHE_ENTRIES; i++) cache.set(i, new Tree(DEPTH));
  await serve(ms, REQUESTS_PER_MS, pooled);
}

/** These two return the latencies in milliseconds. */
export async function steady(ms: number, pooled: boolean): Promise<Float64Array> {
  return Float64Array.from(await serve(ms, REQUESTS_PER_MS, pooled));
}

export async function spike(ms: number, pooled: boolean): Promise<Float64Array> {
  return Float64Array.from(await serve(ms, 2 * REQUESTS_PER_MS, pooled, new Slice<Tree>(4 * CACHE_ENTRIES)));
}

/** For a program of the user's own, in place of the service. */
export async function load(url: string): Promise<void> {
  const { main } = await import(url);
  if (typeof main !== "function") throw new TypeError("it exports no main function");
  userMain = main;
}

export async function runMain(args: string[]): Promise<void> {
  await userMain(...args);
}
