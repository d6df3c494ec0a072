// gort run examples/word-count.ts README.md docs/*.md
// One goroutine for each P takes files from a channel and counts their words. The counts are merged at the end.

import { readFile } from "node:fs/promises";
import { Chan, maxProcs, spawn } from "gort";

const TOP = 10;
const WORD = /\p{L}[\p{L}\p{M}]*(?:['’]\p{L}+)*/gu;

type Counts = Map<string, number>;

function add(counts: Counts, word: string, times: number): void {
  counts.set(word, (counts.get(word) ?? 0) + times);
}

async function countFiles(paths: Chan<string>): Promise<Counts> {
  const counts: Counts = new Map();
  for await (const path of paths) {
    const text = await readFile(path, "utf8").catch((error) => {
      throw new Error(`cannot read ${path} (${error.code ?? error.message})`);
    });
    for (const [word] of text.toLowerCase().matchAll(WORD)) add(counts, word, 1);
  }
  return counts;
}

async function countWords(files: string[]): Promise<Counts> {
  const paths = new Chan<string>(files.length);
  for (const file of files) await paths.send(file);
  paths.close();

  const workers = Array.from({ length: await maxProcs() }, () => spawn(countFiles, paths));
  const total: Counts = new Map();
  // `join` gives a copy of the worker's map, or throws its error.
  for (const worker of workers) {
    for (const [word, times] of await worker.join()) add(total, word, times);
  }
  return total;
}

export async function main(...files: string[]): Promise<void> {
  try {
    if (files.length === 0) throw new Error("name at least one text file");
    const ranked = [...(await countWords(files))].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1));
    for (const [word, times] of ranked.slice(0, TOP)) console.log(`${String(times).padStart(7)} ${word}`);
  } catch (error) {
    console.error(`word-count: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
