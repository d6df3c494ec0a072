/// <reference lib="esnext.disposable" preserve="true" />
// A runtime inside another program.

import { addAbortListener } from "node:events";
import { checkOptions, checkSignal } from "../../sync/options.ts";
import { describeValue } from "../../values/copy/format.ts";
import type { HostDiagnostics } from "../common/diagnostics-types.ts";
import type { Ending, Message, Request } from "../common/protocol.ts";
import { withDebugger } from "./debugger/open.ts";
import { Imports } from "./imports.ts";
import { type Options, resolveSettings, type Settings } from "./options.ts";
import { builtFile } from "./pool.ts";
import { giveBack } from "./reservation.ts";
import type { CallOptions, MapOptions, Runtime } from "./runtime-types.ts";
import { Threads } from "./threads.ts";

/** Why a runtime has ended. `exitCode` is what `gort run` would have exited with. */
class RuntimeEndedError extends Error {
  override name = "RuntimeEndedError";
  constructor(
    message: string,
    readonly exitCode: number,
  ) {
    super(message);
  }
}

interface Pending {
  resolve(value: unknown): void;
  reject(error: unknown): void;
  /** Keeps the stand-ins in the request alive until the runtime has used them. */
  request?: Request;
  listener?: Disposable;
}

// biome-ignore format: a table
const DIAGNOSTICS = [
  "readMetrics", "readMemStats", "stack", "writeProfile", "writeHeapDump", "startCPUProfile", "stopCPUProfile",
  "startTrace", "stopTrace", "startFlightRecorder", "writeFlightRecord", "stopFlightRecorder",
] as const satisfies (keyof HostDiagnostics)[];

const READY = 0;
/** Looking for a deadlock wakes every thread, so it waits until the runtime has slept for a while. */
const PROBE_AFTER_MS = 100;

/** The message has the path from the request, which means nothing to the caller. */
function withCallersNames(message: string, [kind]: Request): string {
  if (kind === "call") return message.replace(/request\[3\]\[(\d+)\]/, (_, i) => `argument ${Number(i) + 1}`);
  return message.replace(/request\[[23]\]/, kind === "map" ? "items" : kind === "cancel" ? "the reason" : "the value");
}

class Embedded {
  /** Undefined once it has stopped, so that whoever keeps the runtime does not keep its memory. */
  #running: Threads | undefined;
  readonly #imports: Imports;
  readonly #pending = new Map<number, Pending>();
  /** The calls whose signals have aborted, until the runtime has answered. */
  readonly #abandoned = new Map<number, Pending>();
  #lastId = READY;
  #ended: Error | undefined;
  #stopped: Promise<void> | undefined;
  #probe: NodeJS.Timeout | undefined;
  /** The mailbox's position after the last probe. */
  #probedAt: number | undefined;

  constructor(settings: Settings, started: Pending) {
    this.#running = new Threads(settings, undefined, (message) => this.#receive(message));
    this.#imports = new Imports({
      load: (address) => Atomics.load(this.#threads.words, address),
      ask: (build) => this.#ask(build),
      tell: (request) => this.#tell(request),
      leave: (id, binary) => this.#running?.keeper.leave(id, binary),
      lost: (error) => this.#end(error as Error),
    });
    for (const name of DIAGNOSTICS) Reflect.set(this, name, (...args: never[]) => this.#diagnose(name, args));
    this.#pending.set(READY, started);
    this.#threads.keepProcessAlive(true);
  }

