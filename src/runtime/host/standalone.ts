// A runtime that is the whole process: `gort run`.

import { fileURLToPath } from "node:url";
import { TRACEBACK_LEVELS, watch } from "../../diag/layout.ts";
import { control } from "../../mem/control.ts";
import type { Ending, Message } from "../common/protocol.ts";
import { withDebugger } from "./debugger/open.ts";
import type { Settings } from "./options.ts";
import { Threads } from "./threads.ts";

/** With `signal`, the process should die of that in place of exiting. */
export type Exit = Pick<Ending, "exitCode" | "report"> & { signal?: NodeJS.Signals };

const EXIT_AFTER_RACES = 66;
/** These end the process, but not before a profile or trace is complete. */
const INTERRUPTS = ["SIGINT", "SIGTERM", "SIGHUP"];

/** The Ps on whose threads the program listens: from a top level, which runs on every thread, and otherwise. */
interface Audience {
  everywhere: Set<number>;
  own: Set<number>;
}

class Standalone {
  readonly threads: Threads;
  /** By signal. */
  private readonly audiences = new Map<string, Audience>();
  private deliveries = Promise.resolve();
  private onDelivered = (_wasHeard: boolean): void => {};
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
      else if (message.kind === "input") settings.onInput?.(message);
      else if (message.kind === "delivered") this.onDelivered(message.wasHeard);
    });
    this.threads.keepProcessAlive(true);
    this.threads.diagnostics.onRecording = () => {
      this.isRecording = true;
      for (const name of INTERRUPTS) this.follow(name);
    };
    this.follow("SIGQUIT");
  }

  private listen({ name, proc, isEverywhere, listening }: Message & { kind: "listen" }): void {
    const audience = this.audienceOf(name);
    if (listening) audience[isEverywhere ? "everywhere" : "own"].add(proc);
    else if (isEverywhere) audience.everywhere.clear();
    else audience.own.delete(proc);
    this.follow(name);
    Atomics.store(this.threads.words, control.awaitsHost + proc, 0);
    Atomics.notify(this.threads.words, control.awaitsHost + proc);
  }

  private audienceOf(name: string): Audience {
    const audience = this.audiences.get(name) ?? { everywhere: new Set(), own: new Set() };
    this.audiences.set(name, audience);
    return audience;
  }

  /** The Ps that get a signal. The first runs the listeners that a top level has put on every thread. */
  private recipientsOf(name: string): number[] {
    const { everywhere, own } = this.audienceOf(name);
    return [...new Set([...(everywhere.size === 0 ? [] : [Math.min(...everywhere)]), ...own])];
  }

  /** A signal that nobody needs keeps its default action. */
  private follow(name: string): void {
    const isNeeded =
      this.recipientsOf(name).length > 0 || name === "SIGQUIT" || (this.isRecording && INTERRUPTS.includes(name));
    const isFollowed = process.listeners(name as NodeJS.Signals).includes(this.onSignal);
    if (isNeeded && !isFollowed && name !== "SIGKILL" && name !== "SIGSTOP") process.on(name, this.onSignal);
    if (!isNeeded) process.off(name, this.onSignal);
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    if (this.isEnding)
      this.onExit({ exitCode: 1, report: "", signal }); // The user will not wait.
    else if (this.recipientsOf(signal).length > 0) this.deliveries = this.deliveries.then(() => this.deliver(signal));
    else if (signal === "SIGQUIT")
      void this.end(async () => ({ exitCode: 2, report: await this.threads.diagnostics.quitReport() }));
    else void this.end(async () => ({ exitCode: 1, report: "", signal }));
  };

  /** One thread at a time, so that a listener which raises the signal again cuts no other thread's short. */
  private async deliver(signal: NodeJS.Signals): Promise<void> {
    const isForAll = this.audienceOf(signal).everywhere.size > 0;
    let wasHeard = false;
    for (const [i, proc] of this.recipientsOf(signal).entries()) {
      this.threads.request(["signal", proc, signal, i > 0 || !isForAll]);
      const delivered = new Promise<boolean>((resolve) => {
        this.onDelivered = resolve;
      });
      if (await delivered) wasHeard = true;
    }
    // Its listeners have gone while it was on its way.
    if (!wasHeard && this.recipientsOf(signal).length === 0) process.kill(process.pid, signal);
  }

  private async end(describe: () => Promise<Exit>): Promise<void> {
    if (this.isEnding) return;
    this.isEnding = true;
    const { exitCode, report, signal } = await describe();
    const hasCrashed = exitCode === 2 && report !== "";
    const aborts = hasCrashed && TRACEBACK_LEVELS[this.threads.words[watch.traceback]] === "crash";
    const problems = (await this.threads.diagnostics.finish(hasCrashed)).map(({ message }) => `gort: ${message}`);
    const { races } = this.threads;
    this.onExit({
      exitCode: exitCode || (races > 0 ? EXIT_AFTER_RACES : problems.length > 0 ? 1 : 0),
      report: [report, ...problems, races > 0 && `Found ${races} data race(s)`].filter(Boolean).join("\n"),
      signal: aborts ? "SIGABRT" : signal,
    });
  }
}

/** Resolves when the program has ended. Its threads are left for the exit of the process to stop. */
export async function runProgram(settings: Settings, args: string[], pprofPort?: number): Promise<Exit> {
  const pprof = pprofPort === undefined ? undefined : await import("./diagnostics/pprof-server.ts");
  const server = await pprof?.listenForPprof(pprofPort as number);
  const whole = await withDebugger(settings);
  return new Promise((resolve) => {
    const { diagnostics } = new Standalone(whole, args, resolve).threads;
    if (server !== undefined) pprof?.servePprof(server, diagnostics);
  });
}
