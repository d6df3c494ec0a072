// Items of typed arrays on SharedArrayBuffers, and `Atomics` on them. Compiled code calls these. A buffer is known by the object that
// stands for it in the heap, and the cells of its words are the block of a point there, which goes with that object.

import { WORD_BYTES } from "../mem/layout.ts";
import { printLine } from "../mem/output.ts";
import type { Access } from "../mem/race.ts";
import { upcalls } from "../mem/upcalls.ts";
import { isChecked, isRecorded } from "./accesses.ts";
import { noteInJournal, recordItem, report } from "./data.ts";
import { acquire, Point, pointAt, release } from "./edges.ts";
import { listener } from "./journal.ts";
import { CELL_WORDS, lock, newBlock, shadow, sizeClassFor, unlock } from "./memory.ts";

const MAX_BYTES = 2 ** 27;
const { isView } = ArrayBuffer;

type Numbers = Int32Array;

interface Known {
  view: unknown;
  /** Zero if the view is not checked. */
  cells: number;
  byteOffset: number;
  itemBytes: number;
  length: number;
  /** For the quick test: the first item's cell, the distance to the next, and how many items it is good for. */
  firstCell: number;
  stride: number;
  quickLength: number;
}

/** An address is good until the next root scan, so these are forgotten whenever a goroutine or a callback begins. */
const knownSlots: Known[] = Array.from({ length: 4 }, () => ({
  view: undefined,
  cells: 0,
  byteOffset: 0,
  itemBytes: 0,
  length: 0,
  firstCell: 0,
  stride: 0,
  quickLength: 0,
}));
const views = { last: knownSlots[0], learnt: 0, hasWarned: false };

export function forgetViews(): void {
  if (views.learnt !== 0) for (const each of knownSlots) each.view = undefined;
  views.learnt = 0;
}

function cellsOf(buffer: SharedArrayBuffer): number {
  const bytes = (Reflect.get(buffer, "maxByteLength") as number | undefined) ?? buffer.byteLength;
  if (bytes > MAX_BYTES) {
    if (!views.hasWarned) printLine("gort: warning: the race detector does not check typed arrays of over 128 MiB");
    views.hasWarned = true;
    return 0;
  }
  const point = pointAt(upcalls.encoders.encodeBinary(buffer) + 1);
  lock(point + Point.lock);
  if (shadow[point + Point.times] === 0) {
    shadow[point + Point.sizeClass] = sizeClassFor(CELL_WORDS * (Math.ceil(bytes / WORD_BYTES) + 1));
    shadow[point + Point.times] = newBlock(shadow[point + Point.sizeClass]);
  }
  unlock(point + Point.lock);
  return shadow[point + Point.times];
}

function learn(view: Numbers): Known {
  const entry = knownSlots[views.learnt++ & 3];
  const { buffer } = view;
  entry.view = view;
  entry.cells = buffer instanceof SharedArrayBuffer && view.length > 0 ? cellsOf(buffer) : 0;
  entry.byteOffset = view.byteOffset;
  entry.itemBytes = view.BYTES_PER_ELEMENT;
  entry.length = view.length;
  entry.firstCell = (entry.cells + CELL_WORDS * (entry.byteOffset >> 2)) | 0;
  entry.stride = CELL_WORDS * (entry.itemBytes >> 2);
  entry.quickLength = entry.cells !== 0 && entry.stride !== 0 && listener.journal === undefined ? entry.length : 0;
  return entry;
}

function entryFor(view: Numbers): Known {
  for (let i = 0; i < knownSlots.length; i++) if (knownSlots[i].view === view) return knownSlots[i];
  return learn(view);
}

function checkItem(view: Numbers, index: number, isWrite: boolean): void {
  if (views.last.view !== view) views.last = entryFor(view);
  const { cells, byteOffset, itemBytes, length } = views.last;
  if (cells === 0 || !(index >>> 0 === index && index < length)) return;
  const byte = (byteOffset + index * itemBytes) | 0;
  const cell = (cells + CELL_WORDS * (byte >> 2)) | 0;
  if (itemBytes < WORD_BYTES || !isRecorded(cell, isWrite) || listener.journal !== undefined)
    recordNew(view, index, cell, byte & 3, isWrite ? "write" : "read");
}

function recordNew(view: Numbers, index: number, cell: number, offset: number, access: Access): void {
  if (!isChecked()) return;
  const isRace = recordItem(cell, offset, views.last.itemBytes, access);
  if (isRace || listener.journal !== undefined) noteItem(view, index, access, isRace);
}

function noteItem(view: Numbers, index: number, access: Access, isRace: boolean): void {
  const name = `item ${index} of a shared ${view[Symbol.toStringTag]}`;
  if (isRace) report(access, (kind) => `${kind} of ${name}`);
  noteInJournal(access, () => [name, access === "read" ? String(view[index]) : ""]);
}

/** Stands for the `owner` of `owner[key]`. */
export function touchItem<T>(owner: T, key: unknown, isWrite: boolean): T {
  const { last } = views;
  const isKnown =
    owner === last.view &&
    typeof key === "number" &&
    (key | 0) === key &&
    key >>> 0 < last.quickLength &&
    isRecorded((last.firstCell + Math.imul(last.stride, key)) | 0, isWrite);
  if (!isKnown && isView(owner) && typeof key === "number") checkItem(owner as unknown as Numbers, key, isWrite);
  return owner;
}

type Operation = (...args: unknown[]) => unknown;

function ordering(name: string, operation: Operation): Operation {
  return (...args) => {
    const { buffer } = Object(args[0]) as Numbers;
    if (!(buffer instanceof SharedArrayBuffer)) return operation(...args);
    const point = pointAt(upcalls.encoders.encodeBinary(buffer));
    if (name !== "load" && !name.startsWith("wait")) release(point);
    const result = operation(...args);
    if (name !== "store" && name !== "notify") acquire(point);
    return result;
  };
}

/** What a program calls in place of a method of `Atomics`. All of one buffer is one point. */
export function atomicsMethod(name: string): unknown {
  const operation = Reflect.get(globalThis.Atomics, name) as Operation;
  return typeof operation === "function" ? ordering(name, operation) : operation;
}
