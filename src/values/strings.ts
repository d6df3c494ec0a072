// Strings in the heap: one byte a character where that is enough, otherwise UTF-16 as it is.

import { view } from "../heap/state.ts";
import { TYPE, typeOf } from "../heap/types.ts";
import { Block, blockBytes, blockData, newBlock } from "../heap/vector.ts";
import { now } from "../mem/clock.ts";
import { bytes, get, setup, words } from "../mem/memory.ts";
import { NONE, type None, type Word } from "../mem/struct.ts";
import { AddressCache } from "./address-cache.ts";
import { extentOf, MAX_STAGED_LENGTH, stage, staged, textAt, wordsIn } from "./characters.ts";

const units = new Uint16Array(setup.memory.buffer);
const LONG = 1024;
const WIDE = /[\u0100-\uffff]/;

// A long string that stays live across suspensions would be copied in and out each time, so the
// last few are remembered. They are known to be alive only until the next scan of this thread's roots.
const recent = { epoch: 0, next: 0, texts: [] as string[], blocks: [] as Block[] };
const RECENT_STRINGS = 16;

function forgetIfStale(): void {
  if (recent.epoch !== view.epoch) Object.assign(recent, { epoch: view.epoch, next: 0, texts: [], blocks: [] });
}

function remember(text: string, block: Block): void {
  forgetIfStale();
  recent.texts[recent.next] = text;
  recent.blocks[recent.next] = block;
  recent.next = (recent.next + 1) % RECENT_STRINGS;
}

function recentBlock(text: string): Block | None {
  forgetIfStale();
  return recent.blocks[recent.texts.indexOf(text)] ?? NONE;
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
  blockBytes(block).write(text, wide ? "utf16le" : "latin1");
  if (text.length >= LONG) remember(text, block);
  return block;
}

/** For a string that is read once. */
export function decodeString(block: Block): string {
  const size = get(block, Block.length);
  const wide = typeOf(block) === TYPE.utf16;
  return size > MAX_STAGED_LENGTH ? decodeLong(block, size, wide) : textAt(blockData(block), extentOf(size, wide));
}

function decodeLong(block: Block, size: number, wide: boolean): string {
  if (size >= LONG) {
    forgetIfStale();
    const index = recent.blocks.indexOf(block);
    if (index >= 0) return recent.texts[index];
  }
  const text = blockBytes(block).toString(wide ? "utf16le" : "latin1");
  if (size >= LONG) remember(text, block);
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
