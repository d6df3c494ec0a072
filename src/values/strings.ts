// Strings in the heap: one byte a character where that is enough, otherwise UTF-16 as it is.

import { view } from "../heap/state.ts";
import { TYPE, typeOf } from "../heap/types.ts";
import { Block, blockBytes, blockData, newBlock } from "../heap/vector.ts";
import { now } from "../mem/clock.ts";
import { bytes, get, setup, words } from "../mem/memory.ts";
import { NONE, type None, type Word } from "../mem/struct.ts";
import { AddressCache } from "./caches/address-cache.ts";
import {
  extentOf,
  MAX_STAGED_LENGTH,
  MAX_WINDOWED_BYTES,
  stage,
  staged,
  textAt,
  wordsIn,
  writeTextAt,
} from "./characters.ts";

const units = new Uint16Array(setup.memory.buffer);
const LONG = 1024;
const WIDE = /[\u0100-\uffff]/;

// A long string that stays live across suspensions would be copied in and out each time, so the
// last few are remembered. They are known to be alive only until the next scan of this thread's roots.
const RECENT_STRINGS = 16;
const recent = { epoch: 0, next: 0, count: 0, textSlots: new Array<string>(RECENT_STRINGS).fill("") };
const recentBlocks = new Int32Array(RECENT_STRINGS);
/** Long strings often start alike, and V8 would compare each of them almost to its end. */
const recentSamples = new Int32Array(RECENT_STRINGS);

function sampleOf(text: string): number {
  const { length } = text;
  let sample = length + text.charCodeAt(length >> 1);
  for (let i = 1; i <= 4; i++) sample = (Math.imul(sample, 31) + text.charCodeAt(length - i)) | 0;
  return sample;
}

function forgetIfStale(): void {
  if (recent.epoch === view.epoch) return;
  while (recent.count > 0) recent.textSlots[--recent.count] = "";
  recent.epoch = view.epoch;
  recent.next = 0;
}

function remember(text: string, block: Block): void {
  forgetIfStale();
  const { next } = recent;
  recent.textSlots[next] = text;
  recentBlocks[next] = block;
  recentSamples[next] = sampleOf(text);
  recent.count = Math.max(recent.count, next + 1);
  recent.next = (next + 1) % RECENT_STRINGS;
}

function recentBlock(text: string): Block | None {
  forgetIfStale();
  // To read a character would flatten a string that is still growing, so its length comes first.
  for (let i = 0, sample = 0; i < recent.count; i++) {
    if (recent.textSlots[i].length !== text.length) continue;
    sample ||= sampleOf(text);
    if (recentSamples[i] === sample && recent.textSlots[i] === text) return recentBlocks[i] as Block;
  }
  return NONE;
}

function recentText(block: Block): string | undefined {
  forgetIfStale();
  for (let i = 0; i < recent.count; i++) if (recentBlocks[i] === block) return recent.textSlots[i];
  return undefined;
}

export function encodeString(text: string): Block {
  if (text.length > MAX_STAGED_LENGTH) return encodeLong(text);
  const extent = stage(text);
  const block = newBlock(extent & 1 ? TYPE.utf16 : TYPE.latin1, extent >> 1);
  for (let i = 0, count = wordsIn(extent); i < count; i++) words[blockData(block) + i] = staged[i];
  return block;
}

function encodeLong(text: string): Block {
  const known = text.length >= LONG ? recentBlock(text) : NONE;
  if (known !== NONE) return known;
  const wide = WIDE.test(text);
  const block = wide ? newBlock(TYPE.utf16, text.length * 2) : newBlock(TYPE.latin1, text.length);
  if (2 * text.length <= MAX_WINDOWED_BYTES) writeTextAt(blockData(block), text, wide);
  else blockBytes(block).write(text, wide ? "utf16le" : "latin1");
  if (text.length >= LONG) remember(text, block);
  return block;
}

/** For a string that is read once. */
export function decodeString(block: Block): string {
  const size = get(block, Block.length);
  const wide = typeOf(block) === TYPE.utf16;
  return size >= LONG ? decodeLong(block, size, wide) : textAt(blockData(block), extentOf(size, wide));
}

function decodeLong(block: Block, size: number, wide: boolean): string {
  const known = recentText(block);
  if (known !== undefined) return known;
  const text =
    size <= MAX_WINDOWED_BYTES
      ? textAt(blockData(block), extentOf(size, wide))
      : blockBytes(block).toString(wide ? "utf16le" : "latin1");
  remember(text, block);
  return text;
}

const decoded = new AddressCache<string>();

/** For a string that stays in shared memory, and may be read again. */
export function stringAt(block: Block): string {
  return decoded.lookUp(block) ?? decodeAndKeep(block);
}

function decodeAndKeep(block: Block): string {
  return get(block, Block.length) < LONG ? decoded.keep(block, decodeString(block)) : decodeString(block);
}

export function isStringType(type: number): boolean {
  return type === TYPE.latin1 || type === TYPE.utf16;
}

/** Whether a heap object is the string that was staged last. */
export function isStaged(object: Word, extent: number): boolean {
  const block = object as Block;
  if (typeOf(block) !== (extent & 1 ? TYPE.utf16 : TYPE.latin1) || get(block, Block.length) !== extent >> 1)
    return false;
  for (let i = 0, count = wordsIn(extent); i < count; i++) if (words[blockData(block) + i] !== staged[i]) return false;
  return true;
}

/** Whether a heap object is this string. */
export function isString(object: Word, text: string): boolean {
  const block = object as Block;
  const { length } = text;
  if (typeOf(block) === TYPE.latin1) {
    if (get(block, Block.length) !== length) return false;
    for (let i = 0, start = blockData(block) * 4; i < length; i++)
      if (bytes[start + i] !== text.charCodeAt(i)) return false;
    return true;
  }
  if (typeOf(block) !== TYPE.utf16 || get(block, Block.length) !== 2 * length) return false;
  for (let i = 0, start = blockData(block) * 2; i < length; i++)
    if (units[start + i] !== text.charCodeAt(i)) return false;
  return true;
}

// A goroutine that appends to a string between suspensions makes a new long string each time, and
// copying them all would take quadratic time. So frames copy long strings out of a budget, which
// grows with time and with each suspension. Over budget, the goroutine stays on its thread for one suspension.
const CHARACTERS_PER_MS = 2000;
const CHARACTERS_PER_SUSPENSION = 2000;
const MAX_CREDIT = 16_000_000;
const budget = { credit: MAX_CREDIT, at: 0 };

export function isWorthCopying(text: string): boolean {
  if (text.length < LONG || recentBlock(text) !== NONE) return true;
  const time = now();
  budget.credit = Math.min(
    MAX_CREDIT,
    budget.credit + (time - budget.at) * CHARACTERS_PER_MS + CHARACTERS_PER_SUSPENSION,
  );
  budget.at = time;
  if (budget.credit < 0) return false;
  budget.credit -= text.length;
  return true;
}
