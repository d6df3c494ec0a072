// Positions in compiled code, as positions in the source.
//
// Of a sample in inlined code, V8 tells only the line. So each module's compiled lines are numbered in a range that no
// other script has, and a line alone says which file it is in. Under a debugger they count from one, as its client expects.

import { createRequire } from "node:module";
import type * as Tracing from "@jridgewell/trace-mapping";
import { requireApart } from "../realm.ts";

/** The lines below are those of the runtime, of Node and of packages. */
export const FIRST_LINE_OFFSET = 10_000_000;

/** A function, or a class body for the code that is in none of its methods. The end is just after it. */
export type Extent = [title: string, line: number, column: number, endLine: number, endColumn: number];

/** Compiled code runs under the name of its source file. */
export interface CompiledScript {
  file: string;
  map: string | Tracing.TraceMap;
  lineOffset: number;
  outline: Extent[];
}

/** By file. One that is imported with several queries has a script for each, and may have changed between them. */
const scripts = new Map<string, CompiledScript[]>();
let tracing: typeof Tracing | undefined;

export function addScript({ file, map, lineOffset, outline }: CompiledScript): void {
  scripts.set(file, [...(scripts.get(file) ?? []), { file, map, lineOffset, outline }]);
}

export function isProgramFile(file: string): boolean {
  return scripts.has(file);
}

function nearestBefore(line: number, among: CompiledScript[] = []): CompiledScript | undefined {
  let found: CompiledScript | undefined;
  for (const each of among) if (each.lineOffset < line && each.lineOffset >= (found?.lineOffset ?? 0)) found = each;
  return found;
}

/** The file that has this compiled line, where that was found in a function of `running`. Undefined outside the program. */
export function fileWithLine(line: number, running: string): string | undefined {
  return nearestBefore(line, line > FIRST_LINE_OFFSET ? [...scripts.values()].flat() : scripts.get(running))?.file;
}

/** Lines and columns count from one. Undefined for code that the compiler added. */
export function sourcePosition(
  file: string,
  line: number,
  column: number,
): { line: number; column: number } | undefined {
  tracing ??= requireApart(createRequire(import.meta.url).resolve("@jridgewell/trace-mapping")) as typeof Tracing;
  const script = nearestBefore(line, scripts.get(file));
  if (script === undefined) return undefined;
  if (typeof script.map === "string") script.map = new tracing.TraceMap(script.map);
  for (const bias of [tracing.GREATEST_LOWER_BOUND, tracing.LEAST_UPPER_BOUND] as const) {
    const found = tracing.originalPositionFor(script.map, { line: line - script.lineOffset, column: column - 1, bias });
    if (found.line !== null) return { line: found.line, column: found.column + 1 };
  }
  return undefined;
}

export interface Place {
  file: string;
  line: number;
  column: number;
  /** The innermost. Undefined at the top level. */
  within: Extent | undefined;
}

/** As `sourcePosition`, with the function that is there. */
export function sourcePlace(file: string, line: number, column: number): Place | undefined {
  const at = sourcePosition(file, line, column);
  if (at === undefined) return undefined;
  const isFrom = (otherLine: number, otherColumn: number): boolean =>
    (at.line - otherLine || at.column - otherColumn) >= 0;
  const around = (nearestBefore(line, scripts.get(file)) as CompiledScript).outline
    .filter((extent) => isFrom(extent[1], extent[2]) && !isFrom(extent[3], extent[4]))
    .sort((a, b) => a[1] - b[1] || a[2] - b[2]);
  return { file, ...at, within: around.at(-1) };
}
