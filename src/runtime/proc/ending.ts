// The ways in which a runtime ends. The first thread to end it tells the host, which stops all threads.

import { fatalReport, panicReport, withCrashOutput } from "../../diag/stacks/traceback.ts";
import { cas, wait } from "../../mem/atomics.ts";
import { control } from "../../mem/control.ts";
import { lock } from "../../mem/lock.ts";
import { printLine } from "../../mem/output.ts";
import { getExitCode, setExitCode } from "./process/exit-code.ts";
import { askOthers } from "./process/questions.ts";
import { tellHost } from "./task.ts";
import { lookEverywhere } from "./warnings/split-state.ts";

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

/** Ends as `process.exit` does: after the exit listeners of this thread, and then those that only others have. */
export function exit(code?: number | string | null): never {
  if (code !== undefined) setExitCode(code);
  announceExit();
  return end(getExitCode() ?? 0);
}

export function announceExit(): void {
  if (!isEnding && cas(control.ending, 0, 1)) {
    lookEverywhere();
    runExitListeners(() => process.emit("exit", getExitCode() ?? 0));
    for (const proc of askOthers("exit"))
      printLine(
        `gort: warning: the exit listeners of P${proc} have not run, because it is inside a long synchronous call`,
      );
  }
}

/** A listener may throw or exit, and so end the runtime in place of the thread that began to. */
export function runExitListeners(run: () => void): void {
  isEnding = true;
  try {
    run();
  } catch (error) {
    panic(error);
  }
}
