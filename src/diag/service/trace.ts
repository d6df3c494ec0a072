// The execution trace, in the JSON format of Chrome that Perfetto opens. It is streamed from the Ps'
// rings, and the counters are read each time that those are emptied.

import { collector, PHASE } from "../../gc/state.ts";
import { liveWords } from "../../heap/state.ts";
import { load, peek, peekFloat, store } from "../../mem/atomics.ts";
import { now } from "../../mem/clock.ts";
import { control } from "../../mem/control.ts";
import { EVENT, EventRing } from "../../mem/events.ts";
import { MAX_PROCS, WORD_BYTES } from "../../mem/layout.ts";
import { DEAD, procAt, REQUEST, RUNNABLE, RUNNING, sched } from "../../sched/layout.ts";
import { counterValues } from "../../sched/policy-counters.ts";
import { peekRunqLength } from "../../sched/ring.ts";
import { eachThread, threadCount } from "../../sched/state.ts";
import { WAIT, WAIT_REASONS } from "../../sched/wait-reasons.ts";
import { requestOfAll } from "../../sched/wake.ts";
import { frameAt } from "../catalog.ts";
import { BY_SCHEDULER, watch } from "../layout.ts";
import { TextFile } from "./text-file.ts";

const FORMAT_VERSION = 1;
const DRAIN_EVERY_MS = 2;
/** A P's track has the P's number, plus one. */
const COLLECTOR_TRACK = MAX_PROCS + 1;
const PHASE_NAMES = Object.keys(PHASE);
const ENDINGS: Record<number, string> = { [DEAD]: "end", [RUNNABLE]: "yield or safepoint", [RUNNING]: "still running" };

const microseconds = (ms: number): number => Math.round(ms * 1e6) / 1e3;

export class Trace {
  private readonly file: TextFile;
  private readonly began = now();
  private readonly rings: { ring: EventRing; dropped: number }[] = [];
  private readonly counters = new Map<string, number>();
  private readonly timer: NodeJS.Timeout;
  /** By track. */
  private readonly lastRunStart: number[] = [];
  private dropped = 0;
  private flows = 0;
  private failure: unknown;

  constructor(path: string) {
    this.file = new TextFile(path);
    this.file.write(
      '{"displayTimeUnit":"ns","traceEvents":[\n{"ph":"M","pid":1,"name":"process_name","args":{"name":"gort"}}',
    );
    this.nameTrack(COLLECTOR_TRACK, "GC");
    this.drain();
    this.timer = setInterval(() => this.drainOrFail(), DRAIN_EVERY_MS);
    store(watch.tracing, 1);
    requestOfAll(REQUEST.watch);
  }

  private emit(phase: string, track: number, name: string, ms: number, more: object = {}): void {
    this.file.write(
      `,\n{"ph":"${phase}","pid":1,"tid":${track},"ts":${microseconds(ms)},${JSON.stringify({ name, ...more }).slice(1)}`,
    );
  }

  private slice(track: number, cat: string, name: string, start: number, end: number, args?: object): void {
    const dur = Math.round((microseconds(end) - microseconds(start)) * 1e3) / 1e3;
    this.emit("X", track, name, start, { cat, dur, args });
  }

  private nameTrack(track: number, name: string): void {
    this.emit("M", track, "thread_name", 0, { args: { name } });
  }

  private writeRun(
    track: number,
    [, start, end, id, place, why, waker, wokenAt]: ArrayLike<number> & Iterable<number>,
  ): void {
    this.lastRunStart[track] = start;
    const frame = frameAt(place);
    const name = id < 0 ? "runtime" : `G${id} ${frame?.name ?? ""}`.trimEnd();
    const args = {
      goroutine: id,
      from: frame && `${frame.file}:${frame.line}`,
      until: why > 0 ? WAIT_REASONS[why] : ENDINGS[0 - why],
    };
    this.slice(track, "goroutine", name, start, end, args);
    if (why === WAIT["background yield"])
      this.emit("i", track, "background park", end, { cat: "sched", s: "t", args: { goroutine: id } });
    if (waker === 0 || wokenAt < this.began) return;
    const flow = { cat: "wake", id: ++this.flows };
    // A flow must start inside a slice.
    if (waker >= BY_SCHEDULER) this.slice(waker % BY_SCHEDULER, "sched", "ready", wokenAt, wokenAt);
    this.emit("s", waker % BY_SCHEDULER, "wake", wokenAt, flow);
    this.emit("f", track, "wake", start, { ...flow, bp: "e" });
  }

