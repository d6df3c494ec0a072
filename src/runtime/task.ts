import { setup } from "../mem/memory.ts";
import type { Message, Task } from "./protocol.ts";

export const task = setup as Task;

export function tellHost(message: Message): void {
  task.port.postMessage(message);
}
