// The coherence model. A line of 64 bytes is held by any number of Ps that read it, or by one that writes it, and
// caches never fill. A P that lacks a line joins that line's queue, and the line leaves its holder when the next
// transfer starts.
//
// The same books are kept for each word, as if it had a line to itself. A transfer that those do not call for is
// false sharing.

import { bufferWords, WORD_BYTES } from "../../mem/layout.ts";
import { array, float, int, LINE_WORDS, struct } from "../../mem/struct.ts";
import { type Board, Run } from "../board.ts";
import { RESERVE_BYTES } from "../plan.ts";

export const READ = 0;
export const WRITE = 1;
export const ATOMIC = 2;
export type Access = typeof READ | typeof WRITE | typeof ATOMIC;

/** A bit for each of 64 Ps. */
const HOLDERS_WORDS = 2;
const Line = struct("line", {
  number: int,
  lastWritten: int,
  holders: array(int, HOLDERS_WORDS),
  /** The Ps in its queue, and those of them that will write. */
  waiting: int,
  writers: int,
  /** When the first of those writers' transfer starts. */
  writerStart: float,
  /** When the last transfer has ended, and from when until when the line is taken up by transfers. */
  arrivedAt: float,
  busyFrom: float,
  freeAt: float,
  wordHolders: array(int, HOLDERS_WORDS * LINE_WORDS),
});
const RECORD_WORDS = Line.layout.words;
const ALL_LINES = bufferWords(RESERVE_BYTES) / LINE_WORDS;
export const MAX_LINES = 1 << 22;
export const FULL = -1;

/** An index from the number of a line to its record, and then the records. It needs no clearing. */
export function newLineBuffer(): SharedArrayBuffer {
  return new SharedArrayBuffer(WORD_BYTES * (ALL_LINES + MAX_LINES * RECORD_WORDS));
}

/** The lines as one P sees them. */
export class Lines {
  private readonly words: Int32Array;
  private readonly floats: Float64Array;
  private readonly board: Int32Array;
  private readonly half: number;
  private readonly bit: number;
  /** A P keeps a line that it has just got for this long, for plain accesses. */
  holdMs = 0;

  constructor(buffer: SharedArrayBuffer, board: Board, proc: number) {
    this.words = new Int32Array(buffer);
    this.floats = new Float64Array(buffer);
    this.board = board.words;
    this.half = (proc >> 5) & 1;
    this.bit = 1 << proc;
  }

  /** The record of the line that has this word, or FULL. */
  find(address: number): number {
    const number = address >> 4;
    const index = this.words[number];
    const line = ALL_LINES + index * RECORD_WORDS;
    return index < this.board[Run.lines] && this.words[line + Line.number] === number ? line : this.add(number);
  }

  private add(number: number): number {
    if (this.board[Run.lines] === MAX_LINES) return FULL;
    this.words[number] = this.board[Run.lines]++;
    const line = ALL_LINES + this.words[number] * RECORD_WORDS;
    this.words.fill(0, line, line + RECORD_WORDS);
    this.words[line + Line.number] = number;
    return line;
  }

  /** Whether an access takes the line, or the word, from another P. */
  private takes(holders: number, access: Access): boolean {
    const { words, half, bit } = this;
    const own = words[holders + half];
    return ((own & ~bit) | words[holders + 1 - half]) !== 0 && (access !== READ || (own & bit) === 0);
  }

  private claim(holders: number, access: Access): void {
    const { words, half, bit } = this;
    if (access === READ) words[holders + half] |= bit;
    else {
      words[holders + half] = bit;
      words[holders + 1 - half] = 0;
    }
  }

  /** Whether this P must get the line first. */
  lacks(line: number, access: Access, time: number): boolean {
    const { words, floats } = this;
    // What nobody has written is in no other P's cache alone.
    if (access === READ && words[line + Line.lastWritten] === 0) return false;
    if (this.takes(line + Line.holders, access)) return true;
    if (words[line + Line.waiting] === 0) return false;
    if (access === ATOMIC) return true;
    if (time <= floats[(line + Line.arrivedAt) >> 1] + this.holdMs) return false;
    return access === WRITE || (words[line + Line.writers] > 0 && time > floats[(line + Line.writerStart) >> 1]);
  }

  awaitsWriter(line: number): boolean {
    return this.words[line + Line.writers] > 0;
  }

  /** How long nobody has wanted the line from another. */
  calmFor(line: number, time: number): number {
    return time - this.floats[(line + Line.freeAt) >> 1];
  }

  /** Joins the queue, and returns when the line arrives. */
  request(line: number, access: Access, time: number, transferMs: number, useMs: number): number {
    const { words, floats } = this;
    const freeAt = floats[(line + Line.freeAt) >> 1];
    // A P that has run ahead keeps nobody waiting who came before it.
    const start = time + transferMs <= floats[(line + Line.busyFrom) >> 1] ? time : Math.max(time, freeAt);
    if (start > freeAt) floats[(line + Line.busyFrom) >> 1] = start;
    floats[(line + Line.freeAt) >> 1] = Math.max(freeAt, start + transferMs + useMs);
    words[line + Line.waiting]++;
    if (access !== READ && words[line + Line.writers]++ === 0) floats[(line + Line.writerStart) >> 1] = start;
    return start + transferMs;
  }

  arrive(line: number, access: Access, time: number): void {
    this.floats[(line + Line.arrivedAt) >> 1] = time;
    this.words[line + Line.waiting]--;
    if (access !== READ) this.words[line + Line.writers]--;
  }

  /** Books an access to a line that this P has. Returns whether the word itself comes from another P. */
  use(line: number, address: number, access: Access): boolean {
    const holders = line + Line.wordHolders + HOLDERS_WORDS * (address & (LINE_WORDS - 1));
    const isTaken = this.takes(holders, access);
    this.claim(holders, access);
    this.claim(line + Line.holders, access);
    if (access !== READ) this.words[line + Line.lastWritten] = address;
    return isTaken;
  }

  lastWritten(line: number): number {
    return this.words[line + Line.lastWritten];
  }
}
