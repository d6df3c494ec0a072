// The host's side of diagnostics. The program, the command line, the pprof server and an embedding
// host all come here, and the diagnostics thread does the work.

import { writeFile } from "node:fs/promises";
import { resolve } from "node:path";
import { inspect } from "node:util";
import { PROFILE_KINDS, type ProfileKind } from "../../../diag/layout.ts";
import type { LocalReport } from "../../../diag/local-report.ts";
import type { MemStats } from "../../../diag/memory-stats.ts";
import type { Metrics } from "../../../diag/metrics.ts";
import type { Services } from "../../../diag/service/services.ts";
import type { ModuleEntry } from "../../../diag/stacks/catalog.ts";
import { MIB } from "../../../mem/layout.ts";
import type {
  FlightRecorderOptions,
  HostDiagnostics,
  Outputs,
  ProgramDiagnostics,
} from "../../common/diagnostics-types.ts";
import type { Caller } from "../../common/remote-calls.ts";
import { Inspector, SAMPLE_EVERY_US } from "./inspector.ts";
import { checkWritable } from "./output-file.ts";

export interface ThreadLink {
  /** Starts the diagnostics thread. */
  connect(): Caller<Services>;
  /** Handles the messages that the Ps have sent so far. */
  catchUp(): void;
  /** Stops every P at its next safepoint, for good. */
  freeze(): void;
  /** Runs a whole cycle of the collector. */
  collect(): Promise<void>;
  outputs: Outputs;
}

function warn(problem: string): void {
  process.stderr.write(`gort: warning: ${problem}\n`);
}

function warnOfDropped(dropped: number): void {
  if (dropped > 0) warn(`the trace has dropped ${dropped} events, which came faster than it could write them`);
}

function checkedOptions(options: FlightRecorderOptions): { seconds: number; maxBytes: number; onCrash?: string } {
  const refuse = (what: string, value: unknown): never => {
    throw new RangeError(`startFlightRecorder needs ${what}, not ${inspect(value)}`);
  };
  if (typeof options !== "object" || options === null) refuse("an object of options", options);
  const { seconds = 10, maxBytes = 64 * MIB, onCrash, ...unknown } = options;
  if (Object.keys(unknown).length > 0) refuse("only seconds, maxBytes and onCrash", unknown);
  if (typeof seconds !== "number" || !(seconds > 0)) refuse("a positive number of seconds", seconds);
  if (typeof maxBytes !== "number" || !(maxBytes >= MIB)) refuse("a maxBytes of at least 1 MiB", maxBytes);
  return { seconds, maxBytes, onCrash };
}

export class Diagnostics implements HostDiagnostics, ProgramDiagnostics {
  private caller: Caller<Services> | undefined;
  private readonly modules: ModuleEntry[] = [];
  private readonly threadIds: number[] = [];
  private cpu: { inspector: Inspector; path: string } | undefined;
  private isTracing = false;
  private recorder: { onCrash: string | undefined } | undefined;
  private leakCheck: Promise<void> | undefined;
  /** The writes that the end of the runtime waits for. */
  private readonly writing = new Set<Promise<void>>();
  /** Called when there is something that `finish` would have to complete. */
  onRecording = (): void => {};

  constructor(private readonly link: ThreadLink) {}

  addModule(module: ModuleEntry): void {
    this.modules.push(module);
    this.sendModules();
  }

  addThread(proc: number, threadId: number): void {
    this.threadIds[proc] = threadId;
    void this.cpu?.inspector.startProfiler();
  }

  private get service(): Caller<Services> {
    this.link.catchUp();
    this.caller ??= this.link.connect();
    this.sendModules();
    return this.caller;
  }

  private sendModules(): void {
    if (this.caller !== undefined) for (const module of this.modules.splice(0)) this.notify("addToCatalog", module);
  }

  /** A call that can only fail with the thread, which ends the runtime by itself. */
  private notify<K extends "addToCatalog" | "receiveReport">(method: K, ...args: Parameters<Services[K]>): void {
    void Promise.allSettled([this.caller?.call(method, ...args)]);
  }

  receiveReport(report: LocalReport): void {
    this.notify("receiveReport", report);
  }

  async readMetrics(): Promise<Metrics> {
    return this.service.call("readMetrics");
  }

  async readMemStats(): Promise<MemStats> {
    return this.service.call("readMemStats");
  }

  private readStacks(): ReturnType<Inspector["readStacks"]> {
    return new Inspector(this.threadIds).readStacks();
  }

  async stack(): Promise<string> {
    return `${await this.service.call("stacks", await this.readStacks())}\n`;
  }

  async quitReport(): Promise<string> {
    return this.service.call("quitReport", await this.readStacks());
  }

