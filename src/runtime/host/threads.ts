// The threads of one runtime, as the host sees them. None of them keeps the process alive.

import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { Piscina } from "piscina";
import { type Referee, writeCopy } from "../../values/copy/write.ts";
import type { Ending, Message, Request, Task } from "../protocol.ts";
import { MailboxWriter } from "./mailbox-writer.ts";
import type { Settings } from "./options.ts";
import { createPool, presetScheduler, reserve } from "./pool.ts";

const SYSMON = -1;

/** Another build of the runtime: its threads' entry point, and what that needs beyond the usual task. */
export interface Variant {
  entry: string;
  task: object;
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
    variant?: Variant,
  ) {
    this.anchor.unref();
    const memory = reserve(heapBytes);
    this.words = new Int32Array(memory.buffer);
    presetScheduler(this.words, procs);
    this.mailbox = new MailboxWriter(this.words);
    this.common = {
      ...variant?.task,
      memory,
      origin: process.hrtime(),
      debug,
      entry,
      policy,
      gcPercent,
      memoryLimit,
      argv,
    };
    this.pool = createPool(variant?.entry ?? "thread");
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
