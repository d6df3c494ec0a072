import { load, store, wait } from "../../mem/atomics.ts";
import { control } from "../../mem/control.ts";
import { setup } from "../../mem/memory.ts";
import { item } from "../../mem/struct.ts";
import type { ProgramDiagnostics } from "../common/diagnostics-types.ts";
import type { Message, Task } from "../common/protocol.ts";
import { Caller } from "../common/remote-calls.ts";

export const task = setup as Task;

export function tellHost(message: Message): void {
  task.port.postMessage(message);
}

/** Blocks the thread until the host has acted on the message. */
export function tellHostAndWait(message: Message & { kind: "listen" }): void {
  const word = item(control.awaitsHost, message.proc);
  store(word, 1);
  tellHost(message);
  while (load(word) !== 0) wait(word, 1);
}

let host: Caller<ProgramDiagnostics> | undefined;

export function callHost<K extends keyof ProgramDiagnostics>(
  method: K,
  ...args: Parameters<ProgramDiagnostics[K]>
): Promise<unknown> {
  host ??= new Caller(task.port);
  return host.call(method, ...args);
}
