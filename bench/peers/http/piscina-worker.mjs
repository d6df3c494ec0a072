import { workerData as cancelled } from "piscina";
import { CHUNK, compareChunk, searchChunk } from "../../../examples/http-server/words.mjs";

export function suggest({ id, text, among }) {
  const best = [];
  for (let start = 0; start < among; start += CHUNK) {
    if (Atomics.load(cancelled, id % cancelled.length) === id) throw new Error("cancelled");
    searchChunk(text, start, best);
  }
  return { text, best };
}

export function compare({ first, count }) {
  for (let step = first; step < first + count; step++) compareChunk(step);
}

export default suggest;
