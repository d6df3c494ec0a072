// Runs V8's profiler on the Ps' threads, and reads their stacks.
// The inspector interrupts a thread to deliver a command, so
// this works on one that is stuck in a loop, or has halted after a panic. It opens no port.

import type { Profiler } from "node:inspector";
import type { Frame } from "../../../diag/stacks/catalog.ts";
import { FRAMES_KEY } from "../../common/protocol.ts";
import { nodeInspector, WorkerSessions } from "../worker-sessions.ts";

export const SAMPLE_EVERY_US = 1000;
/** A thread inside a blocking system call cannot be interrupted. */
const PATIENCE_MS = 2000;

/** Whether Node's own endpoint is open. Asking takes a millisecond, so that needs a sign of a flag or of VS Code's preload. */
export function isInspected(): boolean {
  const mayBe = /inspect|bootloader/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`);
  return mayBe && nodeInspector().url() !== undefined;
}

export class Inspector {
  private readonly sessions: WorkerSessions;
  /** By the id of a thread. */
  private readonly sessionIds = new Map<number, string>();
  private readonly started = new Map<number, Promise<unknown>>();
  private readonly pending = new Map<number, (result: unknown) => void>();
  private readonly attached: Promise<unknown>;
  private lastId = 0;

  /** `threadIds` is by P, and grows when the runtime does. */
  constructor(private readonly threadIds: readonly number[]) {
    this.sessions = new WorkerSessions({
      onAttached: (threadId, sessionId) => this.sessionIds.set(threadId, sessionId),
      onMessage: (_sessionId, message) => {
        const { id, result } = JSON.parse(message);
        this.pending.get(id)?.(result);
      },
    });
    this.attached = this.awaited((done) => this.sessions.attach(done));
  }

  /** Resolves to undefined if no answer comes in time. */
  private awaited(begin: (done: (result: unknown) => void) => void): Promise<unknown> {
    return new Promise((resolve) => {
      const timeout = setTimeout(resolve, PATIENCE_MS);
      begin((result) => {
        clearTimeout(timeout);
        resolve(result);
      });
    });
  }

  private send(threadId: number, method: string, params?: object): Promise<unknown> {
    const id = ++this.lastId;
    const message = JSON.stringify({ id, method, params });
    return this.awaited((done) => {
      this.pending.set(id, done);
      this.sessions.send(this.sessionIds.get(threadId), message);
    });
  }

  /** By P: the program's frames that are on its native stack. This ends the session. */
  async readStacks(): Promise<(Frame[] | undefined)[]> {
    await this.attached;
    const params = { expression: `globalThis[Symbol.for("${FRAMES_KEY.description}")]()`, returnByValue: true };
    const results = await Promise.all(Array.from(this.threadIds, (id) => this.send(id, "Runtime.evaluate", params)));
    this.sessions.close();
    return results.map((answer) => (answer as { result?: { value?: Frame[] } } | undefined)?.result?.value);
  }

  /** Starts on each thread that it is not running on yet. */
  async startProfiler(): Promise<void> {
    await this.attached;
    for (const threadId of this.threadIds.filter((id) => !this.started.has(id))) {
      const steps = [["enable"], ["setSamplingInterval", { interval: SAMPLE_EVERY_US }], ["start"]] as const;
      this.started.set(
        threadId,
        Promise.all(steps.map(([method, params]) => this.send(threadId, `Profiler.${method}`, params))),
      );
    }
    await Promise.all(this.started.values());
  }

  /** By P. A thread that has not answered has no profile. This ends the session. */
  async stopProfiler(): Promise<(Profiler.Profile | undefined)[]> {
    const results = await Promise.all(
      Array.from(this.threadIds, (id) => (this.started.has(id) ? this.send(id, "Profiler.stop") : undefined)),
    );
    this.sessions.close();
    return results.map((result) => (result as Profiler.StopReturnType | undefined)?.profile);
  }
}
