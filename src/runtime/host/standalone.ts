// A runtime that is the whole process: `gort run`.

import { fileURLToPath } from "node:url";
import type { Ending, Message } from "../protocol.ts";
import type { Settings } from "./options.ts";
import { Threads } from "./threads.ts";

/** Resolves when the program has ended. Its threads are left for the exit of the process to stop. */
export function runProgram(settings: Settings, args: string[]): Promise<Ending> {
  /** By signal: the Ps on whose threads the program listens for it. */
  const listeners = new Map<string, Set<number>>();

  // A listener at the top level of a module is on every thread, and must run once.
  const forward = (name: string): void => threads.request(["signal", Math.min(...(listeners.get(name) ?? [0])), name]);

  function listen({ name, proc, listening }: Message & { kind: "listen" }): void {
    const procs = listeners.get(name) ?? new Set();
    listeners.set(name, procs);
    if (listening) procs.add(proc);
    else procs.clear();
    process.off(name, forward);
    if (procs.size > 0 && name !== "SIGKILL" && name !== "SIGSTOP") process.on(name, forward);
  }

  let finish: (ending: Ending) => void;
  const threads = new Threads(settings, [process.execPath, fileURLToPath(settings.entry), ...args], (message) => {
    if (message.kind === "end") finish(message);
    else if (message.kind === "listen") listen(message);
  });
  threads.keepProcessAlive(true);
  return new Promise((resolve) => {
    finish = resolve;
  });
}
