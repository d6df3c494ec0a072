// The files that a run is asked to write.

import { closeSync, existsSync, openSync, realpathSync, rmSync } from "node:fs";
import { getSystemErrorMap, inspect } from "node:util";
import { UsageError } from "../../common/protocol.ts";

export function writing(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new UsageError(`cannot write ${path}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
}

/** Leaves the path as it was, so that a run that fails costs no earlier file and leaves no empty one. */
export function checkWritable(path: string): void {
  if (typeof path !== "string") throw new TypeError(`the path of a file is a string, not ${inspect(path)}`);
  writing(path, () => {
    const existed = existsSync(path);
    closeSync(openSync(path, "a"));
    if (!existed) rmSync(realpathSync(path));
  });
}
