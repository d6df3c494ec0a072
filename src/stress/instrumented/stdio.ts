// In virtual time a stream is never a terminal or a pipe, whose handle would count as native I/O. Only reading stdin is that.

import { Readable } from "node:stream";
import * as real from "../../runtime/proc/process/stdio.ts";
import { virtual } from "./current.ts";

export function installStdio(): void {
  const read = (): void => virtual?.noteNativeWork("stdin");
  const openers = {
    stdin: () => Object.assign(new Readable({ read }), { fd: 0 }),
    stdout: () => real.outputStream(1, false),
    stderr: () => real.outputStream(2, false),
  };
  real.installStdio(virtual === undefined ? undefined : openers);
}
