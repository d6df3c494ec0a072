// The detector's buffer: its locks, its blocks, and the way from a word of the heap to what is known about that word.
// Nothing here goes through mem/atomics.ts, so under `gort stress` the detector takes no step.

import { fatal } from "../mem/fatal.ts";
import { instantiateKernel } from "../mem/kernel.ts";
import { PAGE_SHIFT, PAGE_WORDS } from "../mem/layout.ts";
import { setup } from "../mem/memory.ts";
import { FIRST_BLOCK, SIZE_CLASSES, Top } from "./layout.ts";

const memory = setup.raceMemory as WebAssembly.Memory;
export const shadow = new Int32Array(memory.buffer);
export const { fill, copy, add: fetchAdd, compareExchange, exchange, exchangePair } = instantiateKernel(memory);

const SPINS = 200;
const NAP_MS = 0.05;

export function lock(word: number): void {
  for (let spins = 0; compareExchange(word, 0, 1) !== 0; spins++)
    if (spins > SPINS) Atomics.wait(shadow, word, 1, NAP_MS);
}

export function unlock(word: number): void {
  exchange(word, 0);
}

/** Zeroed words, for good. The first has an even address. */
export function takeWords(count: number): number {
  const start = FIRST_BLOCK + fetchAdd(Top.used, count + (count & 1));
  if (start + count > shadow.length) fatal("the race detector is out of memory", "Check a smaller run of the program.");
  return start;
}

/** A thread keeps this many free blocks of a size, and hands on a chain of them when it has more. */
const CHAIN = 64;
const firstFree = new Int32Array(SIZE_CLASSES);
const freeCounts = new Int32Array(SIZE_CLASSES);

export function sizeClassFor(words: number): number {
  return 32 - Math.clz32((words - 1) | 3);
}

/** A zeroed block of `2 ** sizeClass` words. */
export function newBlock(sizeClass: number): number {
  if (firstFree[sizeClass] === 0 && shadow[Top.chains + sizeClass] !== 0) takeChain(sizeClass);
  const block = firstFree[sizeClass];
  if (block === 0) return takeWords(1 << sizeClass);
  firstFree[sizeClass] = shadow[block];
  freeCounts[sizeClass]--;
  fill(block, 0, 1 << sizeClass);
  return block;
}

function takeChain(sizeClass: number): void {
  lock(Top.lock);
  const chain = shadow[Top.chains + sizeClass];
  if (chain !== 0) {
    shadow[Top.chains + sizeClass] = shadow[chain + 1];
    firstFree[sizeClass] = chain;
    freeCounts[sizeClass] = shadow[chain + 2];
  }
  unlock(Top.lock);
}

export function freeBlock(block: number, sizeClass: number): void {
  shadow[block] = firstFree[sizeClass];
  firstFree[sizeClass] = block;
  if (++freeCounts[sizeClass] <= CHAIN && 1 << sizeClass < PAGE_WORDS) return;
  lock(Top.lock);
  shadow[block + 1] = shadow[Top.chains + sizeClass];
  shadow[block + 2] = freeCounts[sizeClass];
  shadow[Top.chains + sizeClass] = block;
  unlock(Top.lock);
  firstFree[sizeClass] = 0;
  freeCounts[sizeClass] = 0;
}

/** What accesses.ts keeps for each word. */
export const CELL_WORDS = 6;

function attach(entry: number, words: number): number {
  lock(Top.lock);
  if (shadow[entry] === 0) exchange(entry, takeWords(words));
  unlock(Top.lock);
  return shadow[entry];
}

export function cellOf(address: number): number {
  const entry = Top.pages + 2 * (address >> PAGE_SHIFT);
  return (shadow[entry] || attach(entry, CELL_WORDS * PAGE_WORDS)) + CELL_WORDS * (address & (PAGE_WORDS - 1));
}

/** Quicker. For a page that has no cells yet, it gives one that stays empty. */
export function cellIfAny(address: number): number {
  const cells = shadow[(Top.pages + ((address >> PAGE_SHIFT) << 1)) | 0];
  return cells === 0 ? Top.emptyCell : (cells + CELL_WORDS * (address & (PAGE_WORDS - 1))) | 0;
}

/** One more word for each word of the heap. It is positive if it points to a clock. */
export function noteOf(address: number): number {
  const entry = Top.pages + 2 * (address >> PAGE_SHIFT) + 1;
  return (shadow[entry] || attach(entry, PAGE_WORDS)) + (address & (PAGE_WORDS - 1));
}

export function forgetWords(start: number, end: number, freeClock: (clock: number) => void): void {
  for (let from = start; from < end; ) {
    const offset = from & (PAGE_WORDS - 1);
    const count = Math.min(end - from, PAGE_WORDS - offset);
    const cells = shadow[Top.pages + 2 * (from >> PAGE_SHIFT)];
    const notes = shadow[Top.pages + 2 * (from >> PAGE_SHIFT) + 1];
    if (cells !== 0) fill(cells + CELL_WORDS * offset, 0, CELL_WORDS * count);
    for (let note = notes + offset; notes !== 0 && note < notes + offset + count; note++) {
      if (shadow[note] > 0) freeClock(shadow[note]);
      shadow[note] = 0;
    }
    from += count;
  }
}

const texts = new Map<string, number>();

const MANY_TEXTS = 200_000;

export function hasRoomForText(text: string): boolean {
  return texts.size < MANY_TEXTS || texts.has(text);
}

/** A number by which any thread finds the text. */
export function numberOfText(text: string): number {
  const known = texts.get(text);
  if (known !== undefined) return known;
  const block = takeWords(1 + text.length);
  shadow[block] = text.length;
  for (let i = 0; i < text.length; i++) shadow[block + 1 + i] = text.charCodeAt(i);
  texts.set(text, block);
  return block;
}

export function textNumbered(block: number): string {
  let text = "";
  for (let i = 0; block !== 0 && i < shadow[block]; i++) text += String.fromCharCode(shadow[block + 1 + i]);
  return text;
}
