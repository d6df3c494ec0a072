// Writes straight to a file descriptor. A worker's own stdout goes through the main thread's event
// loop, which reorders and loses output; a finished write(2) has happened.

import { writeSync } from "node:fs";
import { wait } from "./atomics.ts";
import { control } from "./control.ts";
import { lock, unlock } from "./lock.ts";

/** Writes all of `data` with no other thread's output inside it. Throws what the descriptor throws. */
export function writeWhole(fd: number, data: Uint8Array): void {
  lock(control.outputLock);
  try {
    for (let done = 0; done < data.length; ) done += writeSome(fd, data, done);
  } finally {
    unlock(control.outputLock);
  }
}

function writeSome(fd: number, data: Uint8Array, offset: number): number {
  try {
    return writeSync(fd, data, offset);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
    wait(control.halt, 0, 1); // The descriptor is non-blocking and its reader is slow.
    return 0;
  }
}

/** Prints the runtime's own lines on stderr. They are dropped if nobody reads it any more. */
export function printLine(text: string): void {
  try {
    writeWhole(2, Buffer.from(`${text}\n`));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EPIPE") throw error;
  }
}
