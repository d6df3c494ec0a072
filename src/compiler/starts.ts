// The calls that start goroutines, besides `go` and `spawn`.

import { type Call, isMember, propertyName } from "./ast.ts";
import type { Storage } from "./storage.ts";

/** A method counts by its name alone, so it may be none of a group's. */
export function startsIndirectly(storage: Storage, { callee }: Call): boolean {
  const name = storage.gortExport(callee);
  if (name !== undefined) return name === "parallelMap" || name === "afterFunc";
  return isMember(callee) && /^(go|tryGo)$/.test(propertyName(callee) ?? "");
}
