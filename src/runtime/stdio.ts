// The standard streams of a thread, on the process's own file descriptors.

import { createReadStream, fstatSync } from "node:fs";
import { createRequire } from "node:module";
import { type Readable, Writable } from "node:stream";
import { writeWhole } from "../mem/output.ts";

const require = createRequire(import.meta.url);
const terminal = (): typeof import("node:tty") => require("node:tty");

function outputStream(fd: number): Writable {
  const stream = new Writable({
    write(chunk, _encoding, done) {
      let failure: Error | undefined;
      try {
        writeWhole(fd, chunk);
      } catch (error) {
        failure = error as Error;
      }
      done(failure);
    },
    // As in Node, a standard stream survives an error and an end.
    destroy(error, done) {
      done(error);
      (this as unknown as { _undestroy(): void })._undestroy();
    },
    // Nothing is ever buffered, so there is never a reason to wait for a drain.
    highWaterMark: Number.MAX_SAFE_INTEGER,
  });
  if (!terminal().isatty(fd)) return Object.assign(stream, { fd });
  const { getColorDepth, hasColors } = terminal().WriteStream.prototype;
  return Object.assign(stream, { fd, isTTY: true, getColorDepth, hasColors });
}

function inputStream(): Readable {
  if (terminal().isatty(0)) return readingOnDemand(new (terminal().ReadStream)(0));
  const stats = fstatSync(0);
  if (!stats.isFIFO() && !stats.isSocket()) return createReadStream("", { fd: 0, autoClose: false });
  const { Socket } = require("node:net") as typeof import("node:net");
  const options = { fd: 0, readable: true, writable: false, manualStart: true, readableHighWaterMark: 0 };
  return readingOnDemand(new Socket(options));
}

/** A socket reads ahead, which would take the input from other threads and keep this one's event loop alive. */
function readingOnDemand(socket: Readable): Readable {
  const inside = socket as unknown as {
    _handle: { reading: boolean; readStop(): void } | null;
    _readableState: { reading: boolean };
  };
  return socket.on("pause", () =>
    process.nextTick(() => {
      if (socket.readableFlowing || !inside._handle?.reading) return;
      inside._handle.reading = false;
      inside._readableState.reading = false;
      inside._handle.readStop();
    }),
  );
}

/** `console` finds its streams through `process` when it first writes. */
export function installStdio(): void {
  const openers = {
    stdin: () => Object.assign(inputStream(), { fd: 0 }),
    stdout: () => outputStream(1),
    stderr: () => outputStream(2),
  };
  for (const [name, open] of Object.entries(openers)) {
    let stream: object | undefined;
    Object.defineProperty(process, name, { configurable: true, enumerable: true, get: () => (stream ??= open()) });
  }
}
