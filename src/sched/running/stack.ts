// A suspended goroutine's frames, in a vector that it owns. A frame is its values, their count and
// its site. Every word is tagged, so the collector scans a stack like any other vector.
//
// A frame with a local value stays whole on its thread, and pins the goroutine there. In the shared
// stack it has only its site, and a count of LOCAL.

import { setRef, storeWord } from "../../heap/barrier.ts";
import { view } from "../../heap/state.ts";
import { alignedLength, grownVector, lengthOf, slotOf, type Vector } from "../../heap/vector.ts";
import { intOf, intWord, UNDEFINED } from "../../heap/word.ts";
import { exchange, peek, publish } from "../../mem/atomics.ts";
import { fatal } from "../../mem/fatal.ts";
import { WORD_BYTES } from "../../mem/layout.ts";
import { bumpFloat, debug, get, read, self, set, write } from "../../mem/memory.ts";
import { type Address, item, type Word } from "../../mem/struct.ts";
import { upcalls } from "../../mem/upcalls.ts";
import { receive } from "../../values/encoding.ts";
import { localRoots } from "../../values/local-roots.ts";
import { FIRST_PROGRAM_ID } from "../../values/numbering.ts";
import { encodePortable, findObstacle } from "../../values/portability.ts";
import { ENTER, unwound } from "../../values/suspension.ts";
import { lastResumed, noteResumed } from "../idling/serial.ts";
import { G, P, sched } from "../layout.ts";
import { proc } from "../state.ts";
import { ENCODED, type Encoder, FrameCodes, frameWords, newEncoder, simpleWord } from "./frame-code.ts";

const LOCAL = -1;
const TRAILER_WORDS = 2;
/** What a local frame counts for against the limit, in words of the shared stack. */
const LOCAL_FRAME_WORDS = 32;

const freeSlots: number[] = [];

function checkLimit(size: number): void {
  const limit = peek(sched.maxStackWords); // A stale limit is one that held a moment ago.
  if (size > limit) fatal("stack overflow", `runtime: goroutine stack exceeds ${limit * WORD_BYTES}-byte limit`);
}

function growStack(g: G, top: number): void {
  checkLimit(top);
  setRef(g, G.stack, grownVector(get(g, G.stack), alignedLength(Math.max(top, 2 * get(g, G.top)))));
}

/** Pushes a frame, and returns where its `count` values go. Store them before allocating another frame. */
export function pushFrame(g: G, site: number, count: number): Address<Word> {
  const base = get(g, G.top);
  const top = base + Math.max(count, 0) + TRAILER_WORDS;
  if (top > lengthOf(get(g, G.stack)) || top > peek(sched.maxStackWords)) growStack(g, top);
  const stack = get(g, G.stack) as Vector;
  write(slotOf(stack, top - 2), intWord(count));
  write(slotOf(stack, top - 1), intWord(site));
  set(g, G.top, top);
  return slotOf(stack, base);
}

export function pushLocalFrame(g: G, site: number, values: unknown[]): void {
  pushFrame(g, site, LOCAL);
  if (get(g, G.localSlot) === 0) {
    const slot = freeSlots.pop() ?? localRoots.frames.push([]) - 1;
    set(g, G.localSlot, slot);
    bumpFloat(proc, P.pins, 1);
  }
  checkLimit(LOCAL_FRAME_WORDS * (localRoots.frames[get(g, G.localSlot)] as unknown[][]).push(values));
  if (debug.pintrace !== 0) upcalls.supervisor.pinned(g, site, values);
}

/** Pushes the first `count` of `frameWords` as a frame. */
export function pushWords(g: G, site: number, count: number): void {
  const first = pushFrame(g, site, count);
  if (view.barrier) for (let i = 0; i < count; i++) storeWord(item(first, i), frameWords[i] as Word);
  else for (let i = 0; i < count; i++) publish(item(first, i), frameWords[i] as Word);
}

/** Pops the top frame, which has `count` values, into `frameWords`. */
export function popWords(g: G, count: number): void {
  const base = get(g, G.top) - TRAILER_WORDS - count;
  const first = slotOf(get(g, G.stack) as Vector, base);
  set(g, G.top, base);
  for (let i = 0; i < count; i++) {
    const word = read(item(first, i));
    frameWords[i] = word;
    if ((word & 1) === 0) storeWord(item(first, i), UNDEFINED);
  }
}

export const siteCodes = new FrameCodes();

export function pushValues(g: G, site: number, values: unknown[]): void {
  const code = siteCodes.at(site);
  if (code.count === values.length && code.encode !== undefined) {
    if (code.doubtful !== ENCODED && findObstacle(values[code.doubtful], "suspended") !== undefined)
      return pushLocalFrame(g, site, values);
    code.doubtful = code.encode(values);
    if (code.doubtful === ENCODED) return pushWords(g, site, values.length);
  } else if (site !== ENTER && code.isDue(values.length)) code.encode = encoderFor(values);
  pushAnyValues(g, site, values);
}

function encoderFor(values: unknown[]): Encoder {
  return newEncoder(values.map((value, i) => simpleWord(i, `first[${i}]`, value)));
}

function isPortable(values: unknown[]): boolean {
  for (let i = 0; i < values.length; i++) if (findObstacle(values[i], "suspended") !== undefined) return false;
  return true;
}

function pushAnyValues(g: G, site: number, values: unknown[]): void {
  if (!isPortable(values)) pushLocalFrame(g, site, values);
  else {
    const first = pushFrame(g, site, values.length);
    for (let i = 0; i < values.length; i++) storeWord(item(first, i), encodePortable(values[i]));
  }
}

