// A place in a bundle of the runtime, as a place in gort's source.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type * as Tracing from "@jridgewell/trace-mapping";

/** A call on a native stack, inside the bundle. */
export type BundleCall = [name: string | null, line: number, column: number];

/** These only carry out the accesses of others. */
const MIDDLEMEN = /^(stress|diag\/stacks\/call-stack|mem\/(lock|note)\.|heap\/barrier)/;

export class BundleMap {
  private readonly tracing = createRequire(import.meta.url)("@jridgewell/trace-mapping") as typeof Tracing;
  private readonly map: Tracing.TraceMap;

  constructor(bundle: string) {
    this.map = new this.tracing.TraceMap(readFileSync(`${bundle}.map`, "utf8"));
  }

  /** The program's line, if there is one, and the innermost function of the runtime that works for it. */
  describe(program: string | undefined, calls: BundleCall[]): string {
    for (const [name, line, column] of calls) {
      const found = this.tracing.originalPositionFor(this.map, { line, column: column - 1 });
      const position = `${found.source?.replace(/^.*\bsrc\//, "")}:${found.line}`;
      if (MIDDLEMEN.test(position)) continue;
      const inRuntime = `${name?.replace(/\$\d+$/, "") ?? "gort"} (${position})`;
      return program === undefined ? inRuntime : `${program}, in ${inRuntime}`;
    }
    return program ?? "";
  }
}
