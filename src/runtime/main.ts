// What the first P does once it runs: load the program everywhere, then call `main` or tell the host.

import { fileURLToPath } from "node:url";
import { MAIN_ID } from "../sched/goroutine.ts";
import { active } from "../sched/policy.ts";
import { enqueue } from "../sched/run-queue.ts";
import { prepare } from "../sched/spawn.ts";
import { thread } from "../sched/state.ts";
import type { AnyFunction } from "../values/code.ts";
import { resumed, runtimeSite, SUSPENDED, save } from "../values/suspension.ts";
import { checkForLeaks } from "./diagnose.ts";
import { EXIT, end, exit, panic } from "./ending.ts";
import { loadProgram } from "./procs.ts";
import { exportsOf } from "./program/loader.ts";
import { createRegistry, registry } from "./program/registry.ts";
import { UsageError } from "./protocol.ts";
import { callHost, task, tellHost } from "./task.ts";

const { setImmediate } = globalThis;

const MAIN_RETURNED = runtimeSite("", () => {
  resumed();
  return checkForLeaks() === SUSPENDED ? save(AFTER_LEAK_CHECK, []) : exitSoon();
});
const AFTER_LEAK_CHECK = runtimeSite("", exitSoon);

function exitSoon(): void {
  // One more turn of the event loop lets Node report a rejection that nobody has handled.
  thread.needsTurn = true;
  thread.errands++;
  setImmediate(() => exit());
}

function startMain(args: string[]): void {
  const { main } = exportsOf(task.entry);
  if (typeof main !== "function")
    throw new UsageError(
      `${fileURLToPath(task.entry)} exports no main function: add \`export async function main() {}\``,
    );
  enqueue(prepare(MAIN_ID, 0, main as AnyFunction, args, { site: MAIN_RETURNED, values: [] }), true);
}

export async function startProgram(): Promise<void> {
  createRegistry();
  try {
    await loadProgram();
    if (task.hasOutputs) await callHost("beginOutputs");
    registry().set("ready", true);
    if (task.argv === undefined) tellHost({ kind: "ready", yieldPolicy: active.policy.name });
    else startMain(task.argv.slice(2));
  } catch (error) {
    if (error instanceof Error && (error.name === "CompileError" || error.name === "UsageError"))
      end(EXIT.usage, error.message);
    panic(error);
  }
}
