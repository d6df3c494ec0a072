// What the first P does once it runs: load the program everywhere, then call `main` or tell the host.

import { fileURLToPath } from "node:url";
import { nativeFrames } from "../../diag/stacks/call-stack.ts";
import { active } from "../../sched/background/policy.ts";
import { enqueue } from "../../sched/queues/run-queue.ts";
import { MAIN_ID } from "../../sched/running/goroutine.ts";
import { loading } from "../../sched/running/loading.ts";
import { prepare } from "../../sched/running/spawn.ts";
import { thread } from "../../sched/state.ts";
import type { AnyFunction } from "../../values/code.ts";
import { resumed, runtimeSite, SUSPENDED, save } from "../../values/suspension.ts";
import { UsageError } from "../common/protocol.ts";
import { checkForLeaks } from "./diagnose.ts";
import { EXIT, end, panic } from "./ending.ts";
import { afterMain, mainCall, noteResult } from "./main-call.ts";
import { exportsOf } from "./modules/loader.ts";
import { createRegistry, registry } from "./modules/registry.ts";
import { hurryRejections } from "./process/rejections.ts";
import { warnOfServers } from "./process/servers.ts";
import { loadProgram } from "./procs.ts";
import { callHost, task, tellHost } from "./task.ts";

const { setImmediate } = globalThis;

const MAIN_RETURNED = runtimeSite("", () => {
  noteResult(resumed());
  return checkForLeaks() === SUSPENDED ? save(AFTER_LEAK_CHECK, []) : exitSoon();
});
const AFTER_LEAK_CHECK = runtimeSite("", exitSoon);

function exitSoon(): void {
  // One more turn of the event loop lets Node report a rejection that nobody has handled.
  hurryRejections();
  thread.needsTurn = true;
  thread.errands++;
  setImmediate(() => {
    warnOfServers();
    afterMain();
  });
}

function startMain(argv: string[]): void {
  const { name, args } = mainCall(argv);
  const main = exportsOf(task.entry)[name];
  if (typeof main !== "function")
    throw new UsageError(
      `${fileURLToPath(task.entry)} exports no ${name} function: add \`export async function ${name}() {}\``,
    );
  enqueue(prepare(MAIN_ID, 0, main as AnyFunction, args, { site: MAIN_RETURNED, values: [] }), true);
}

/** Called when a function that may be the program's `main` is. A top level runs on every thread, and then gort calls it too. */
export function checkCallOfMain(url: string, called: () => unknown): void {
  if (loading.done || task.argv === undefined) return;
  const exported = exportsOf(task.entry);
  const isExported = "main" in exported;
  if (isExported ? !isSameValue(() => exported.main, called) : url !== task.entry) return;
  const { file, line } = nativeFrames().at(-1) ?? { file: fileURLToPath(url), line: 1 };
  end(
    EXIT.usage,
    `${file}:${line}: main is called while the program loads, which it does on every thread. ` +
      `Remove this call${isExported ? "" : ", and export main"}: gort calls the exported main itself, once.`,
  );
}

function isSameValue(first: () => unknown, second: () => unknown): boolean {
  try {
    return first() === second();
  } catch {
    return false; // One of them is not initialized yet.
  }
}

export async function startProgram(onLoaded?: () => void): Promise<void> {
  createRegistry();
  try {
    await loadProgram();
    onLoaded?.();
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
