// Goroutines allocate flat out under a memory limit, in async and in plain loops, while a thread is late for its handshakes.

import { now, Slice } from "gort";
import { readMemStats, readMetrics, setGCPercent, setMemoryLimit } from "gort/debug";
import { below, check, inParallel } from "./common.ts";

const LIMIT = 3_000_000;
const BLOCK_BYTES = 200_000;
const BLOCKS = 16;
const WORKERS = 3;
/** How long a P waits for a late thread. */
const PATIENCE_MS = 3000;

/** Each goroutine may be one block past its look at the limit. */
function allocate(): void {
  Slice.bytes(BLOCK_BYTES);
  const { heapInuse } = readMemStats();
  if (heapInuse <= LIMIT + WORKERS * BLOCK_BYTES) return;
  const mayGiveUp = now() > PATIENCE_MS || readMetrics()["/gc/limiter/last-enabled:gc-cycle"] !== 0;
  check(mayGiveUp, `the heap has ${heapInuse} bytes in use, far above its limit`);
}

function allocateAll(count: number): void {
  for (let i = 0; i < count; i++) allocate();
}

export async function main(rounds: string): Promise<void> {
  setGCPercent(-1);
  setMemoryLimit(LIMIT);
  await inParallel(WORKERS, async () => {
    const count = BLOCKS * Number(rounds);
    if (below(2) === 0) allocateAll(count);
    else for (let i = 0; i < count; i++) allocate();
  });
}
