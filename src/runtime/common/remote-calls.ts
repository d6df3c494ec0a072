// Calling the methods of an object on another thread, through a port.

import type { MessagePort } from "node:worker_threads";

export interface Call {
  kind: "call";
  id: number;
  method: string;
  args: unknown[];
}

export interface Answer {
  id: number;
  threw: boolean;
  value: unknown;
}

export async function answerCalls(port: MessagePort, target: object, { id, method, args }: Call): Promise<void> {
  try {
    port.postMessage({
      id,
      threw: false,
      value: await Reflect.apply(Reflect.get(target, method), target, args),
    } satisfies Answer);
  } catch (error) {
    port.postMessage({ id, threw: true, value: error } satisfies Answer);
  }
}

type Method = (...args: never[]) => unknown;

/** The port keeps its thread's event loop open just while a call is unanswered. */
export class Caller<T extends { [K in keyof T]: Method }> {
  private readonly pending = new Map<number, (answer: Answer) => void>();
  private lastId = 0;
  private failure: Error | undefined;

  constructor(private readonly port: MessagePort) {
    port.on("message", (answer: Answer) => this.settle(answer)).unref();
  }

  call<K extends keyof T & string>(method: K, ...args: Parameters<T[K]>): Promise<Awaited<ReturnType<T[K]>>> {
    return new Promise((resolve, reject) => {
      if (this.failure !== undefined) throw this.failure;
      const id = ++this.lastId;
      this.port.postMessage({ kind: "call", id, method, args } satisfies Call);
      this.pending.set(id, ({ threw, value }) => (threw ? reject(value) : resolve(value as never)));
      this.port.ref();
    });
  }

  private settle(answer: Answer): void {
    this.pending.get(answer.id)?.(answer);
    this.pending.delete(answer.id);
    if (this.pending.size === 0) this.port.unref();
  }

  /** The other thread is gone. */
  fail(error: Error): void {
    this.failure ??= error;
    for (const id of [...this.pending.keys()]) this.settle({ id, threw: true, value: this.failure });
    this.port.close();
  }
}
