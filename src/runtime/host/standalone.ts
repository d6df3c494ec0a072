// A runtime that is the whole process: `gort run`.

import { fileURLToPath } from "node:url";
import { TRACEBACK_LEVELS, watch } from "../../diag/layout.ts";
import type { Ending, Message } from "../protocol.ts";
import type { Settings } from "./options.ts";
import { Threads } from "./threads.ts";

/** With `signal`, the process should die of that in place of exiting. */
export type Exit = Pick<Ending, "exitCode" | "report"> & { signal?: NodeJS.Signals };

/** These end the process, but not before a profile or trace is complete. */
const INTERRUPTS = ["SIGINT", "SIGTERM", "SIGHUP"];

class Standalone {
  readonly threads: Threads;
  /** By signal: the Ps on whose threads the program listens for it. */
  private readonly listeners = new Map<string, Set<number>>();
  private isRecording = false;
  private isEnding = false;

  constructor(
    settings: Settings,
    args: string[],
    private readonly onExit: (exit: Exit) => void,
  ) {
    this.threads = new Threads(settings, [process.execPath, fileURLToPath(settings.entry), ...args], (message) => {
      if (message.kind === "end") void this.end(async () => message);
      else if (message.kind === "listen") this.listen(message);
    });
    this.threads.keepProcessAlive(true);
    this.threads.diagnostics.onRecording = () => {
      this.isRecording = true;
      for (const name of INTERRUPTS) this.follow(name);
    };
    this.follow("SIGQUIT");
  }

  private listen({ name, proc, listening }: Message & { kind: "listen" }): void {
    const procs = this.listeners.get(name) ?? new Set();
    this.listeners.set(name, procs);
    if (listening) procs.add(proc);
    else procs.clear();
    this.follow(name);
  }

  /** A signal that nobody needs keeps its default action. */
  private follow(name: string): void {
    const isNeeded =
      Boolean(this.listeners.get(name)?.size) || name === "SIGQUIT" || (this.isRecording && INTERRUPTS.includes(name));
    const isFollowed = process.listeners(name as NodeJS.Signals).includes(this.onSignal);
    if (isNeeded && !isFollowed && name !== "SIGKILL" && name !== "SIGSTOP") process.on(name, this.onSignal);
    if (!isNeeded) process.off(name, this.onSignal);
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    const procs = [...(this.listeners.get(signal) ?? [])];
    if (this.isEnding)
      this.onExit({ exitCode: 1, report: "", signal }); // The user will not wait.
    // A listener at the top level of a module is on every thread, and must run once.
    else if (procs.length > 0) this.threads.request(["signal", Math.min(...procs), signal]);
    else if (signal === "SIGQUIT")
      void this.end(async () => ({ exitCode: 2, report: await this.threads.diagnostics.quitReport() }));
    else void this.end(async () => ({ exitCode: 1, report: "", signal }));
  };

  private async end(describe: () => Promise<Exit>): Promise<void> {
    if (this.isEnding) return;
    this.isEnding = true;
    const { exitCode, report, signal } = await describe();
    const aborts = exitCode === 2 && report !== "" && TRACEBACK_LEVELS[this.threads.words[watch.traceback]] === "crash";
    const problems = (await this.threads.diagnostics.finish()).map(({ message }) => `gort: ${message}`);
    this.onExit({
      exitCode: exitCode || (problems.length > 0 ? 1 : 0),
      report: [report, ...problems].filter(Boolean).join("\n"),
      signal: aborts ? "SIGABRT" : signal,
    });
  }
}

/** Resolves when the program has ended. Its threads are left for the exit of the process to stop. */
export async function runProgram(settings: Settings, args: string[], pprofPort?: number): Promise<Exit> {
  const pprof = pprofPort === undefined ? undefined : await import("./pprof-server.ts");
  const server = await pprof?.listenForPprof(pprofPort as number);
  return new Promise((resolve) => {
    const { diagnostics } = new Standalone(settings, args, resolve).threads;
    if (server !== undefined) pprof?.servePprof(server, diagnostics);
  });
}
