// Makes a worker thread's `process` behave like that of a program on the main thread.

import { constants } from "node:os";
import { inspect } from "node:util";
import { MessagePort } from "node:worker_threads";
import { self } from "../mem/memory.ts";
import { onLoopDrained } from "../sched/idle.ts";
import { lockThread } from "../sched/operations.ts";
import { EXIT, end, exit, getExitCode, panic, setExitCode } from "./ending.ts";
import { installStdio } from "./stdio.ts";
import { task, tellHost } from "./task.ts";

export function installProcess(): void {
  installStdio();
  releasePoolPorts();
  const emit = process.emit.bind(process) as (name: string | symbol, ...args: unknown[]) => boolean;
  const overrides: PropertyDescriptorMap = {
    exit: { value: exit },
    // A drained event loop is not the end of the program, so the program does not hear of it.
    emit: {
      configurable: true,
      value: (name: string | symbol, ...args: unknown[]) =>
        name === "beforeExit" ? onLoopDrained() : emit(name, ...args),
    },
    exitCode: { get: getExitCode, set: setExitCode },
    ...(task.argv === undefined ? {} : { argv: { value: task.argv } }),
  };
  // Node's own exitCode cannot be redefined, so programs get `process` through a proxy.
  const { exitCode, ...others } = overrides;
  Object.defineProperties(process, others);
  globalThis.process = new Proxy(process, {
    get: (target, key) => (key === "exitCode" ? exitCode.get?.() : Reflect.get(target, key)),
    set: (target, key, value) =>
      key === "exitCode" ? (exitCode.set?.(value) ?? true) : Reflect.set(target, key, value),
  });
  process.on("uncaughtException", onUncaught);
  process.on("newListener", (name) => onListenerChange(name, true));
  process.on("removeListener", (name) => onListenerChange(name, false));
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

function onListenerChange(name: string | symbol, isNew: boolean): void {
  // Listeners belong to one thread, and hear only of an exit or an error on that thread.
  if (isNew && (name === "exit" || name === "uncaughtException" || name === "unhandledRejection")) lockThread();
  if (typeof name === "string" && name in constants.signals && process.listenerCount(name) === 0) {
    tellHost({ kind: "listen", name, proc: self, listening: isNew });
  }
}
