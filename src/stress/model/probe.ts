// The probe of `gort lab scale`. It sees every access to shared memory, moves the thread's clock by what that costs, and
// counts the lines that it takes from other Ps.

import type { KeeperLink } from "../../mem/setup.ts";
import { LINE_WORDS } from "../../mem/struct.ts";
import { Run, Seat } from "../board.ts";
import type { Shared } from "../thread/probe.ts";
import { VirtualProbe } from "../thread/virtual.ts";
import { Clocks } from "./clocks.ts";
import { type Access, ATOMIC, FULL, Lines, MAX_LINES, READ } from "./lines.ts";
import { BoardMeter } from "./meter.ts";
import { type Costs, type Findings, METER_KEY, type ModelJob } from "./protocol.ts";
import { type Namer, Tallies } from "./tallies.ts";

export interface ModelTask extends Shared {
  lines: SharedArrayBuffer;
  link: KeeperLink;
}

/** How far a thread may run ahead of the others: in a call of a benchmark, and outside one. */
const MAX_LEAD_MS = { inCall: 0.004, outside: 0.1 };
/** On a line that has moved lately, it is this share of the time since then. */
const LEAD_PER_CALM = 0.25;
/** Outside a call, slow steps let a P that spins give up sooner. */
const SLOW_MS = { access: 0.00005, clock: 0.001 };
const HELD_ACCESSES = 12;
/** Filling and copying have so many lines on their way at once. */
const LINES_IN_FLIGHT = 8;

export class ModelProbe extends VirtualProbe {
  readonly turns = new Clocks(this.board, this.seat, () => this.followBoard());
  protected readonly cureForNativeWork = "which cannot be modelled. gort bench can time it.";
  /** It is set while the runtime loads, after its first accesses. */
  namer!: Namer;
  /** The time that this thread has backed off or slept. */
  pausedMs = 0;
  private readonly lines: Lines;
  private readonly costsMs: Costs = { access: 0.1, atomic: 0.1, transfer: 0.1, clock: 0.1, notify: 0.1, wake: 0.1 };
  private tallies = new Tallies(() => this.namer);
  private isModelled = false;
  /** It has been woken for the first time in this call, and has neither found a goroutine nor gone back to sleep. */
  private isJoining = false;
  private maxLeadMs = MAX_LEAD_MS.outside;
  private unmodelledMs = SLOW_MS.access;
  private maxSteps = 0;
  private earlierBuffers = 0;
  private findings: Findings | undefined;

  constructor(protected override readonly task: ModelTask) {
    super(task);
    this.lines = new Lines(task.lines, this.board, task.self);
    Reflect.set(globalThis, Symbol.for(METER_KEY), new BoardMeter(this));
  }

  override begin(): void {
    super.begin();
    for (const [name, ns] of Object.entries((this.plan.model as ModelJob).costs))
      this.costsMs[name as keyof Costs] = ns / 1e6;
    this.lines.holdMs = HELD_ACCESSES * this.costsMs.access;
    this.turns.wakeMs = this.costsMs.wake;
    this.maxSteps = this.plan.maxSteps;
    this.tallies = new Tallies(() => this.namer);
    this.findings = undefined;
    this.pausedMs = 0;
    this.earlierBuffers = this.task.link.numbered;
    this.turns.takeTurn();
  }

  protected override end(): void {
    const hasBuffers = this.task.link.numbered > this.earlierBuffers;
    this.tell({ kind: "counted", tallies: this.tallies.all, hasBuffers, findings: this.findings });
  }

  /** Only the thread whose turn it is changes the board. sysmon's few accesses are left out. */
  followBoard(): void {
    const { words } = this.board;
    const isInCall = words[Run.call] !== 0;
    this.isJoining = words[this.seat + Seat.joining] !== 0;
    this.isModelled = isInCall && this.task.self >= 0 && !this.isJoining;
    this.maxLeadMs = isInCall ? MAX_LEAD_MS.inCall : MAX_LEAD_MS.outside;
    this.unmodelledMs = isInCall ? this.costsMs.access : SLOW_MS.access;
    this.tallies.use(this.isModelled ? words[Run.tally] : 0);
    if (this.task.self >= 0) words[Run.lonelySleeps] = 0;
  }

  /** Lets time pass. */
  spend(ms: number): void {
    this.turns.time += ms;
    this.tallies.current.awakeMs += ms;
    if (++this.board.words[Run.steps] > this.maxSteps)
      this.fail(`it has not ended after ${this.maxSteps} steps. If it needs more, raise --steps.`);
  }

  private keepWithin(leadMs: number): void {
    if (this.turns.time - this.turns.others > leadMs) this.turns.awaitOthers();
  }

