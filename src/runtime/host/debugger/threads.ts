// V8's debugger on each P, reached through one session of this process's inspector.

import type { Debugger } from "node:inspector";
import { DEBUGGER_KEY, type Whereabouts } from "../../common/protocol.ts";
import { WorkerSessions } from "../worker-sessions.ts";
import type { Script } from "./scripts.ts";

// biome-ignore lint/suspicious/noExplicitAny: the protocol's messages pass through as they are
export type Params = Record<string, any>;

export const ON_THREAD = `globalThis[Symbol.for("${DEBUGGER_KEY.description}")]`;

export class Thread {
  /** By its own ids, and the reverse. */
  readonly scripts = new Map<string, Script>();
  readonly scriptIds = new Map<Script, string>();
  /** Set while it is stopped. */
  pause: Debugger.PausedEventDataType | undefined;
  /** It has been told to pause or step. V8 gives the same reason for that as for a `debugger` statement. */
  isAskedToPause = false;
  private readonly answers = new Map<number, (answer: Params) => void>();
  private lastId = 0;
  private work: Promise<unknown> = Promise.resolve();

  constructor(
    readonly proc: number,
    private readonly post: (message: string) => void,
  ) {}

  send(method: string, params: Params = {}): Promise<Params> {
    return new Promise((resolve, reject) => {
      this.answers.set(++this.lastId, ({ result, error }) =>
        error ? reject(new Error(error.message)) : resolve(result),
      );
      this.post(JSON.stringify({ id: this.lastId, method, params }));
    });
  }

  answer(message: Params): void {
    this.answers.get(message.id)?.(message);
    this.answers.delete(message.id);
  }

  /** Runs after whatever has been asked for before. */
  inTurn<T>(action: () => Promise<T>): Promise<T> {
    const result = this.work.then(action);
    this.work = Promise.allSettled([result]);
    return result;
  }

  async goOn(how: "resume" | "stepOver" | "stepInto" | "stepOut"): Promise<void> {
    if (this.pause === undefined) return;
    const { scriptId } = this.pause.callFrames[0].location;
    const gaps = how === "stepOver" || how === "stepInto" ? this.scripts.get(scriptId)?.program?.gaps : undefined;
    this.pause = undefined;
    this.isAskedToPause = how !== "resume";
    await this.send(`Debugger.${how}`, { skipList: gaps?.map((gap) => ({ scriptId, ...gap })) });
  }

  async whereabouts(): Promise<Whereabouts> {
    const params = { expression: `${ON_THREAD}.whereabouts()`, returnByValue: true, silent: true };
    return (await this.send("Runtime.evaluate", params)).result.value;
  }
}

export class Threads {
  readonly all: Thread[] = [];
  private readonly sessions: WorkerSessions;
  private readonly bySession = new Map<string, Thread>();
  /** By the id of a thread: the id of its session, once that is known. */
  private readonly sessionIds = new Map<number, { promise: Promise<string>; resolve(id: string): void }>();

  constructor(onEvent: (thread: Thread, method: string, params: Params) => void) {
    this.sessions = new WorkerSessions({
      onAttached: (threadId, sessionId) => this.sessionOf(threadId).resolve(sessionId),
      onMessage: (sessionId, text) => {
        const [thread, message] = [this.bySession.get(sessionId), JSON.parse(text)];
        if (message.id !== undefined) thread?.answer(message);
        else if (thread !== undefined) onEvent(thread, message.method, message.params);
      },
    });
    this.sessions.attach();
  }

  private sessionOf(threadId: number): { promise: Promise<string>; resolve(id: string): void } {
    let resolve = (_id: string): void => {};
    const promise = new Promise<string>((settle) => (resolve = settle));
    const known = this.sessionIds.get(threadId) ?? { promise, resolve };
    this.sessionIds.set(threadId, known);
    return known;
  }

  async add(proc: number, threadId: number): Promise<Thread> {
    const sessionId = await this.sessionOf(threadId).promise;
    const thread = new Thread(proc, (message) => {
      if (this.bySession.has(sessionId)) this.sessions.send(sessionId, message);
    });
    this.bySession.set(sessionId, thread);
    this.all.push(thread);
    return thread;
  }

  /** Every thread goes on. What is sent afterwards gets no answer. */
  close(): void {
    // A thread that is stopped would keep the process from exiting.
    for (const thread of this.all) void thread.send("Debugger.disable");
    this.bySession.clear();
    this.sessions.close();
  }
}
