// The program's accesses to fields, items, entries and variables.

import { TYPE, typeOf } from "../heap/types.ts";
import { WORD_BYTES } from "../mem/layout.ts";
import { bytes, floats, words } from "../mem/memory.ts";
import type { Access, Variable } from "../mem/race.ts";
import { ITEMS } from "../values/containers/store.ts";
import { Stamp } from "../values/stamp.ts";
import { ALL_BYTES, isChecked, isRecorded, record } from "./accesses.ts";
import { withoutChecks } from "./actors.ts";
import { listener } from "./journal.ts";
import { CELL_WORDS, cellIfAny, cellOf, copy, noteOf, numberOfText, shadow, takeWords } from "./memory.ts";
import { nameOfAccess, nameOfWord, showValue, showWord, showWordAt } from "./names.ts";
import { reportRace } from "./report.ts";

/** Looking at a value for a report must neither be checked nor change the execution. */
export function unobserved<T>(look: () => T): T {
  return withoutChecks(() => (listener.journal === undefined ? look() : listener.journal.quietly(look)));
}

export function report(access: Access, nameOf: (access: Access) => string): void {
  reportRace(access, (kind) => unobserved(() => nameOf(kind)));
}

/** `describe` gives what is accessed, and its value. */
export function noteInJournal(access: Access, describe: () => [name: string, value: string]): void {
  const { journal } = listener;
  if (access !== "read") journal?.progress();
  if (!journal?.listens) return;
  const [name, value] = unobserved(describe);
  journal.access(`${access}s`, name, value);
}

export function access(owner: number, address: number, access: Access): void {
  if (!isChecked()) return;
  if (record(cellOf(address), access, ALL_BYTES)) reportWord(owner, address, access);
  if (listener.journal !== undefined) noteWord(owner, address, access);
}

function reportWord(owner: number, address: number, access: Access): void {
  report(access, (kind) => nameOfAccess(owner, address, kind));
}

function noteWord(owner: number, address: number, access: Access): void {
  if (typeOf(owner) === TYPE.Chan) listener.journal?.used(owner);
  else if (typeOf(owner) !== TYPE.WaitGroup)
    noteInJournal(access, () => [nameOfWord(owner, address), showWordAt(owner, address)]);
}

/** Records an item that starts at byte `offset` of the word that `cell` is for. */
export function recordItem(cell: number, offset: number, itemBytes: number, access: Access): boolean {
  return record(cell, access, itemBytes >= WORD_BYTES ? ALL_BYTES : ((1 << itemBytes) - 1) << offset);
}

export function items(store: number, itemBytes: number, from: number, to: number, access: Access): void {
  if (!isChecked()) return;
  if (record(cellOf(store), "read", ALL_BYTES)) reportWord(store, store, "read");
  for (let index = from; index < to; index++) {
    const word = store + ITEMS + (itemBytes === 1 ? index >> 2 : itemBytes === 4 ? index : 2 * index);
    if (recordItem(cellOf(word), index & 3, itemBytes, access)) reportItem(index, access);
  }
  if (listener.journal !== undefined && from < to) noteItems(store, itemBytes, from, to, access);
}

function newItem(firstWord: number, itemBytes: number, index: number, isWrite: boolean): void {
  items(firstWord - ITEMS, itemBytes, index, index + 1, isWrite ? "write" : "read");
}

// V8 cannot tell what is called through these two. With `newItem` inlined, `sliceItem` would be too large to inline into the program's loop.
const outOfLine = [newItem];
const invoke = Function.prototype.call.bind(Function.prototype.call);

/** For a loop that has opened a Slice (compiler/passes/slice-windows.ts). `first` is its first item's index among all of that size. */
export function sliceItem<T>(result: T, itemBytes: number, first: number, index: number, isWrite: boolean): T {
  const firstWord = itemBytes === 8 ? first << 1 : itemBytes === 4 ? first : first >>> 2;
  const isKnown = itemBytes !== 1 && isRecorded(cellIfAny((firstWord + (index << (itemBytes >> 3))) | 0), isWrite);
  if (!isKnown || listener.journal !== undefined) invoke(outOfLine[0], undefined, firstWord, itemBytes, index, isWrite);
  return result;
}

function reportItem(index: number, access: Access): void {
  report(access, (kind) => `${kind} of item ${index} of a Slice`);
}

function noteItems(store: number, itemBytes: number, from: number, to: number, access: Access): void {
  noteInJournal(access, () => {
    if (to > from + 1) return [`items ${from} to ${to - 1} of a Slice`, ""];
    const first = store + ITEMS;
    const item =
      itemBytes === 1 ? bytes[4 * first + from] : itemBytes === 8 ? floats[first / 2 + from] : words[first + from];
    return [`item ${from} of a Slice`, typeOf(store) === TYPE.vector ? showWord(item) : showValue(item)];
  });
}

export function moved(from: number, to: number): void {
  copy(cellOf(to), cellOf(from), CELL_WORDS);
}

/** A variable that has not left its thread keeps its cell itself. */
class Local extends Stamp {
  readonly #cellSlots = [0, 0, 0, 0, 0, 0];

  static cellOf(variable: object): number[] {
    return #cellSlots in variable ? variable.#cellSlots : new Local(variable).#cellSlots;
  }
}

let scratch = 0;

export function variable(variable: Variable, access: Access): void {
  if (!isChecked()) return;
  const cellSlots = Local.cellOf(variable);
  scratch ||= takeWords(CELL_WORDS);
  for (let i = 0; i < CELL_WORDS; i++) shadow[scratch + i] = cellSlots[i];
  const isRace = record(scratch, access, ALL_BYTES);
  for (let i = 0; i < CELL_WORDS; i++) cellSlots[i] = shadow[scratch + i];
  if (isRace || listener.journal !== undefined) noteVariable(variable, access, isRace);
}

function noteVariable({ name, local }: Variable, access: Access, isRace: boolean): void {
  if (isRace) report(access, (kind) => `${kind} of variable ${name}`);
  noteInJournal(access, () => [`variable ${name}`, showValue(local)]);
}

export function variableShared(variable: Variable, cell: number): void {
  const cellSlots = Local.cellOf(variable);
  for (let i = 0, first = cellOf(cell + 1); i < CELL_WORDS; i++) shadow[first + i] = cellSlots[i];
  shadow[noteOf(cell)] = 0 - numberOfText(variable.name);
}
