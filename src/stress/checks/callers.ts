// The calls that have led to the current step.

import { nativeCalls } from "../../diag/stacks/call-stack.ts";
import { isProgramFile, sourcePosition } from "../../diag/stacks/source-maps.ts";
import type { BundleCall } from "../bundle-map.ts";

/** The innermost line of the program, and the runtime's calls that it has made. */
export type Callers = [program: string | undefined, calls: BundleCall[]];

export function lineInSource(file: string, line: number, column: number): string {
  return `${file}:${sourcePosition(file, line, column)?.line ?? "?"}`;
}

export function callers(lineOf = lineInSource): Callers {
  const calls: BundleCall[] = [];
  for (const call of nativeCalls()) {
    const [file, line, column] = [call.getFileName() ?? "", call.getLineNumber() ?? 1, call.getColumnNumber() ?? 1];
    if (isProgramFile(file)) return [lineOf(file, line, column), calls];
    if (file === import.meta.url) calls.push([call.getFunctionName(), line, column]);
  }
  return [undefined, calls];
}
