// For `gort run --watch`: the files that the program is made from.

import { stampOf } from "../../common/stamp.ts";
import { task, tellHost } from "../task.ts";

const noted = new Set<string>();

/** Called before the file is read, so that no change can go unseen. It need not exist. */
export function noteInput(path: string): void {
  if (task.isWatched && noted.size < noted.add(path).size) tellHost({ kind: "input", path, stamp: stampOf(path) });
}
