// What the threads of a stress run share beside the runtime's own buffer. Each thread has a seat:
// sysmon the first, and the Ps those after it. In explore mode only the thread whose turn it is writes here.

import { array, float, int, ownLine, struct } from "../mem/struct.ts";
import { MAX_STRESS_PROCS } from "./plan.ts";

const SEATS = MAX_STRESS_PROCS + 1;
export const STEP_HISTORY = 512;
export const WRITE_HISTORY = 256;
export const WRITE_BUCKETS = 1024;
const TEXT_BYTES = 1 << 26;

export const StepRecord = struct("step", { number: int, op: int, address: int, found: int, operand: int });
export const WriteRecord = struct("write", { old: float, address: int, seat: int, step: int, earlier: int });

/** The state of a seat that has no thread is zero. */
export const READY = 1;
export const BLOCKED = 2;

/** How far a thread is from the middle of an operation of the runtime. */
export const BUSY = 0;
export const AT_SAFEPOINT = 1;
export const RESTING = 2;

/** What the source of a program speaks of. */
export const MENTIONS = { exit: 1, clock: 2 };

export const Seat = struct("seat", {
  turn: int,
  state: int,
  hasStarted: int,
  /** While it is blocked: when it gives up, and the address that wakes it. Under the model, when it next runs. */
  deadline: float,
  waitsOn: int,
  /** The address of its pending waitAsync, until that is notified. */
  watches: int,
  priority: int,
  stalledUntil: int,
  /** The step since which it has been ready and others have been chosen, or zero. */
  passedOverAt: int,
  /** It can no longer miss the writes up to this one. */
  horizon: int,
  calm: int,
  /** The step at which it has last handed on its turn. */
  lastRan: int,
  /** The survey that it has last come to, and the number of the text of its report. */
  survey: int,
  report: int,
  /** See findings/missed-yields.ts. The calls of backgroundYield since the P had made that many switches, and whose they are. */
  yieldCalls: int,
  yieldSwitches: int,
  yielder: int,
  yieldStack: int,
  /** Whether audits have seen some work wait through those, and what they have noted. */
  waitingWork: int,
  workKey: float,
  workSince: float,
  audits: int,
  firstCall: int,
  lastCall: int,
  ownerSteps: int,
  /** What only its thread knows, as of when it last became calm. */
  heldGoroutine: int,
  heldBuffers: int,
  /** The model: the last call of a benchmark in which it was woken, and whether it is still on its way into that. */
  wokenIn: int,
  joining: int,
  /** What a load has counted on it while it warms up. */
  operations: float,
  stepCount: int,
  steps: ownLine(array(int, STEP_HISTORY * StepRecord.layout.words)),
});

export const Run = struct("run", {
  /** Counts the executions on this board. */
  serial: int,
  /** The threads that have started and not yet finished, and whether they must. */
  active: int,
  over: int,
  seats: int,
  random: int,
  steps: int,
  hash: int,
  time: float,
  nextDeadline: float,
  /** The program has reached its first safepoint. */
  loaded: int,
  /** A thread has become ready since the last choice. */
  changed: int,
  drainUntil: int,
  lastSwitch: int,
  /** Sysmon's sleeps since a P last took a step. */
  lonelySleeps: int,
  nextAudit: int,
  /** Under a script. */
  lastHandOver: int,
  chances: int,
  /** These four are steps. The first two are zero unless `main` waits, or has returned. */
  mainStoppedAt: int,
  mainReturnedAt: int,
  progressAt: int,
  nextSurvey: int,
  /** Chaos mode: how long `main` has waited. */
  secondsWaited: int,
  surveys: int,
  /** For which wait of `main` the last survey was begun, and what the last one has noted. */
  surveyedWait: int,
  surveyedAt: int,
  framesHash: int,
  lastTimer: float,
  firstOrigins: int,
  /** Bits of MENTIONS. */
  mentions: int,
  hasMissedYield: int,
  /** Chaos mode: a thread wants the others to stay calm. */
  auditing: int,
  buffersOut: int,
  /** The model: the call of a benchmark that is under way, the tally to count in, and the cache lines in use. */
  call: int,
  tally: int,
  lines: int,
  /** The calls and tallies that have been given a number. */
  numbered: int,
  policiesDone: int,
  /** Accesses by goroutines since the last call has ended. */
  laterWork: int,
  /** A load that counts itself has not done so yet; and the Ps on which it is warm. */
  loadWaits: int,
  warmProcs: int,
  /** What a load has counted itself, and in how long. */
  operations: float,
  windowMs: float,
  callBegan: float,
  textEnd: int,
  writeCount: int,
  /** Nobody can miss the writes up to this one. */
  horizon: int,
  writeBuckets: array(int, WRITE_BUCKETS),
  writes: ownLine(array(int, WRITE_HISTORY * WriteRecord.layout.words)),
});

export const SEAT_WORDS = Seat.layout.words;
const TEXT_START = Run.layout.words + SEATS * SEAT_WORDS;

export function seatAt(index: number): number {
  return Run.layout.words + index * SEAT_WORDS;
}

export class Board {
  readonly words: Int32Array<SharedArrayBuffer>;
  readonly floats: Float64Array;
  private readonly text: Buffer;

  constructor(readonly buffer = new SharedArrayBuffer(4 * TEXT_START + TEXT_BYTES)) {
    this.words = new Int32Array(buffer);
    this.floats = new Float64Array(buffer);
    this.text = Buffer.from(buffer, 4 * TEXT_START);
  }

  /** For the next execution. */
  clear(): void {
    this.words.fill(0, Run.active, Run.writes);
    for (let i = 0; i < SEATS; i++) this.words.fill(0, seatAt(i), seatAt(i) + Seat.steps);
    this.words[Run.serial]++;
  }

  /** Returns where the text is. The first text is at zero. */
  addText(text: string): number {
    const length = Buffer.byteLength(text);
    const start = Atomics.add(this.words, Run.textEnd, 4 + length);
    this.text.writeInt32LE(length, start);
    this.text.write(text, start + 4);
    return start;
  }

  textAt(start: number): string {
    return this.text.toString("utf8", start + 4, start + 4 + this.text.readInt32LE(start));
  }

  isTextAt(start: number, text: string): boolean {
    return this.text.readInt32LE(start) === Buffer.byteLength(text) && this.textAt(start) === text;
  }

  /** Where each text is, in order. */
  texts(): number[] {
    const starts: number[] = [];
    for (let at = 0; at < this.words[Run.textEnd]; at += 4 + this.text.readInt32LE(at)) starts.push(at);
    return starts;
  }
}
