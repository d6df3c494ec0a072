import type * as Compiler from "../../../compiler/compile.ts";
import { requireApart } from "../../../diag/realm.ts";
import { builtFile } from "../pool.ts";
import type { Program } from "./scripts.ts";

let compiler: typeof Compiler | undefined;

/** What the user has typed, as code for a frame that is at `offset` in the source. */
export function compileAt(program: Program, offset: number, text: string): string {
  compiler ??= requireApart(builtFile("workers/compiler.cjs")) as typeof Compiler;
  return compiler.compileExpression(text, program.codesAt(offset));
}
