// The standard streams of a thread, on the process's own file descriptors.

import { createReadStream, fstatSync } from "node:fs";
import { createRequire } from "node:module";
import { type Readable, Writable } from "node:stream";
import { writeWhole } from "../../../mem/output.ts";

const require = createRequire(import.meta.url);
const terminal = (): typeof import("node:tty") => require("node:tty");

function writerFor(fd: number): Writable["_write"] {
  return (chunk, encoding, done) => {
    let failure: Error | undefined;
    try {
      writeWhole(fd, typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk);
    } catch (error) {
      failure = error as Error;
    }
    done(failure);
  };
}

/** As in Node, a standard stream survives an error and an end. */
function survive(this: Writable, error: Error | null, done: (error: Error | null) => void): void {
  done(error);
  (this as unknown as { _undestroy(): void })._undestroy();
}

export function outputStream(fd: number, isTerminal = terminal().isatty(fd)): Writable {
  // Nothing is ever buffered, so there is never a reason to wait for a drain.
  const stream = isTerminal ? terminalStream(fd) : new Writable({ highWaterMark: Number.MAX_SAFE_INTEGER });
  const finish = (done: () => void): void => done();
  return Object.assign(stream, { fd, _write: writerFor(fd), _writev: null, _final: finish, _destroy: survive });
}

/** Node's own class, whose handle serves only to read the size. No signal tells every thread of a new one. */
function terminalStream(fd: number): Writable {
  const stream = new (terminal().WriteStream)(fd).unref();
  const handle = Reflect.get(stream, "_handle") as { getWindowSize(size: number[]): number };
  for (const [i, name] of ["columns", "rows"].entries()) {
    const size = [stream.columns, stream.rows];
    Object.defineProperty(stream, name, {
      enumerable: true,
      configurable: true,
      get() {
        handle.getWindowSize(size);
        return size[i];
      },
      set: (value) => Object.defineProperty(stream, name, { value, writable: true }),
    });
  }
  const onResize = (): boolean => stream.emit("resize");
  const follow = (method: "on" | "off") => (name: string) => {
    if (name === "resize" && stream.listenerCount(name) === 0) process[method]("SIGWINCH", onResize);
  };
  return stream.on("newListener", follow("on")).on("removeListener", follow("off"));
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

const OPENERS: Record<"stdin" | "stdout" | "stderr", () => object> = {
  stdin: () => Object.assign(inputStream(), { fd: 0 }),
  stdout: () => outputStream(1),
  stderr: () => outputStream(2),
};

/** `console` finds its streams through `process` when it first writes. */
export function installStdio(openers = OPENERS): void {
  for (const [name, open] of Object.entries(openers)) {
    let stream: object | undefined;
    Object.defineProperty(process, name, { configurable: true, enumerable: true, get: () => (stream ??= open()) });
  }
  // A preloaded module may have written through the worker's own streams already.
  Object.assign(console, { _stdout: undefined, _stderr: undefined });
}
