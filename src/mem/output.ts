// Writes straight to a file descriptor. A worker's own stdout goes through the main thread's event
// loop, which reorders and loses output; a finished write(2) has happened.

import { writeSync } from "node:fs";
import { control } from "./control.ts";
import { lock, unlock } from "./lock.ts";

const NEVER_WOKEN = new Int32Array(new SharedArrayBuffer(4));

/** Writes all of `data` with no other thread's output inside it. Throws what the descriptor throws. */
export function writeWhole(fd: number, data: Uint8Array): void {
  lock(control.outputLock);
  try {
    writeFully(fd, data);
  } finally {
    unlock(control.outputLock);
  }
}

export function writeFully(fd: number, data: Uint8Array): void {
  for (let done = 0; done < data.length; ) done += writeSome(fd, data, done);
}

function writeSome(fd: number, data: Uint8Array, offset: number): number {
  try {
    return writeSync(fd, data, offset);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
    Atomics.wait(NEVER_WOKEN, 0, 0, 1); // The descriptor is non-blocking and its reader is slow.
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