/** Moves the frames that `g` has saved while unwinding onto its stack. */
export function pushUnwound(g: G): void {
  while (unwound.count > 0) {
    const index = --unwound.count;
    pushValues(g, unwound.siteSlots[index], unwound.valueSlots[index] as unknown[]);
    unwound.valueSlots[index] = undefined;
  }
  updatePin(g);
}

export function updatePin(g: G): void {
  set(g, G.pin, (get(g, G.localSlot) | get(g, G.lockDepth)) === 0 ? 0 : self + 1);
}

export function topSite(g: G): number {
  return intOf(read(slotOf(get(g, G.stack) as Vector, get(g, G.top) - 1)));
}

/** How many values the top frame has. It is negative for a local one. */
export function topCount(g: G): number {
  return intOf(read(slotOf(get(g, G.stack) as Vector, get(g, G.top) - TRAILER_WORDS)));
}

/** Pops the top frame, and returns its values. */
export function popFrame(g: G): unknown[] {
  const stack = get(g, G.stack) as Vector;
  const end = get(g, G.top) - TRAILER_WORDS;
  const count = intOf(read(slotOf(stack, end)));
  if (count === LOCAL) {
    set(g, G.top, end);
    return popLocalFrame(g, intOf(read(slotOf(stack, end + 1))));
  }
  set(g, G.top, end - count);
  const valueSlots = blanks(count);
  for (let i = 0; i < count; i++) {
    const slot = slotOf(stack, end - count + i);
    const word = read(slot);
    if ((word & 1) !== 0) valueSlots[i] = intOf(word);
    else if (word !== UNDEFINED) {
      valueSlots[i] = receive(word);
      storeWord(slot, UNDEFINED);
    }
  }
  return valueSlots;
}

/** The values of a frame that is in `frameWords`. */
export function frameValues(count: number): unknown[] {
  const valueSlots = blanks(count);
  for (let i = 0; i < count; i++) valueSlots[i] = receive(frameWords[i] as Word);
  return valueSlots;
}

/** An array with no gaps, and never one of doubles, from which a loop's counter would come back as one. */
function blanks(count: number): unknown[] {
  const _ = undefined;
  // biome-ignore format: a table
  switch (count) {
    case 0: return [];
    case 1: return [_];
    case 2: return [_, _];
    case 3: return [_, _, _];
    case 4: return [_, _, _, _];
    case 5: return [_, _, _, _, _];
    case 6: return [_, _, _, _, _, _];
    case 7: return [_, _, _, _, _, _, _];
    case 8: return [_, _, _, _, _, _, _, _];
    case 9: return [_, _, _, _, _, _, _, _, _];
    case 10: return [_, _, _, _, _, _, _, _, _, _];
    case 11: return [_, _, _, _, _, _, _, _, _, _, _];
    case 12: return [_, _, _, _, _, _, _, _, _, _, _, _];
    default: return manyBlanks(count);
  }
}

const BLANKS = [undefined] as unknown[];

function manyBlanks(count: number): unknown[] {
  while (BLANKS.length < count) BLANKS.push(undefined);
  return BLANKS.slice(0, count);
}

/** Outermost first. */
export function localFramesOf(g: G): { site: number; values: unknown[] }[] {
  const frames = get(g, G.localSlot) === 0 ? [] : (localRoots.frames[get(g, G.localSlot)] as unknown[][]);
  const localSites: number[] = [];
  forEachFrame(g, frames.length === 0 ? 0 : Infinity, (site, first, count) => {
    if (count === 0 && intOf(read(slotOf(get(g, G.stack) as Vector, first))) === LOCAL) localSites.unshift(site);
  });
  return localSites.map((site, i) => ({ site, values: frames[i] }));
}

function popLocalFrame(g: G, site: number): unknown[] {
  const slot = get(g, G.localSlot);
  const frames = localRoots.frames[slot] as unknown[][];
  if (frames.length === 1) {
    freeSlots.push(slot);
    set(g, G.localSlot, 0);
  }
  const values = frames.pop() as unknown[];
  noteResumed(g);
  // The runtime's own frames under the program's say nothing.
  if (site >= FIRST_PROGRAM_ID || lastResumed.values === undefined) {
    lastResumed.site = site;
    lastResumed.values = values;
  }
  return values;
}

/**
 * Visits up to `limit` frames, innermost first, with the index of each one's first value. If the
 * goroutine runs meanwhile, the walk may end early, but stays inside the stack.
 */
export function forEachFrame(g: G, limit: number, visit: (site: number, first: number, count: number) => void): void {
  const stack = get(g, G.stack) as Vector;
  for (let top = get(g, G.top), left = limit; top >= TRAILER_WORDS && top <= lengthOf(stack) && left > 0; left--) {
    const site = read(slotOf(stack, top - 1));
    const count = Math.max(0, intOf(read(slotOf(stack, top - 2))));
    top -= TRAILER_WORDS + count;
    if (top < 0 || (site & 1) === 0) return;
    visit(intOf(site), top, count);
  }
}

/** Each frame's site; or for a call that has not begun, the negated number of its function. */
export function stackPlaces(g: G, limit: number): number[] {
  const places: number[] = [];
  forEachFrame(g, limit, (site, first) =>
    places.push(site === ENTER ? -intOf(read(slotOf(get(g, G.stack) as Vector, first))) : site),
  );
  return places;
}

/** Sets how large one goroutine's frames may grow, and returns the previous limit. */
export function setMaxStack(bytes: number): number {
  if (typeof bytes !== "number" || !(bytes >= 1024))
    throw new RangeError(`setMaxStack needs at least 1024 bytes, not ${String(bytes)}`);
  return exchange(sched.maxStackWords, Math.min(Math.floor(bytes / WORD_BYTES), 2 ** 29)) * WORD_BYTES;
}
