// The threads of one runtime, as the host sees them. None of them keeps the process alive.

import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { Piscina } from "piscina";
import { FOR_GOOD, watch } from "../../diag/layout.ts";
import type { Services } from "../../diag/service/services.ts";
import { newNotebook } from "../../mem/records/notebook.ts";
import { at } from "../../mem/struct.ts";
import { Top } from "../../race/layout.ts";
import { P, procAt, REQUEST } from "../../sched/layout.ts";
import { type Referee, writeCopy } from "../../values/copy/write.ts";
import { readProcScript } from "../common/proc-script.ts";
import { DIAGNOSTICS, type Ending, type Message, type Request, SYSMON, type Task } from "../common/protocol.ts";
import { answerCalls, Caller } from "../common/remote-calls.ts";
import type { Debugger } from "./debugger/debugger.ts";
import { Diagnostics } from "./diagnostics/diagnostics.ts";
import { isInspected } from "./diagnostics/inspector.ts";
import { KeeperLinks } from "./keeper-links.ts";
import { MailboxWriter } from "./mailbox-writer.ts";
import { guardNativeCalls } from "./native-calls.ts";
import type { Settings } from "./options.ts";
import { builtFile, createPool, presetMemory } from "./pool.ts";
import { checkRoomForThreads, reserve } from "./reservation.ts";

/** Another build of the runtime: its threads' entry point, and what that needs beyond the usual task. */
export interface Variant {
  entry: string;
  task: object;
}

export class Threads {
  readonly words: Int32Array<SharedArrayBuffer>;
  readonly mailbox: MailboxWriter;
  readonly diagnostics: Diagnostics;
  readonly keeper = new KeeperLinks();
  private service: Caller<Services> | undefined;
  private readonly pool: Piscina;
  private readonly ports: MessagePort[] = [];
  private readonly common: Omit<Task, "self" | "port" | "link">;
  private readonly anchor = setInterval(() => {}, 2 ** 31 - 1);
  private readonly leaveAddons: () => Promise<void>;
  /** By number: the cycles that have been asked for. */
  private readonly collections = new Map<number, () => void>();
  private lastCollection = 0;
  private hasEnded = false;
  private stopping: Promise<void> | undefined;

  constructor(
    private readonly settings: Settings & { debugger?: Debugger },
    argv: string[] | undefined,
    private readonly onMessage: (message: Message) => void,
    variant?: Variant,
  ) {
    const { entry, policy, gcPercent, memoryLimit, debug, procs, outputs, race, reserve: heapBytes } = settings;
    this.anchor.unref();
    const script = readProcScript(builtFile(race ? "workers/race-proc.js" : "workers/proc.js"));
    const notebook = newNotebook();
    const memory = reserve(heapBytes, procs + 1);
    const raceMemory = race ? reserve(undefined, procs + 1) : undefined;
    checkRoomForThreads(procs + 1);
    this.words = new Int32Array(memory.buffer);
    presetMemory(this.words, settings);
    this.leaveAddons = guardNativeCalls(this.words);
    this.mailbox = new MailboxWriter(this.words);
    this.common = {
      ...variant?.task,
      script,
      ...(race && { raceMemory }),
      memory,
      notebook,
      hasOutputs: Object.values(outputs).some(Boolean),
      isWatched: settings.onInput !== undefined,
      debugger: settings.debugger?.link,
      wantsSourceMaps: isInspected(),
      origin: process.hrtime(),
      debug,
      entry,
      policy,
      gcPercent,
      memoryLimit,
      argv,
    };
    this.pool = createPool(variant?.entry ?? "thread.cjs");
    this.pool.on("error", (error) => this.died(error));
    this.diagnostics = new Diagnostics({
      outputs,
      connect: () => this.connect(),
      catchUp: () => this.catchUp(),
      freeze: () => this.freeze(),
      collect: () => this.collect(),
    });
    this.addProcs(procs);
    this.startThread(SYSMON);
  }

