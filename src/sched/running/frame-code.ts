// Code that is made for the frames of one site, once that is busy. It only turns values into words and back, each
// with inline caches of its own, so V8 compiles it for the types that the site really has. stack.ts moves the words.

import { view } from "../../heap/state.ts";
import { TYPE, typeOf } from "../../heap/types.ts";
import type { Block } from "../../heap/vector.ts";
import { FALSE, isPointer, NULL, TRUE, UNDEFINED } from "../../heap/word.ts";
import { HEAP_START, MAX_TYPES } from "../../mem/layout.ts";
import { words } from "../../mem/memory.ts";
import { FRAME_USES } from "../../mem/sizes.ts";
import type { Word } from "../../mem/struct.ts";
import { Cell } from "../../values/cell.ts";
import { MAX_STAGED_LENGTH } from "../../values/characters.ts";
import { closureOf } from "../../values/code.ts";
import { viewOf } from "../../values/data/view.ts";
import { encode, encodeNumber, receive, staticWord } from "../../values/encoding.ts";
import { decoders, Handle } from "../../values/handle.ts";
import { repeated, specialize } from "../../values/specialize.ts";
import { encodeString, isStringType, stringAt } from "../../values/strings.ts";

export const MAX_FRAME_WORDS = 48;
/** The frame on its way to a stack or from one. */
export const frameWords = new Int32Array(MAX_FRAME_WORDS);

/** The value needs a closer look. It is no valid word. */
const NOT_SIMPLE = -2;

// A string that stays live would be copied at each suspension. So the last few that have come out of a frame are
// remembered, which are known to be alive until the next scan of this thread's roots.
const RESTORED = 4;
const restored = { epoch: -1, next: 0, textSlots: new Array<string>(RESTORED).fill("") };
const restoredWords = new Int32Array(RESTORED);

function restoreString(block: Block): string {
  const text = stringAt(block);
  if (text.length > MAX_STAGED_LENGTH) return text;
  if (restored.epoch !== view.epoch) for (let i = 0; i < RESTORED; i++) restoredWords[i] = 0;
  restored.epoch = view.epoch;
  restored.next = (restored.next + 1) % RESTORED;
  restored.textSlots[restored.next] = text;
  restoredWords[restored.next] = block;
  return text;
}

function wordOfString(text: string): number {
  if (text.length > MAX_STAGED_LENGTH) return NOT_SIMPLE;
  for (let i = 0; i < RESTORED && restored.epoch === view.epoch; i++)
    if (restoredWords[i] !== 0 && restored.textSlots[i] === text) return restoredWords[i];
  return encodeString(text);
}

function addressIfFresh(handle: Handle | undefined): number {
  return handle !== undefined && handle.$epoch === view.epoch ? handle.$address : NOT_SIMPLE;
}

/** For what is portable on any occasion, and is encoded with no change to anything. */
function wordIfSimple(value: unknown): number {
  if (typeof value === "string") return wordOfString(value);
  if (typeof value === "boolean") return value ? TRUE : FALSE;
  if (value === null) return NULL;
  if (typeof value === "object") return addressIfFresh(viewOf(value)?.handle);
  const code = typeof value === "function" ? closureOf(value)?.code : undefined;
  return code?.value === undefined ? NOT_SIMPLE : staticWord(code.id);
}

function valueOfWord(word: Word): unknown {
  return isPointer(word) && isStringType(typeOf(word)) ? restoreString(word as Block) : receive(word);
}

const SCOPE = { frameWords, words, view, Handle, Cell, encodeNumber, encode, wordIfSimple, valueOfWord, is: Object.is };

const numberOr = (otherwise: string): string => `typeof value === "number" ? encodeNumber(value) : ${otherwise}`;

