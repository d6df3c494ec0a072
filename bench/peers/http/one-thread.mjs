// The HTTP example with all its work on the main thread.

import { setImmediate as nextTurn } from "node:timers/promises";
import { serve } from "../../../examples/http-server/routes.mjs";
import { CHUNK, compareChunk, searchChunk } from "../../../examples/http-server/words.mjs";

/** A request of the usual size runs at one go. */
const WORDS_PER_TURN = 2000;
const STEPS_PER_TURN = 5;
let steps = 0;

async function suggest(text, among, signal) {
  const best = [];
  for (let start = 0; start < among; start += CHUNK) {
    if (start > 0 && start % WORDS_PER_TURN === 0) await nextTurn(undefined, { signal });
    searchChunk(text, start, best);
  }
  return { text, best };
}

async function compareAll() {
  for (;;) {
    for (let i = 0; i < STEPS_PER_TURN; i++) compareChunk(++steps);
    await nextTurn();
  }
}

await serve({ suggest, startJob: () => void compareAll(), stats: () => ({ steps }) }, 0);
