// One session of this process's inspector, through which the protocol's messages reach its worker threads.

import type { Session } from "node:inspector";
import { createRequire } from "node:module";
import { isMainThread } from "node:worker_threads";

/** Most runs never need it, and loading it takes time. */
export function nodeInspector(): typeof import("node:inspector") {
  return createRequire(import.meta.url)("node:inspector");
}

export interface WorkerListener {
  onAttached(threadId: number, sessionId: string): void;
  onMessage(sessionId: string, message: string): void;
}

/**
 * The inspector interrupts this thread to deliver, wherever its code is: half-way through a write to a socket, for one,
 * which would lose a second write. So the listener runs, in the same order, once that code has returned.
 */
function deferred<T>(listener: (value: T) => void): (value: T) => void {
  return (value) => void Promise.resolve(value).then(listener);
}

export class WorkerSessions {
  private readonly session: Session = new (nodeInspector().Session)();

  constructor({ onAttached, onMessage }: WorkerListener) {
    if (isMainThread) this.session.connect();
    else this.session.connectToMainThread();
    // Only the title, such as "[worker 3]", has the id of the thread.
    this.session.on(
      "NodeWorker.attachedToWorker",
      deferred(({ params }) => onAttached(Number(/\d+/.exec(params.workerInfo.title)), params.sessionId)),
    );
    this.session.on(
      "NodeWorker.receivedMessageFromWorker",
      deferred(({ params }) => onMessage(params.sessionId, params.message)),
    );
  }

  /** To the threads that exist, and to later ones. */
  attach(done?: (result: unknown) => void): void {
    this.session.post("NodeWorker.enable", { waitForDebuggerOnStart: false }, done && deferred(done));
  }

  send(sessionId: string | undefined, message: string): void {
    this.session.post("NodeWorker.sendMessageToWorker", { sessionId, message });
  }

  close(): void {
    this.session.disconnect();
  }
}