  /** Called right before an access. */
  touch(address: number, access: Access): void {
    if (this.quiet) return;
    this.keepWithin(this.maxLeadMs);
    if (!this.isModelled && !this.hasJoined()) return this.spend(this.unmodelledMs);
    const { turns, lines } = this;
    const ms = access === ATOMIC ? this.costsMs.atomic : this.costsMs.access;
    const line = this.lineOf(address);
    this.keepWithin(LEAD_PER_CALM * lines.calmFor(line, turns.time));
    if (lines.lacks(line, access, turns.time)) this.fetch(line, address, access, ms);
    else if (lines.use(line, address, access)) this.tallies.justify(address);
    const tally = this.tallies.current;
    if (access === ATOMIC) tally.atomics++;
    tally.accesses++;
    this.spend(ms);
  }

  /** For an access outside the model. Returns whether it is the first inside after all. */
  private hasJoined(): boolean {
    if (this.task.self < 0 || !this.namer?.runsGoroutine()) return false;
    this.board.words[Run.laterWork]++;
    if (!this.isJoining) return false;
    this.board.words[this.seat + Seat.joining] = 0;
    this.followBoard();
    return this.isModelled;
  }

  private lineOf(address: number): number {
    const line = this.lines.find(address);
    if (line !== FULL) return line;
    return this.fail(
      `it touches more than ${(MAX_LINES * LINE_WORDS) >> 18} MiB, which is all that the model can follow`,
    );
  }

  private fetch(line: number, address: number, access: Access, useMs: number): void {
    const { turns, lines } = this;
    // Readers need no order among themselves.
    const leadMs =
      access === READ && !lines.awaitsWriter(line) ? Infinity : LEAD_PER_CALM * lines.calmFor(line, turns.time);
    const waitMs = lines.request(line, access, turns.time, this.costsMs.transfer, useMs) - turns.time;
    this.spend(waitMs);
    this.keepWithin(leadMs);
    lines.arrive(line, access, turns.time);
    const neighbour = lines.lastWritten(line);
    this.countTransfer(address, waitMs, lines.use(line, address, access) ? undefined : neighbour);
  }

  private countTransfer(address: number, waitMs: number, neighbour: number | undefined): void {
    if (this.tallies.isCounting) this.quietly(() => this.tallies.countTransfer(address, waitMs, neighbour));
  }

  /** Called right before words are filled or copied. Their lines join no queue. */
  touchRange(start: number, count: number, access: Access): void {
    if (this.quiet) return;
    const { lines, costsMs } = this;
    this.keepWithin(this.maxLeadMs);
    let transferMs = costsMs.transfer;
    for (let first = start, end = start + count; first < end; first = (first | (LINE_WORDS - 1)) + 1) {
      this.spend(costsMs.access);
      if (!this.isModelled) continue;
      const line = this.lineOf(first);
      const isLacking = lines.lacks(line, access, this.turns.time);
      const neighbour = lines.lastWritten(line);
      let isNeeded = false;
      for (let word = Math.min(end - 1, first | (LINE_WORDS - 1)); word >= first; word--)
        isNeeded = lines.use(line, word, access) || isNeeded;
      this.tallies.current.accesses++;
      if (!isLacking) continue;
      this.spend(transferMs);
      this.countTransfer(first, transferMs, isNeeded ? undefined : neighbour);
      transferMs = costsMs.transfer / LINES_IN_FLIGHT;
    }
  }

  countLockWait(): void {
    this.tallies.current.lockWaits++;
  }

  countWaitFor(address: number, ms: number): void {
    if (this.tallies.isCounting) this.quietly(() => this.tallies.countWait(address, ms));
  }

  protected override block(address: number, deadline: number): void {
    const began = this.turns.time;
    super.block(address, deadline);
    this.pausedMs += this.turns.time - began;
  }

  // The explorer's steps and audits have no part here.

  step(): void {}

  pause(): void {}

  now(): number {
    if (this.quiet) return this.turns.time;
    this.keepWithin(this.maxLeadMs);
    this.spend(this.board.words[Run.call] === 0 ? SLOW_MS.clock : this.costsMs.clock);
    return this.turns.time;
  }

  override notify(address: number, count: number): void {
    const { turns, costsMs } = this;
    const before = turns.wakeUps;
    turns.notify(address, count, 0);
    this.spend(turns.wakeUps > before ? costsMs.notify : costsMs.clock);
  }

  succeed(findings: Findings): never {
    this.findings = findings;
    return this.finish({ kind: "passed" });
  }

  override fail(message: string): never {
    return this.finish({ kind: "failed", message, steps: [] });
  }
}
