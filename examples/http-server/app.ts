// The goroutines' side of the server: a request handler, and a job that uses all the time that is left.

import { AtomicInt53, backgroundYield, type Context, go, maxProcs } from "gort";
import { CHUNK, compareChunk, searchChunk } from "./words.mjs";

const steps = new AtomicInt53();
const cancelled = new AtomicInt53();

export async function suggest(context: Context, text: string, among: number) {
  const best: { word: string; distance: number }[] = [];
  for (let start = 0; start < among; start += CHUNK) {
    if (context.error !== undefined) {
      cancelled.add(1);
      throw context.cause;
    }
    searchChunk(text, start, best);
  }
  return { text, best };
}

async function compareAll() {
  for (;;) {
    compareChunk(steps.add(1));
    await backgroundYield();
  }
}

export async function startJob() {
  for (let i = await maxProcs(); i > 0; i--) go(compareAll);
}

export function stats() {
  return { steps: steps.load(), cancelled: cancelled.load() };
}
