import { setup } from "../mem/memory.ts";
import type { ProgramDiagnostics } from "./host/diagnostics.ts";
import type { Message, Task } from "./protocol.ts";
import { Caller } from "./remote-calls.ts";

export const task = setup as Task;

export function tellHost(message: Message): void {
  task.port.postMessage(message);
}

let host: Caller<ProgramDiagnostics> | undefined;

export function callHost<K extends keyof ProgramDiagnostics>(
  method: K,
  ...args: Parameters<ProgramDiagnostics[K]>
): Promise<unknown> {
  host ??= new Caller(task.port);
  return host.call(method, ...args);
}