  async profile(kind: ProfileKind): Promise<Uint8Array> {
    if (!PROFILE_KINDS.includes(kind))
      throw new RangeError(`there is no profile ${inspect(kind)}. The profiles are ${PROFILE_KINDS.join(", ")}.`);
    return this.service.call("profile", kind);
  }

  collect(): Promise<void> {
    return this.link.collect();
  }

  private track(work: Promise<void>): Promise<void> {
    this.writing.add(work);
    return work.finally(() => this.writing.delete(work));
  }

  async writeProfile(kind: ProfileKind, path: string): Promise<void> {
    checkWritable(path);
    return this.track(this.profile(kind).then((data) => writeFile(path, data)));
  }

  async writeHeapDump(path: string): Promise<void> {
    checkWritable(path);
    return this.service.call("writeHeapSnapshot", path);
  }

  async startCPUProfile(path: string): Promise<void> {
    if (this.cpu !== undefined) throw new Error("cpu profiling already in use");
    checkWritable(path);
    this.link.catchUp();
    this.cpu = { inspector: new Inspector(this.threadIds), path };
    this.onRecording();
    await this.cpu.inspector.startProfiler();
  }

  async stopCPUProfile(): Promise<void> {
    const { cpu } = this;
    this.cpu = undefined;
    if (cpu !== undefined) await this.track(this.writeCPUProfile(cpu.inspector, cpu.path));
  }

  private async writeCPUProfile(inspector: Inspector, path: string): Promise<void> {
    const profiles = await inspector.stopProfiler();
    for (const [proc, profile] of profiles.entries())
      if (profile === undefined) warn(`the CPU profile lacks P${proc}, whose thread has not answered`);
    await writeFile(
      path,
      await this.service.call(
        "cpuProfile",
        profiles.filter((profile) => profile !== undefined),
        SAMPLE_EVERY_US,
      ),
    );
  }

  async startTrace(path: string): Promise<void> {
    if (this.isTracing) throw new Error("tracing is already enabled");
    checkWritable(path);
    this.isTracing = true;
    this.onRecording();
    await this.service.call("startTrace", path);
  }

  async stopTrace(): Promise<void> {
    if (!this.isTracing) return;
    this.isTracing = false;
    await this.track(this.service.call("stopTrace").then(warnOfDropped));
  }

  async startFlightRecorder(options: FlightRecorderOptions = {}): Promise<void> {
    const { seconds, maxBytes, onCrash } = checkedOptions(options);
    if (this.recorder !== undefined) throw new Error("the flight recorder is already running");
    if (onCrash !== undefined) checkWritable(onCrash);
    this.recorder = { onCrash: onCrash && resolve(onCrash) };
    await this.service.call("startFlightRecorder", 1000 * seconds, maxBytes);
  }

  async writeFlightRecord(path: string): Promise<void> {
    if (this.recorder === undefined)
      throw new Error("the flight recorder is not running: call startFlightRecorder first");
    checkWritable(path);
    await this.track(this.service.call("writeFlightRecord", path).then(warnOfDropped));
  }

  async stopFlightRecorder(): Promise<void> {
    if (this.recorder === undefined) return;
    this.recorder = undefined;
    await this.service.call("stopFlightRecorder");
  }

  reportLeaks(): Promise<void> {
    return this.service.call("reportLeaks");
  }

  /** After a cycle. Cycles may come faster than checks. */
  reportLeaksIfFree(): void {
    this.leakCheck ??= Promise.allSettled([Promise.resolve().then(() => this.reportLeaks())]).then(() => {
      this.leakCheck = undefined;
    });
  }

  /** Called just before `main`. */
  async beginOutputs(): Promise<void> {
    const { cpu, trace, flight } = this.link.outputs;
    this.onRecording();
    if (trace !== undefined) await this.startTrace(trace);
    if (flight !== undefined) await this.startFlightRecorder({ onCrash: flight });
    if (cpu !== undefined) await this.startCPUProfile(cpu);
  }

  /** Completes every file, however the runtime has ended. Returns what could not be written. */
  async finish(hasCrashed: boolean): Promise<Error[]> {
    this.link.freeze();
    const onCrash = hasCrashed ? this.recorder?.onCrash : undefined;
    const lastSeconds = onCrash === undefined ? [] : [this.writeFlightRecord(onCrash)];
    const atEnd = PROFILE_KINDS.flatMap((kind) => {
      const path = this.link.outputs[kind as keyof Outputs];
      return path === undefined ? [] : [this.writeProfile(kind, path)];
    });
    const results = await Promise.allSettled(
      new Set([...this.writing, this.stopCPUProfile(), this.stopTrace(), ...lastSeconds, ...atEnd]),
    );
    return [...new Set(results.flatMap((result) => (result.status === "rejected" ? [result.reason] : [])))];
  }
}
