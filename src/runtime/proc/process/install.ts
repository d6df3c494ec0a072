// Makes a worker thread's `process` behave like that of a program on the main thread.

import { syncBuiltinESMExports } from "node:module";
import { inspect } from "node:util";
import { MessagePort } from "node:worker_threads";
import { onLoopDrained } from "../../../sched/idling/idle.ts";
import { isTopLevel } from "../../../sched/running/loading.ts";
import { lockThread } from "../../../sched/running/operations.ts";
import { hasPreloads } from "../../common/node-flags.ts";
import { EXIT, end, exit, panic, runExitListeners } from "../ending.ts";
import { task } from "../task.ts";
import { getExitCode, setExitCode, watchRealExitCode } from "./exit-code.ts";
import { emitToOwn, listenersIn, noteScope, scopeOf } from "./listeners.ts";
import { answerWith } from "./questions.ts";
import { type Emit, withPatientRejections } from "./rejections.ts";
import { watchServers } from "./servers.ts";
import { noteSignalListener } from "./signals.ts";
import { installStdio } from "./stdio.ts";

/** Packages hear of the exit by wrapping `process.emit`. `isOwn` says that no other thread has this wrapper. */
const emitting = { emit: undefined as unknown as Emit, isOwn: false };

export function installProcess(): void {
  installStdio();
  releasePoolPorts();
  const toListeners = withPatientRejections(process.emit.bind(process) as Emit);
  // A drained event loop is not the end of the program, so the program's listeners do not hear of it.
  emitting.emit = function emit(name, ...args) {
    if (name !== "beforeExit") return toListeners(name, ...args);
    onLoopDrained();
    return true;
  };
  Object.defineProperty(process, "emit", { configurable: true, get: () => emitting.emit, set: replaceEmit });
  Object.assign(process, { exit, reallyExit: (code = 0) => runExitListeners(() => end(code)) });
  if (task.argv !== undefined) process.argv = task.argv;
  // Node's own exitCode cannot be redefined, so programs get `process` through a proxy.
  globalThis.process = new Proxy(process, {
    get: (target, key) => (key === "exitCode" ? getExitCode() : Reflect.get(target, key)),
    set: (target, key, value) => (key === "exitCode" ? (setExitCode(value) ?? true) : Reflect.set(target, key, value)),
  });
  // Named imports would go on giving what a preloaded module has seen.
  if (hasPreloads()) syncBuiltinESMExports();
  process.on("uncaughtException", onUncaught);
  process.on("newListener", onNewListener);
  process.on("removeListener", (name, listener) => noteSignalListener(String(name), scopeOf(listener), false));
}

/** Called before Node loads a package or one of its own modules for the program. */
export function expectPackage(url: string): void {
  if (task.argv !== undefined && /^(file:|(node:)?(net|tls|http|module))/.test(url)) watchServers();
  if (/^(file:|data:|(node:)?(module|process)$)/.test(url)) watchRealExitCode();
}

/** The pool's ports would keep the event loop from ever draining, which is how a deadlock shows. */
function releasePoolPorts(): void {
  const handles = (process as unknown as { _getActiveHandles(): unknown[] })._getActiveHandles();
  for (const handle of handles) if (handle instanceof MessagePort) handle.unref();
}

function onUncaught(error: NodeJS.ErrnoException, origin: string): void {
  if (process.listenerCount("uncaughtException") > 1) return;
  if (origin === "unhandledRejection") end(EXIT.usage, `unhandled rejection: ${inspect(error)}`);
  if (error?.code === "EPIPE" && error.syscall === "write") end(EXIT.usage, "Error: write EPIPE");
  panic(error);
}

function replaceEmit(emit: Emit): void {
  emitting.emit = emit;
  emitting.isOwn = !isTopLevel();
  if (emitting.isOwn) answerWith("exit", hearOfExit);
}

function onNewListener(name: string | symbol, listener: object): void {
  const scope = noteScope(listener);
  // A listener for errors hears only of its own thread, and one for the exit is surer to run there.
  if (name === "exit" || name === "uncaughtException" || name === "unhandledRejection") lockThread();
  if (name === "exit" && scope === "own") answerWith("exit", hearOfExit);
  noteSignalListener(String(name), scope, true);
}

/** Another thread is ending the program, and has run the listeners that every thread has. */
function hearOfExit(): void {
  runExitListeners(() => {
    const code = getExitCode() ?? 0;
    if (!emitting.isOwn) return emitToOwn("exit", code);
    for (const listener of listenersIn("everywhere", "exit")) process.off("exit", listener);
    process.emit("exit", code);
  });
}
