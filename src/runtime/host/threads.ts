// The threads of one runtime, as the host sees them. None of them keeps the process alive.

import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { MessageChannel, type MessagePort, receiveMessageOnPort, SHARE_ENV } from "node:worker_threads";
import { Piscina } from "piscina";
import { MAX_PROCS, MAX_RESERVE, MIB, MIN_RESERVE, reserveMemory, WORD_BYTES } from "../../mem/layout.ts";
import { sched } from "../../sched/layout.ts";
import { type Referee, writeCopy } from "../../values/copy/write.ts";
import { type Ending, type Message, type Request, type Task, UsageError } from "../protocol.ts";
import { MailboxWriter } from "./mailbox-writer.ts";
import type { Settings } from "./options.ts";

const DEFAULT_MAX_STACK_BYTES = 250_000_000;
/** Room for a thousand async bodies, and for synchronous recursion as deep as Node's main thread allows. */
const NATIVE_STACK_MB = 8;
const SYSMON = -1;

/** The threads run bundles, which lie beside this file's own, or in dist/ if this runs from source. */
function threadEntry(): string {
  const candidates = ["./workers/thread.js", "../../../dist/workers/thread.js"].map((path) =>
    fileURLToPath(new URL(path, import.meta.url)),
  );
  const found = candidates.find(existsSync);
  if (found === undefined) throw new UsageError("gort is not built: run `npm run build`");
  return found;
}

/** With no size given, takes the largest reservation that the system allows. */
function reserve(bytes: number | undefined): WebAssembly.Memory {
  for (let size = bytes ?? MAX_RESERVE; ; size = Math.ceil(size / 2)) {
    try {
      return reserveMemory(size);
    } catch (error) {
      if (bytes === undefined && size > MIN_RESERVE) continue;
      throw new UsageError(
        `cannot reserve ${Math.round(size / MIB)} MiB of address space: ${(error as Error).message}`,
      );
    }
  }
}

/** Piscina holds the process open while a task runs, and has no option against that. */
function release(worker: object): void {
  for (const key of Object.getOwnPropertySymbols(worker)) Reflect.get(worker, key)?.port?.unref();
}

export class Threads {
  readonly words: Int32Array<SharedArrayBuffer>;
  readonly mailbox: MailboxWriter;
  private readonly pool: Piscina;
  private readonly ports: MessagePort[] = [];
  private readonly common: Omit<Task, "self" | "port">;
  private readonly anchor = setInterval(() => {}, 2 ** 31 - 1);
  private stopping: Promise<void> | undefined;

  constructor(
    { entry, policy, gcPercent, memoryLimit, debug, procs, reserve: heapBytes }: Settings,
    argv: string[] | undefined,
    private readonly onMessage: (message: Message) => void,
  ) {
    this.anchor.unref();
    const memory = reserve(heapBytes);
    this.words = new Int32Array(memory.buffer);
    this.words[sched.procs] = procs;
    this.words[sched.threads] = procs;
    this.words[sched.maxStackWords] = DEFAULT_MAX_STACK_BYTES / WORD_BYTES;
    this.mailbox = new MailboxWriter(this.words);
    this.common = { memory, origin: process.hrtime(), debug, entry, policy, gcPercent, memoryLimit, argv };
    this.pool = new Piscina({
      filename: threadEntry(),
      minThreads: 0,
      maxThreads: MAX_PROCS + 1,
      idleTimeout: 60_000,
      atomics: "disabled",
      recordTiming: false,
      env: SHARE_ENV as unknown as Record<string, string>,
      execArgv: [],
      resourceLimits: { stackSizeMb: NATIVE_STACK_MB },
      loadBalancer: (_task, workers) => {
        const free = workers.find((worker) => worker.currentUsage === 0) ?? null;
        if (free !== null) queueMicrotask(() => release(free));
        return free;
      },
    });
    this.pool.on("error", (error) => this.died(error));
    for (let i = 0; i < procs; i++) this.startThread(i);
    this.startThread(SYSMON);
  }

  private startThread(self: number): void {
    const { port1, port2 } = new MessageChannel();
    if (self !== SYSMON) this.ports.push(port1);
    port1.on("message", (message: Message) => this.receive(message)).unref();
    const task: Task = { ...this.common, self, port: port2 };
    this.pool.run(task, { transferList: [port2] as never }).catch((error) => this.died(error));
  }

  private receive(message: Message): void {
    if (message.kind === "end") this.end(message);
    else if (message.kind !== "threads") this.onMessage(message);
    else while (this.stopping === undefined && this.ports.length < message.count) this.startThread(this.ports.length);
  }

  private died(error: Error): void {
    this.end({
      kind: "end",
      exitCode: 2,
      report: `fatal error: a thread of the runtime has died: ${error?.message ?? error}`,
    });
  }

  private end(ending: Ending): void {
    if (this.stopping !== undefined) return;
    // Replies that other threads sent before the end still count.
    for (const port of this.ports) {
      for (let next = receiveMessageOnPort(port); next !== undefined; next = receiveMessageOnPort(port)) {
        if (next.message.kind === "reply") this.onMessage(next.message);
      }
    }
    this.onMessage(ending);
  }

  /** `idOf` gives the number of each value that `referee` has let pass. */
  request(request: Request, referee: Referee = () => "", idOf: (value: unknown) => number = () => 0): void {
    const { data, references } = writeCopy(request, "request", referee);
    // Finding a number may post a request of its own, which would reuse the copy's buffer.
    const copy = references.length === 0 ? data : Buffer.from(data);
    this.mailbox.post(references.map(idOf), copy);
  }

  keepProcessAlive(alive: boolean): void {
    if (alive) this.anchor.ref();
    else this.anchor.unref();
  }

  stop(): Promise<void> {
    this.stopping ??= Promise.resolve()
      .then(() => this.pool.destroy())
      .finally(() => {
        clearInterval(this.anchor);
        for (const port of this.ports) port.close();
      });
    this.keepProcessAlive(true);
    return this.stopping;
  }
}