/** Sets `w0` and so on, or returns the position of a value that is not simple. `sample` has been there before. */
export function simpleWord(position: number, source: string, sample: unknown): string {
  const [test, handle] =
    typeof sample === "object" && sample !== null && Cell.is(sample)
      ? ["value instanceof Cell && value.shared !== undefined", "value.shared"]
      : ["value instanceof Handle", "value"];
  const other = `value === undefined ? ${UNDEFINED}
    : ${test} && ${handle}.$epoch === view.epoch ? ${handle}.$address : wordIfSimple(value)`;
  // A proxy may throw when it is asked for its prototype.
  return `let w${position} = ${NOT_SIMPLE}; value = ${source};
    if (typeof value === "number") w${position} = (value << 1) >> 1 === value && !is(value, -0) ? (value << 1) | 1 : encodeNumber(value);
    else try { w${position} = ${other}; } catch {}
    if (w${position} === ${NOT_SIMPLE}) return ${position};`;
}

/** The same for a value that is sent. It throws if that cannot be done. */
export function sentWord(position: number, source: string, where: string): string {
  const other = `value instanceof Handle && value.$epoch === view.epoch ? value.$address : encode(value, "${where}")`;
  return `value = ${source}; const w${position} = ${numberOr(other)};`;
}

export const ENCODED = -1;
/** Fills `frameWords` and returns ENCODED, or returns the position of a value that it cannot take. */
export type Encoder = (first: readonly unknown[], second?: unknown[]) => number;

/** `steps` has a step for each position from `start` on. A step may encode another frame, so the stores come last. */
export function newEncoder(steps: string[], start = 0): Encoder {
  const stores = repeated(steps.length, (i) => `frameWords[${start + i}] = w${start + i};`);
  return specialize(SCOPE, `(first, second) => { let value; ${steps.join("")} ${stores} return ${ENCODED}; }`);
}

/** Resumes the frame that is in `frameWords`. `given` is the outcome of its await. */
export type Resumer = (given: unknown) => unknown;

/**
 * Makes a function that gives the values of `frameWords` the names `v0` and so on, and returns `result`.
 * It expects objects of the types that are there now.
 */
export function newResumer(count: number, scope: Record<string, unknown>, result: string): Resumer {
  const known: Record<string, unknown> = {};
  const decoding = (i: number): string => {
    const type = isPointer(frameWords[i]) ? typeOf(frameWords[i]) : TYPE.copy;
    if (type === TYPE.copy || isStringType(type) || decoders[type] === undefined) return `valueOfWord(w${i})`;
    known[`decode${i}`] = decoders[type];
    return `w${i} >= ${HEAP_START} && (words[w${i}] & ${MAX_TYPES - 1}) === ${type} ? decode${i}(w${i}) : valueOfWord(w${i})`;
  };
  const reads = repeated(count, (i) => `const w${i} = frameWords[${i}];`);
  const values = repeated(
    count,
    (i) => `const v${i} = (w${i} & 1) !== 0 ? w${i} >> 1 : w${i} === ${UNDEFINED} ? undefined : ${decoding(i)};`,
  );
  return specialize({ ...SCOPE, ...known, ...scope }, `(given) => { ${reads} ${values} ${result} }`);
}

/** What one site, or the start of one function, has. Its code is for frames of `count` values. */
export class FrameCode {
  uses = 0;
  count = -1;
  encode: Encoder | undefined = undefined;
  resume: Resumer | undefined = undefined;
  /** Where the last frame had a value that is not simple. */
  doubtful = ENCODED;

  /** Counts a use, and says whether a frame of `count` values is worth code of its own. */
  isDue(count: number): boolean {
    if (this.uses < FRAME_USES) this.uses++;
    else if (this.count < 0 && count <= MAX_FRAME_WORDS) this.count = count;
    return this.count === count;
  }
}

/** By the number of a site, or of a function. */
export class FrameCodes {
  private readonly codeSlots: FrameCode[] = [];

  at(number: number): FrameCode {
    return number < this.codeSlots.length ? this.codeSlots[number] : this.growTo(number);
  }

  private growTo(number: number): FrameCode {
    while (this.codeSlots.length <= number) this.codeSlots.push(new FrameCode());
    return this.codeSlots[number];
  }
}
