// The ways in which a runtime ends. The first thread to end it tells the host, which stops all threads.

import { fatalReport, panicReport, withCrashOutput } from "../diag/traceback.ts";
import { cas, load, store, wait } from "../mem/atomics.ts";
import { control } from "../mem/control.ts";
import { lock } from "../mem/lock.ts";
import { tellHost } from "./task.ts";

export const EXIT = { usage: 1, failure: 2 } as const;

let isEnding = false;

export function end(exitCode: number, report = ""): never {
  if (isEnding || cas(control.ending, 0, 1)) {
    // With the lock held for good, the last write is whole and nothing is written after the report.
    lock(control.outputLock);
    tellHost({
      kind: "end",
      exitCode,
      report: exitCode === EXIT.failure && report !== "" ? withCrashOutput(report) : report,
    });
  }
  for (;;) wait(control.halt, 0);
}

export function panic(thrown: unknown): never {
  return end(EXIT.failure, panicReport(thrown));
}

export function crash(message: string, detail: string): never {
  return end(EXIT.failure, fatalReport(message, detail));
}

export function getExitCode(): number | undefined {
  return load(control.hasExitCode) === 0 ? undefined : load(control.exitCode);
}

export function setExitCode(code: number | string | null | undefined): void {
  const isSet = code !== undefined && code !== null;
  if (isSet && (code === "" || !Number.isInteger(Number(code))))
    throw new TypeError(`an exit code is a whole number, not ${String(code)}`);
  store(control.exitCode, Number(code ?? 0));
  store(control.hasExitCode, isSet ? 1 : 0);
}

/** Ends as `process.exit` does, after this thread's exit listeners. */
export function exit(code?: number | string | null): never {
  if (code !== undefined) setExitCode(code);
  if (!isEnding && cas(control.ending, 0, 1)) {
    isEnding = true;
    try {
      process.emit("exit", getExitCode() ?? 0);
    } catch (error) {
      panic(error);
    }
  }
  return end(getExitCode() ?? 0);
}
