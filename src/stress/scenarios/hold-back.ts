// Goroutines allocate flat out under a memory limit, in async and in plain loops, while a thread is late for its handshakes.

import { now, Slice } from "gort";
import { gc, readMemStats, readMetrics, setGCPercent, setMemoryLimit } from "gort/debug";
import { below, check, inParallel } from "./common.ts";

const LIMIT = 3_000_000;
const BLOCK_BYTES = 200_000;
const BLOCKS = 16;
const WORKERS = 3;
/** Three fit, and a fourth passes the limit by more than a small block. */
const LARGE_BYTES = 800_000;
/** How long a P waits for a late thread. */
const PATIENCE_MS = 3000;

function allocate(bytes: number, allowance: number): void {
  Slice.bytes(bytes);
  const { heapInuse } = readMemStats();
  if (heapInuse <= LIMIT + allowance) return;
  const mayGiveUp = now() > PATIENCE_MS || readMetrics()["/gc/limiter/last-enabled:gc-cycle"] !== 0;
  check(mayGiveUp, `the heap has ${heapInuse} bytes in use, far above its limit`);
}

function allocateAll(count: number, bytes: number, allowance: number): void {
  for (let i = 0; i < count; i++) allocate(bytes, allowance);
}

async function allocateInLoop(count: number, bytes: number, allowance: number): Promise<void> {
  if (below(2) === 0) allocateAll(count, bytes, allowance);
  else for (let i = 0; i < count; i++) allocate(bytes, allowance);
}

/** Each goroutine may be one block past its look at the limit. */
async function inCrowd(count: number): Promise<void> {
  await inParallel(WORKERS, async () => await allocateInLoop(count, BLOCK_BYTES, WORKERS * BLOCK_BYTES));
}

/** One goroutine races nobody for the room, so it stays within the limit, in whatever phase it finds another's cycle. */
async function besideCycles(count: number): Promise<void> {
  await inParallel(2, async (index) => {
    if (index === 0) await allocateInLoop(count, LARGE_BYTES, BLOCK_BYTES);
    else for (let i = 0; i < count / 3; i++) await gc();
  });
}

export async function main(rounds: string): Promise<void> {
  setGCPercent(-1);
  setMemoryLimit(LIMIT);
  const count = BLOCKS * Number(rounds);
  if (below(2) === 0) await inCrowd(count);
  else await besideCycles(count);
}