  private writeEvent(track: number, event: Float64Array): void {
    const [kind, start, end, a, b] = event;
    if (end < this.began) return; // It is left over from an earlier trace.
    if (kind === EVENT.run) this.writeRun(track, event);
    else if (kind === EVENT.steal)
      this.emit("i", track, "steal", start, { cat: "sched", s: "t", args: { from: `P${a}`, goroutines: b } });
    else if (kind === EVENT.phase) this.slice(COLLECTOR_TRACK, "gc", `GC ${PHASE_NAMES[a]}`, start, end, { cycle: b });
    else if (kind === EVENT.handshake) this.slice(track, "gc", `GC handshake: ${PHASE_NAMES[a]}`, start, end);
    else if (kind === EVENT.mark) this.slice(track, "gc", a === 0 ? "GC mark worker" : "GC idle marking", start, end);
    else this.slice(track, "gc", kind === EVENT.assist ? "GC assist" : "GC sweep", start, end);
  }

  private count(name: string, value: number): void {
    if (this.counters.get(name) !== value && Number.isFinite(value))
      this.emit("C", 0, name, now(), { args: { value } });
    this.counters.set(name, value);
  }

  private drain(): void {
    while (this.rings.length < threadCount()) {
      const ring = new EventRing(this.rings.length);
      this.nameTrack(this.rings.length + 1, `P${this.rings.length}`);
      this.rings.push({ ring, dropped: ring.dropped });
    }
    this.count("runqsize", peek(sched.runqsize));
    this.count("bgqsize", peek(sched.bgqsize));
    this.count("npidle", peek(sched.npidle));
    eachThread((i) => this.count(`run queue of P${i}`, peekRunqLength(procAt(i))));
    this.count("heap bytes", peek(liveWords(load(collector.completed))) * WORD_BYTES);
    this.count("heap goal bytes", peekFloat(collector.goal));
    for (const [name, value] of counterValues()) this.count(`policy ${name}`, value);

    for (const [i, entry] of this.rings.entries()) {
      entry.ring.drain((event) => this.writeEvent(i + 1, event));
      const events = entry.ring.dropped - entry.dropped;
      if (events > 0) this.emit("i", i + 1, "events dropped", now(), { cat: "trace", s: "t", args: { events } });
      entry.dropped += events;
      this.dropped += events;
    }
  }

  /** A full disk ends the recording. `stop` says so. */
  private drainOrFail(): void {
    try {
      this.drain();
    } catch (error) {
      this.failure = error;
      this.stopRecording();
    }
  }

  private stopRecording(): void {
    clearInterval(this.timer);
    store(watch.tracing, 0);
    // A P that has crashed may hold the scheduler's lock.
    if (load(control.ending) === 0) requestOfAll(REQUEST.watch);
  }

  /** Returns how many events have been dropped. */
  stop(): number {
    const open = this.rings.map(({ ring }) => [...ring.open]);
    const ended = now();
    this.stopRecording();
    try {
      if (this.failure !== undefined) throw this.failure;
      this.drain();
      for (const [i, run] of open.entries()) {
        const isUnfinished = run[0] !== 0 && run[1] > (this.lastRunStart[i + 1] ?? this.began);
        if (isUnfinished) this.writeRun(i + 1, run.with(2, ended).with(5, -RUNNING));
      }
      this.file.write(`\n],"otherData":${JSON.stringify({ version: FORMAT_VERSION, droppedEvents: this.dropped })}}\n`);
    } finally {
      this.file.close();
    }
    return this.dropped;
  }
}
