// `process.exitCode` is one for the whole program. Programs reach it through a proxy. A package that imports
// `node:process` gets the thread's real object, whose property cannot be watched, so those are
// compared with the shared code whenever that is used.

import { load, store } from "../../../mem/atomics.ts";
import { control } from "../../../mem/control.ts";
import { printLine } from "../../../mem/output.ts";
import { answerWith, askOthers, isAnswering } from "./questions.ts";

const realProcess = process;

type Code = number | string | null | undefined;

/** What the real property was when it was last compared. */
let compared: Code = realProcess.exitCode;

function sharedCode(): number | undefined {
  return load(control.hasExitCode) === 0 ? undefined : load(control.exitCode);
}

function share(code: Code): void {
  store(control.exitCode, Number(code ?? 0));
  store(control.hasExitCode, code === undefined || code === null ? 0 : 1);
}

function compare(): void {
  if (realProcess.exitCode !== compared) share(realProcess.exitCode);
  realProcess.exitCode = sharedCode();
  compared = realProcess.exitCode;
}

/** The Ps that this thread has warned of. */
const missed = new Set<number>();

function compareAll(): void {
  for (const proc of askOthers("exitCode")) {
    // Exit listeners on two threads do not wait for each other. The thread that exits asks again after them.
    if (missed.has(proc) || isAnswering()) continue;
    missed.add(proc);
    printLine(
      `gort: warning: P${proc} has not answered for 1 s, so an exit code that a package set there may be missed`,
    );
  }
  compare();
}

export function watchRealExitCode(): void {
  answerWith("exitCode", compare);
}

export function getExitCode(): number | undefined {
  compareAll();
  return sharedCode();
}

export function setExitCode(code: Code): void {
  if (code !== undefined && code !== null && (code === "" || !Number.isInteger(Number(code))))
    throw new TypeError(`an exit code is a whole number, not ${String(code)}`);
  compareAll();
  share(code);
  compareAll();
}
