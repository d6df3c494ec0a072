// Between strings and words. A string has one form: a byte for each character if all of them fit one, and
// otherwise UTF-16, with zeros to the end of its last word. So it can be hashed, compared and copied by words.
//
// Its _extent_ says how to read it: twice its size in bytes, plus one for UTF-16.

import { setup, words } from "../mem/memory.ts";
import { repeated, specialize } from "./specialize.ts";

export const MAX_STAGED_LENGTH = 256;
/** Up to these lengths, JavaScript is faster than a call into Buffer. */
const MAX_LOOPED_LENGTH = 20;
const MAX_SPELLED_WORDS = 8;

/** The words of the last string that was staged. */
export const staged = new Int32Array(MAX_STAGED_LENGTH / 2 + 2);
const stagedBuffer = Buffer.from(staged.buffer);

/** What `write` and `toString` call, after checks that take longer than the work. */
const { ucs2Write, latin1Write, ucs2Slice, latin1Slice } = Buffer.prototype as {
  latin1Write(text: string, offset: number, size: number): number;
  ucs2Write(text: string, offset: number, size: number): number;
  ucs2Slice(start: number, end: number): string;
  latin1Slice(start: number, end: number): string;
};

export function extentOf(size: number, isWide: boolean): number {
  return 2 * size + (isWide ? 1 : 0);
}

export function wordsIn(extent: number): number {
  return (extent + 6) >> 3;
}

/** A key is hashed and then compared, and is staged once for both. */
const lastKey = { text: "", extent: 0, isStaged: false };

export function stageKey(text: string): number {
  lastKey.extent = stage(text);
  lastKey.text = text;
  lastKey.isStaged = true;
  return lastKey.extent;
}

/** Stages it again only if something else has been staged since. */
export function extentOfKey(text: string): number {
  return lastKey.isStaged && lastKey.text === text ? lastKey.extent : stageKey(text);
}

/** Puts a string of up to MAX_STAGED_LENGTH into `staged`, and returns its extent. */
export function stage(text: string): number {
  const { length } = text;
  lastKey.isStaged = false;
  if (length > MAX_LOOPED_LENGTH) return stageAsUnits(text);
  let allBits = 0;
  let word = 0;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(i);
    allBits |= code;
    word = (i & 3) === 0 ? code : word | (code << (i << 3));
    staged[i >> 2] = word;
  }
  return allBits > 0xff ? stageAsUnits(text) : 2 * length;
}

/** To narrow the units afterwards costs less than to ask V8 whether they are narrow. */
function stageAsUnits(text: string): number {
  const { length } = text;
  const count = (length + 1) >> 1;
  staged[count - 1] = 0;
  staged[count] = 0;
  ucs2Write.call(stagedBuffer, text, 0, 2 * length);
  let allBits = 0;
  for (let i = 0; i < count; i++) allBits |= staged[i];
  if ((allBits & 0xff00ff00) !== 0) return 4 * length + 1;
  for (let i = 0; i < count; i += 2) {
    const low = staged[i];
    const high = staged[i + 1];
    staged[i >> 1] = ((low | (low >> 8)) & 0xffff) | ((high | (high >> 8)) << 16);
  }
  return 2 * length;
}

/** Reads the string whose words start at `address`. It has at most MAX_WINDOWED_BYTES. */
export function textAt(address: number, extent: number): string {
  const count = wordsIn(extent);
  if (count > MAX_SPELLED_WORDS) return sliceAt(address, extent);
  return count > WORDS_IN_TAG ? spell(address, extent) : tagAt(address, extent, count);
}

// The shortest strings come again and again, as kinds and names do. Those are found by their words.
const WORDS_IN_TAG = 3;
const TAG_BITS = 10;
const tagWords = new Int32Array((WORDS_IN_TAG + 1) << TAG_BITS);
const tagSlots: string[] = new Array(1 << TAG_BITS).fill("");

function tagAt(address: number, extent: number, count: number): string {
  if (count === 0) return "";
  const first = words[address];
  const second = count > 1 ? words[address + 1] : 0;
  const third = count > 2 ? words[address + 2] : 0;
  const slot = Math.imul(first + Math.imul(second, 31) + Math.imul(third, 961), 0x9e3779b1) >>> (32 - TAG_BITS);
  const at = slot << 2;
  const isSame = tagWords[at] === first && tagWords[at + 1] === second && tagWords[at + 2] === third;
  if (isSame && tagWords[at + 3] === extent) return tagSlots[slot];
  const text = spell(address, extent);
  // It is kept only at its second coming, since V8 must copy whatever is kept.
  if (isSame) tagSlots[slot] = text;
  tagWords[at] = first;
  tagWords[at + 1] = second;
  tagWords[at + 2] = third;
  tagWords[at + 3] = isSame ? extent : 0;
  return text;
}

type Speller = (address: number) => string;
/** By extent: one call of `fromCharCode`, with an argument for each character. */
const spellerSlots: (Speller | undefined)[] = new Array(8 * MAX_SPELLED_WORDS + 2).fill(undefined);
const { fromCharCode } = String;

function spell(address: number, extent: number): string {
  return (spellerSlots[extent] ?? newSpeller(extent))(address);
}

function newSpeller(extent: number): Speller {
  const bits = extent & 1 ? 16 : 8;
  const reads = repeated(wordsIn(extent), (i) => `const w${i} = words[address + ${i}];`);
  const code = (i: number): string => `(w${(i * bits) >> 5} >> ${(i * bits) & 31}) & ${(1 << bits) - 1}`;
  const codes = repeated((8 * (extent >> 1)) / bits, code, ", ");
  spellerSlots[extent] = specialize(
    { words, fromCharCode },
    `(address) => { ${reads} return fromCharCode(${codes}); }`,
  );
  return spellerSlots[extent] as Speller;
}

// Some versions of Node take an offset as an int32, so the heap is read through several buffers.
const WINDOW_SHIFT = 26;
/** The buffers overlap by this much. */
export const MAX_WINDOWED_BYTES = 1 << 16;
const windowSlots: Buffer[] = [];
for (let start = 0, { buffer } = setup.memory; start < buffer.byteLength; start += 4 << WINDOW_SHIFT) {
  const size = (4 << WINDOW_SHIFT) + MAX_WINDOWED_BYTES;
  windowSlots.push(Buffer.from(buffer, start, Math.min(size, buffer.byteLength - start)));
}

function sliceAt(address: number, extent: number): string {
  const window = windowSlots[address >> WINDOW_SHIFT];
  const start = (address & ((1 << WINDOW_SHIFT) - 1)) << 2;
  const end = start + (extent >> 1);
  return extent & 1 ? ucs2Slice.call(window, start, end) : latin1Slice.call(window, start, end);
}

/** Writes a string of up to MAX_WINDOWED_BYTES into words that are zero. */
export function writeTextAt(address: number, text: string, isWide: boolean): void {
  const window = windowSlots[address >> WINDOW_SHIFT];
  const start = (address & ((1 << WINDOW_SHIFT) - 1)) << 2;
  if (isWide) ucs2Write.call(window, text, start, 2 * text.length);
  else latin1Write.call(window, text, start, text.length);
}