  get #threads(): Threads {
    return this.#running as Threads;
  }

  call(target: string | CallOptions, ...args: unknown[]): Promise<unknown> {
    if (typeof target !== "object" || target === null)
      return this.#ask((id) => ["call", id, String(target), args, false]);
    return this.#ask((id) => {
      checkOptions("call", ["name", "signal", "context"], target);
      return ["call", id, String(target.name), args, Boolean(target.context)];
    }, target.signal);
  }

  parallelMap(items: Iterable<unknown>, name: string, options: MapOptions = {}): Promise<unknown> {
    return this.#ask((id) => {
      if (typeof name !== "string")
        throw new TypeError(
          `on the host, parallelMap needs the name of an exported function, not ${describeValue(name)}`,
        );
      checkOptions("parallelMap", ["limit", "signal"], options);
      return ["map", id, name, [...items], options.limit];
    }, options?.signal);
  }

  async #diagnose(name: keyof HostDiagnostics, args: never[]): Promise<unknown> {
    if (this.#ended === undefined)
      return Reflect.apply(this.#threads.diagnostics[name], this.#threads.diagnostics, args);
    if (!name.startsWith("stop")) throw this.#ended;
    return this.#stopped; // The end has completed the file.
  }

  async close(): Promise<void> {
    this.#end(new RuntimeEndedError("the runtime is closed", 0));
    await this.#stopped;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #ask(build: (id: number) => Request, signal?: AbortSignal): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#ended !== undefined) throw this.#ended;
      checkSignal(signal);
      signal?.throwIfAborted();
      const id = ++this.#lastId;
      const request = build(id);
      this.#tell(request);
      const listener = signal && addAbortListener(signal, () => this.#abandon(id, signal.reason));
      this.#pending.set(id, { resolve, reject, request, listener });
      this.#threads.keepProcessAlive(true);
    });
  }

  #abandon(id: number, reason: unknown): void {
    this.#abandoned.set(id, this.#pending.get(id) as Pending);
    try {
      this.#tell(["cancel", id, reason]);
    } catch (error) {
      this.#tell(["cancel", id, error]);
    }
    this.#settle(id, reason, true);
  }

  #tell(request: Request): void {
    if (this.#ended !== undefined) return;
    this.#stopProbing();
    try {
      this.#threads.request(request, this.#imports.referee, this.#imports.idOf);
    } catch (error) {
      if (error instanceof TypeError) error.message = withCallersNames(error.message, request);
      throw error;
    }
  }

  #receive(message: Message): void {
    if (this.#running === undefined) return;
    if (message.kind === "ready") this.#settle(READY, Object.assign(this, { yieldPolicy: message.yieldPolicy }), false);
    else if (message.kind === "end") this.#onEnd(message);
    else if (message.kind === "asleep") this.#onAsleep(message.position);
    else if (message.kind === "reply") {
      const { id, threw, value, copy } = message;
      this.#abandoned.delete(id);
      this.#settle(id, copy === undefined ? value : this.#imports.read(copy), threw);
    } else if (message.kind === "aborted") this.#imports.onAborted(message.signal, message.reason);
  }

  #settle(id: number, value: unknown, threw: boolean): void {
    this.#pending.get(id)?.listener?.[Symbol.dispose]();
    this.#pending.get(id)?.[threw ? "reject" : "resolve"](value);
    this.#pending.delete(id);
    if (this.#pending.size > 0 || this.#ended !== undefined) return;
    this.#threads.keepProcessAlive(false);
    this.#stopProbing();
  }

  #onEnd({ exitCode, report }: Ending): void {
    const error = new RuntimeEndedError(report || `the program called process.exit(${exitCode})`, exitCode);
    if (this.#pending.size === 0 && report !== "") process.emitWarning(error);
    this.#end(error, exitCode === 2 && report !== "");
  }

  #end(error: Error, hasCrashed = false): void {
    if (this.#ended !== undefined) return;
    this.#ended = error;
    this.#abandoned.clear();
    this.#stopProbing();
    for (const id of [...this.#pending.keys()]) this.#settle(id, error, true);
    this.#threads.keepProcessAlive(true);
    this.#stopped = this.#stop(hasCrashed).then(giveBack);
  }

  /** Returns the buffers. */
  async #stop(hasCrashed: boolean): Promise<ArrayBufferLike[]> {
    for (const problem of await this.#threads.diagnostics.finish(hasCrashed)) process.emitWarning(problem);
    await this.#threads.stop();
    this.#imports.keepLastStates();
    const { buffers } = this.#threads;
    this.#running = undefined;
    return buffers;
  }

  #onAsleep(position: number): void {
    if (position !== this.#threads.mailbox.position || this.#pending.size === 0 || this.#probe !== undefined) return;
    if (position !== this.#probedAt) this.#probe = setTimeout(() => this.#sendProbe(false), PROBE_AFTER_MS);
    else {
      // Only the host can wake a goroutine now. If its event loop drains, it never will.
      this.#threads.keepProcessAlive(false);
      process.off("beforeExit", this.#onHostDrained).once("beforeExit", this.#onHostDrained);
    }
  }

  readonly #onHostDrained = (): void => this.#sendProbe(true);

  #sendProbe(certain: boolean): void {
    this.#tell(["probe", certain]);
    this.#probedAt = this.#threads.mailbox.position;
  }

  #stopProbing(): void {
    if (this.#probe === undefined && this.#probedAt === undefined) return;
    clearTimeout(this.#probe);
    this.#probe = undefined;
    this.#probedAt = undefined;
    process.off("beforeExit", this.#onHostDrained);
    if (this.#pending.size > 0) this.#threads.keepProcessAlive(true);
  }
}

/** Starts a runtime with `entry` as its program, and resolves when every thread has loaded it. */
// biome-ignore lint/suspicious/noExplicitAny: an untyped module accepts any call
export async function start<M = Record<string, (...args: any[]) => unknown>>(
  entry: string | URL,
  options: Options = {},
): Promise<Runtime<M>> {
  builtFile("workers"); // In a bundle the entry is likely to be missing too, and this is the cause to name.
  const settings = await withDebugger({ ...resolveSettings(entry, options), samplesHeap: true });
  return new Promise((resolve, reject) => new Embedded(settings, { resolve: resolve as Pending["resolve"], reject }));
}
