// Finds the races. Each word that the program uses has a cell with three records: its last write, and two reads or changes since.
// An access races with a record of one of its bytes if either of the two may not run beside the other, and if the running actor
// does not know of the record's time.
//
// Cells have no lock. An access first swaps its own record in, and then looks at the others and at the one that it has displaced. So of two
// accesses at the same instant, one sees the other. A record is its time and a word of details, which repeats the slot, so that a plain read
// does not take halves of two for one.

import type { Access } from "../mem/race.ts";
import { LINE_WORDS } from "../mem/struct.ts";
import { beginTime, current, UNCHECKED } from "./actors.ts";
import { slotOf, timeIn } from "./clocks.ts";
import { SLOTS } from "./layout.ts";
import { exchangePair, shadow, takeWords } from "./memory.ts";
import { calls, currentStack } from "./stacks.ts";

const WRITE = 0;
const FIRST = 2;
const SECOND = 4;

export const ALL_BYTES = 15;
const IS_CHANGE = 16;
const SLOT_SHIFT = 5;
const STACK_SHIFT = 13;

/** The access that the last one has raced with. */
export const rival = { time: 0, stack: 0, access: "write" as Access };

function isKnown(time: number): boolean {
  return slotOf(time) === slotOf(current.time) || time <= timeIn(current.actor, slotOf(time));
}

function races(record: number, bytes: number, isWrite: boolean): boolean {
  const time = shadow[record];
  const details = shadow[record + 1];
  if ((details & bytes) === 0 || isKnown(time) || ((details >> SLOT_SHIFT) & (SLOTS - 1)) !== slotOf(time))
    return false;
  rival.time = time;
  rival.stack = details >>> STACK_SHIFT;
  rival.access = isWrite ? "write" : (details & IS_CHANGE) === 0 ? "read" : "change";
  return true;
}

/** Whether a record has all that this access would add. `kind` has its bytes, and IS_CHANGE for a change. */
function covers(record: number, time: number, kind: number): boolean {
  return shadow[record] === time && (shadow[record + 1] & (kind | IS_CHANGE)) === kind;
}

/** Where this thread has the record that it last displaced. It has a cache line to itself. */
let displaced = 0;

function put(record: number, kind: number): void {
  const { time } = current;
  const bytes = shadow[record] === time ? shadow[record + 1] & ALL_BYTES : 0;
  displaced ||= takeWords(2 * LINE_WORDS) + LINE_WORDS;
  exchangePair(record, time, (currentStack() << STACK_SHIFT) | (slotOf(time) << SLOT_SHIFT) | kind | bytes, displaced);
}

/** Whether an access of this kind makes a record needless. */
function supersedes(record: number, kind: number): boolean {
  return (shadow[record + 1] & IS_CHANGE) === (kind & IS_CHANGE) && isKnown(shadow[record]);
}

/** The cells that this thread has had to push another's record out of, and when. It does that once for each time. */
const CROWDED = 64;
const crowdedSlots = new Int32Array(2 * CROWDED);

function placeFor(cell: number, kind: number): number {
  if (shadow[cell + FIRST] === 0 || supersedes(cell + FIRST, kind)) return cell + FIRST;
  if (shadow[cell + SECOND] === 0 || supersedes(cell + SECOND, kind)) return cell + SECOND;
  const note = 2 * ((cell >> 1) & (CROWDED - 1));
  if (kind === ALL_BYTES && crowdedSlots[note] === cell && crowdedSlots[note + 1] === current.time) return 0;
  crowdedSlots[note] = cell;
  crowdedSlots[note + 1] = current.time;
  return cell + (((current.time ^ (current.time >> 8)) & 1) === 0 ? FIRST : SECOND);
}

/** A read races with a change, and neither with its own kind. */
function racesAsOtherKind(record: number, kind: number): boolean {
  return ((shadow[record + 1] ^ kind) & IS_CHANGE) !== 0 && races(record, kind & ALL_BYTES, false);
}

function addReading(cell: number, kind: number): boolean {
  const record = placeFor(cell, kind);
  if (record !== 0) put(record, kind);
  const isRace =
    races(cell + WRITE, kind & ALL_BYTES, true) ||
    racesAsOtherKind(record === cell + FIRST ? displaced : cell + FIRST, kind) ||
    racesAsOtherKind(record === cell + SECOND ? displaced : cell + SECOND, kind);
  if (record !== 0) keepDisplaced(record === cell + FIRST ? cell + SECOND : cell + FIRST, kind);
  return isRace;
}

/** Another thread may have taken a place after this one chose it. Its record then gets the other place, if that is free. */
function keepDisplaced(other: number, kind: number): void {
  const time = shadow[displaced];
  if (time === 0 || isKnown(time) || (shadow[other] !== 0 && !supersedes(other, kind))) return;
  exchangePair(other, time, shadow[displaced + 1], displaced);
}

function addWrite(cell: number, bytes: number): boolean {
  put(cell + WRITE, bytes);
  const isRace =
    races(displaced, bytes, true) || races(cell + FIRST, bytes, false) || races(cell + SECOND, bytes, false);
  if (bytes === ALL_BYTES) {
    shadow[cell + FIRST] = 0;
    shadow[cell + FIRST + 1] = 0;
    shadow[cell + SECOND] = 0;
    shadow[cell + SECOND + 1] = 0;
  }
  return isRace;
}

/** What the runtime does with no function of the program under way is its own affair. */
export function isChecked(): boolean {
  return calls.depth !== 0 && (current.time || beginTime()) !== UNCHECKED;
}

/** Records an access while `isChecked`. If it returns true, `rival` has the other side of a race. */
export function record(cell: number, access: Access, bytes: number): boolean {
  const { time } = current;
  if (covers(cell + WRITE, time, bytes)) return false;
  if (access === "write") return addWrite(cell, bytes);
  const kind = access === "read" ? bytes : bytes | IS_CHANGE;
  return !covers(cell + FIRST, time, kind) && !covers(cell + SECOND, time, kind) && addReading(cell, kind);
}

/** The quick test for an item of at least a word: whether this time has recorded such an access already. */
export function isRecorded(cell: number, isWrite: boolean): boolean {
  const { time } = current;
  return (
    time > 0 &&
    (shadow[cell + WRITE] === time ||
      (!isWrite && (shadow[(cell + FIRST) | 0] === time || shadow[(cell + SECOND) | 0] === time)))
  );
}
