// How a program steers the model. Its state is on the board, since its goroutines move between threads.

import { Run, Seat, seatAt } from "../board.ts";
import type { Probe } from "../thread/probe.ts";
import type { Clocks } from "./clocks.ts";
import type { Findings, Meter, ModelJob, ModelledCall } from "./protocol.ts";

/** A load that counts its operations is warm when every P has done so many. */
const WARM_OPERATIONS = 30;
/** Few Ps get a window as if they were this many. */
const LEAST_PROCS = 24;

interface MeteredProbe extends Probe {
  readonly turns: Clocks;
  followBoard(): void;
  succeed(findings: Findings): never;
}

export class BoardMeter implements Meter {
  private readonly words: Int32Array;
  private readonly floats: Float64Array;

  constructor(private readonly probe: MeteredProbe) {
    this.words = probe.board.words;
    this.floats = probe.board.floats;
  }

  get job(): ModelJob {
    return this.probe.plan.model as ModelJob;
  }

  expectLoad(): void {
    this.words[Run.loadWaits] = 1;
  }

  beginCall(): void {
    const { words } = this;
    words[Run.call] = this.newTally();
    words[Run.tally] = 0;
    words[Run.loadWaits] = 0;
    this.probe.turns.beginCall();
    words[Run.warmProcs] = 0;
    this.floats[Run.operations >> 1] = 0;
    for (let i = 0; i < words[Run.seats]; i++) this.floats[(seatAt(i) + Seat.operations) >> 1] = 0;
    words[this.probe.seat + Seat.wokenIn] = words[Run.call];
    words[Run.steps] = 0;
    this.probe.followBoard();
  }

  endCall(): number {
    const { words } = this;
    const steps = words[Run.steps];
    words[Run.call] = 0;
    words[Run.laterWork] = 0;
    words[Run.steps] = 0;
    this.probe.followBoard();
    return steps;
  }

  workSinceCall(): number {
    return this.words[Run.laterWork];
  }

  newTally(): number {
    return ++this.words[Run.numbered];
  }

  countIn(tally: number): void {
    this.words[Run.tally] = tally;
    this.probe.followBoard();
  }

  countOperations(count: number, stepsPerProc: number): boolean {
    const { words, floats, probe } = this;
    const { procs } = probe.plan;
    if (words[Run.loadWaits] !== 0) this.beginCall();
    if (words[Run.call] === 0) return false;
    const isOver = words[Run.steps] >= stepsPerProc * Math.max(LEAST_PROCS, procs);
    if (words[Run.tally] !== 0) floats[Run.operations >> 1] += count;
    if (words[Run.tally] === 0 && (this.isWarmAfter(count) || isOver)) {
      floats[Run.windowMs >> 1] = -probe.turns.meanTime();
      words[Run.steps] = 0;
      this.countIn(this.newTally());
    } else if (isOver) {
      floats[Run.windowMs >> 1] += probe.turns.meanTime();
      this.endCall();
    }
    return true;
  }

  private isWarmAfter(count: number): boolean {
    const { words, floats, probe } = this;
    const own = (probe.seat + Seat.operations) >> 1;
    if (floats[own] < WARM_OPERATIONS && floats[own] + count >= WARM_OPERATIONS) words[Run.warmProcs]++;
    floats[own] += count;
    return words[Run.warmProcs] === probe.plan.procs;
  }

  window(): ModelledCall {
    const { words, floats } = this;
    return { n: floats[Run.operations >> 1], ms: floats[Run.windowMs >> 1], tally: words[Run.tally] };
  }

  finishPolicy(): void {
    this.words[Run.policiesDone]++;
  }

  report(findings: Findings): never {
    return this.probe.succeed(findings);
  }

  fail(message: string): never {
    return this.probe.fail(message);
  }
}
