// Writes events as an execution trace, in the JSON format of Chrome that Perfetto opens.

import { PHASE } from "../../gc/state.ts";
import { MAX_PROCS } from "../../mem/layout.ts";
import { EVENT, textIn } from "../../mem/records/events.ts";
import { DEAD, RUNNABLE, RUNNING } from "../../sched/layout.ts";
import { threadCount } from "../../sched/state.ts";
import { WAIT, WAIT_REASONS } from "../../sched/wait-reasons.ts";
import { BY_SCHEDULER } from "../layout.ts";
import { frameAt } from "../stacks/catalog.ts";
import type { Listener } from "./recording.ts";
import { TextFile } from "./text-file.ts";

const FORMAT_VERSION = 1;
/** A P's track has the P's number, plus one. */
const COLLECTOR_TRACK = MAX_PROCS + 1;
const PHASE_NAMES = Object.keys(PHASE);
const ENDINGS: Record<number, string> = { [DEAD]: "end", [RUNNABLE]: "yield or safepoint", [RUNNING]: "still running" };

const microseconds = (ms: number): number => Math.round(ms * 1e6) / 1e3;

export class TraceFile implements Listener {
  private readonly file: TextFile;
  private readonly counters = new Map<string, number>();
  /** By track, like the text that the next event's name ends with. */
  private readonly lastRunStart: number[] = [];
  private readonly texts: string[] = [];
  private droppedEvents = 0;
  private flows = 0;
  private failure: unknown;
  /** A full disk ends the writing. `finish` says so. */
  onFailure = (): void => {};

  /** What has ended before `began` is left out. */
  constructor(
    path: string,
    private readonly began: number,
  ) {
    this.file = new TextFile(path);
    this.write(
      '{"displayTimeUnit":"ns","traceEvents":[\n{"ph":"M","pid":1,"name":"process_name","args":{"name":"gort"}}',
    );
    this.nameTrack(COLLECTOR_TRACK, "GC");
  }

  private write(text: string): void {
    try {
      if (this.failure === undefined) this.file.write(text);
    } catch (error) {
      this.failure = error;
      this.onFailure();
    }
  }

  private emit(phase: string, track: number, name: string, ms: number, more: object = {}): void {
    this.write(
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

  /** A goroutine may change its P inside a region, so each goroutine's regions have a track of their own. */
  private writeRegion(track: number, name: string, [kind, start, end, goroutine]: Float64Array): void {
    const more = { cat: "region", id: goroutine, args: { goroutine } };
    if (kind === EVENT.regionStart || start < this.began)
      this.emit("b", track, name, Math.max(start, this.began), more);
    if (kind === EVENT.regionEnd) this.emit("e", track, name, end, more);
  }

  event(proc: number, event: Float64Array): void {
    const [kind, start, end, a, b] = event;
    const track = proc + 1;
    const text = this.texts[track] ?? "";
    this.texts[track] = kind === EVENT.text ? text + textIn(event) : "";
    if (kind === EVENT.text || end < this.began) return;
    if (kind === EVENT.run) this.writeRun(track, event);
    else if (kind === EVENT.regionStart || kind === EVENT.regionEnd) this.writeRegion(track, text.slice(0, b), event);
    else if (kind === EVENT.steal)
      this.emit("i", track, "steal", start, { cat: "sched", s: "t", args: { from: `P${a}`, goroutines: b } });
    else if (kind === EVENT.phase) this.slice(COLLECTOR_TRACK, "gc", `GC ${PHASE_NAMES[a]}`, start, end, { cycle: b });
    else if (kind === EVENT.handshake) this.slice(track, "gc", `GC handshake: ${PHASE_NAMES[a]}`, start, end);
    else if (kind === EVENT.mark) this.slice(track, "gc", a === 0 ? "GC mark worker" : "GC idle marking", start, end);
    else this.slice(track, "gc", kind === EVENT.assist ? "GC assist" : "GC sweep", start, end);
  }

  count(name: string, value: number, time: number): void {
    if (this.counters.get(name) !== value && Number.isFinite(value)) this.emit("C", 0, name, time, { args: { value } });
    this.counters.set(name, value);
  }

  dropped(proc: number, events: number, time: number): void {
    this.emit("i", proc + 1, "events dropped", time, { cat: "trace", s: "t", args: { events } });
    this.droppedEvents += events;
  }

  /** `open` has each P's run that had not ended at `ended`. Returns how many events have been dropped. */
  finish(open: number[][], ended: number): number {
    const { droppedEvents } = this;
    for (let proc = 0; proc < threadCount(); proc++) this.nameTrack(proc + 1, `P${proc}`);
    for (const [proc, run] of open.entries()) {
      const isUnfinished = run[0] !== 0 && run[1] > (this.lastRunStart[proc + 1] ?? -Infinity);
      if (isUnfinished)
        this.writeRun(proc + 1, run.with(1, Math.max(run[1], this.began)).with(2, ended).with(5, -RUNNING));
    }
    this.write(`\n],"otherData":${JSON.stringify({ version: FORMAT_VERSION, droppedEvents })}}\n`);
    this.file.close();
    if (this.failure !== undefined) throw this.failure;
    return droppedEvents;
  }
}
