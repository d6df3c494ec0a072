// `gort run --watch`: runs the program in a process of its own, which says what files it reads, and starts that again
// when one changes. They are polled, which also works for a file that an editor replaces, or that does not exist yet.

import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { relative } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import type { Input } from "../runtime/common/protocol.ts";
import { stampOf } from "../runtime/common/stamp.ts";

const POLL_MS = 100;
/** For a program that listens for SIGTERM to end by itself. */
const GRACE_MS = 2000;
const CHILD = "GORT_WATCHED";

/** In the process that is watched: gives the way to report a file. That process ends with its watcher. */
export function joinWatcher(): ((input: Input) => void) | undefined {
  if (process.env[CHILD] === undefined || process.send === undefined) return undefined;
  delete process.env[CHILD];
  process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
  return (input) => {
    lastReport = new Promise((done) => process.send?.(input, done));
  };
}

let lastReport: Promise<unknown> | undefined;

export async function untilReported(): Promise<void> {
  await lastReport;
}

class Run {
  readonly child: ChildProcess;
  private readonly stamps: Map<string, string>;
  private readonly ended: Promise<unknown>;
  private isStopping = false;

  constructor(entry: string) {
    this.stamps = new Map([[entry, stampOf(entry)]]);
    this.child = fork(process.argv[1], process.argv.slice(2), { env: { ...process.env, [CHILD]: "1" } });
    this.child.on("message", ({ path, stamp }: Input) => this.stamps.has(path) || this.stamps.set(path, stamp));
    this.ended = once(this.child, "close").then(([code, signal]) => {
      if (!this.isStopping) console.error(`gort: ended with ${signal ?? `exit code ${code}`}. Waiting for a change.`);
    });
  }

  changedFile(): string | undefined {
    for (const [path, stamp] of this.stamps) if (stampOf(path) !== stamp) return path;
    return undefined;
  }

  /** An editor may save in several steps, and a build may write many files. */
  async untilQuiet(): Promise<void> {
    do {
      for (const path of this.stamps.keys()) this.stamps.set(path, stampOf(path));
      await delay(POLL_MS / 2);
    } while (this.changedFile() !== undefined);
  }

  async stop(signal: NodeJS.Signals | undefined): Promise<void> {
    this.isStopping = true;
    if (signal !== undefined) this.child.kill(signal);
    const last = setTimeout(() => this.child.kill("SIGKILL"), GRACE_MS);
    await this.ended;
    clearTimeout(last);
  }
}

/** Ends only by a signal. */
export async function watch(entry: string): Promise<number> {
  let received: NodeJS.Signals | undefined;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(name, () => (received ??= name));
  let run = new Run(entry);
  while (received === undefined) {
    await delay(POLL_MS);
    const changed = run.changedFile();
    if (changed === undefined) continue;
    console.error(`gort: ${relative(".", changed)} has changed. Restarting.`);
    await Promise.all([run.stop("SIGTERM"), run.untilQuiet()]);
    if (received === undefined) run = new Run(entry);
  }
  // A terminal has sent its interrupt to both.
  await run.stop(received === "SIGINT" && process.stdin.isTTY ? undefined : received);
  process.removeAllListeners(received).kill(process.pid, received);
  return 1;
}