  private startThread(self: number): MessagePort {
    const { port1, port2 } = new MessageChannel();
    const task: Task = { ...this.common, self, port: port2, link: this.keeper.linkFor(self) };
    this.pool.run(task, { transferList: [port2, task.link.port] as never }).catch((error) => this.died(error, self));
    return port1;
  }

  private addProcs(count: number): void {
    while (this.stopping === undefined && this.ports.length < count) {
      const port = this.startThread(this.ports.length);
      this.ports.push(port.on("message", (message: Message) => this.receive(port, message)));
      port.unref();
    }
  }

  private connect(): Caller<Services> {
    if (this.stopping !== undefined) throw new Error("the runtime is closed");
    this.service = new Caller(this.startThread(DIAGNOSTICS));
    return this.service;
  }

  private receive(port: MessagePort, message: Message): void {
    const { diagnostics } = this;
    if (message.kind === "end") this.end(message);
    else if (message.kind === "threads") this.addProcs(message.count);
    else if (message.kind === "started") {
      diagnostics.addThread(message.proc, message.threadId);
      this.settings.debugger?.attach(message.proc, message.threadId).catch((error) => this.died(error));
    } else if (message.kind === "module") diagnostics.addModule(message.entry);
    else if (message.kind === "stopped") diagnostics.receiveReport(message.report);
    else if (message.kind === "collected") diagnostics.reportLeaksIfFree();
    else if (message.kind === "swept") this.collections.get(message.id)?.();
    else if (message.kind === "call") void answerCalls(port, diagnostics, message);
    else this.onMessage(message);
  }

  /** Each thread has its own port, so a message can overtake one that happened before it. */
  private catchUp(): void {
    for (const port of this.ports) {
      for (let next = receiveMessageOnPort(port); next !== undefined; next = receiveMessageOnPort(port))
        this.receive(port, next.message);
    }
  }

  private async collect(): Promise<void> {
    const id = ++this.lastCollection;
    this.request(["collect", id]);
    await new Promise<void>((resolve) => this.collections.set(id, resolve));
    this.collections.delete(id);
  }

  private freeze(): void {
    Atomics.store(this.words, watch.stop, FOR_GOOD);
    for (let i = 0; i < this.ports.length; i++) Atomics.or(this.words, at(procAt(i), P.requests), REQUEST.watch);
  }

  private died(error: Error, self?: number): void {
    const report = `fatal error: a thread of the runtime has died: ${error?.message ?? error}`;
    if (self === DIAGNOSTICS)
      this.service?.fail(new Error(this.stopping === undefined ? report : "the runtime is closed"));
    this.end({ kind: "end", exitCode: 2, report });
  }

  private end(ending: Ending): void {
    if (this.stopping !== undefined || this.hasEnded) return;
    this.hasEnded = true;
    this.settings.debugger?.close();
    this.catchUp(); // Replies that other threads sent before the end still count.
    this.onMessage(ending);
  }

  /** `idOf` gives the number of each value that `referee` has let pass. */
  request(request: Request, referee: Referee = () => "", idOf: (value: unknown) => number = () => 0): void {
    const { data, references } = writeCopy(request, "request", referee);
    // Finding a number may post a request of its own, which would reuse the copy's buffer.
    const copy = references.length === 0 ? data : Buffer.from(data);
    this.mailbox.post(references.map(idOf), copy);
  }

  /** How many the race detector has reported. */
  get races(): number {
    const { raceMemory } = this.common;
    return raceMemory === undefined ? 0 : new Int32Array(raceMemory.buffer)[Top.races];
  }

  get buffers(): ArrayBufferLike[] {
    return [this.words.buffer, ...Object.values(this.common.notebook)];
  }

  keepProcessAlive(alive: boolean): void {
    if (alive) this.anchor.ref();
    else this.anchor.unref();
  }

  stop(): Promise<void> {
    this.settings.debugger?.close();
    this.stopping ??= this.leaveAddons()
      .then(() => this.pool.destroy())
      .finally(() => {
        clearInterval(this.anchor);
        this.keeper.close();
        for (const port of this.ports) port.close();
      });
    this.keepProcessAlive(true);
    return this.stopping;
  }
}
