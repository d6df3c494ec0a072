// Positions in compiled code, as positions in the source.

import { createRequire } from "node:module";
import type * as Tracing from "@jridgewell/trace-mapping";
import { requireApart } from "../realm.ts";

const maps = new Map<string, string | Tracing.TraceMap>();
let tracing: typeof Tracing | undefined;

/** Compiled code runs under the name of its source file. */
export function addSourceMap(file: string, map: string): void {
  maps.set(file, map);
}

export function isProgramFile(file: string): boolean {
  return maps.has(file);
}

/** Lines and columns count from one. Undefined for code that the compiler added. */
export function sourcePosition(
  file: string,
  line: number,
  column: number,
): { line: number; column: number } | undefined {
  tracing ??= requireApart(createRequire(import.meta.url).resolve("@jridgewell/trace-mapping")) as typeof Tracing;
  let map = maps.get(file) as string | Tracing.TraceMap;
  if (typeof map === "string") {
    map = new tracing.TraceMap(map);
    maps.set(file, map);
  }
  for (const bias of [tracing.GREATEST_LOWER_BOUND, tracing.LEAST_UPPER_BOUND] as const) {
    const found = tracing.originalPositionFor(map, { line, column: column - 1, bias });
    if (found.line !== null) return { line: found.line, column: found.column + 1 };
  }
  return undefined;
}
