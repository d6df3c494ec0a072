import type { CompiledModule } from "../../compiler/output.ts";
import * as real from "../../runtime/program/compile-cache.ts";
import { virtual } from "./current.ts";

export function compileCached(file: string, source: string, mayShare = false): Promise<CompiledModule> {
  const compile = (): Promise<CompiledModule> => real.compileCached(file, source, mayShare);
  return virtual?.outside(`compile ${file} ${mayShare}`, compile) ?? compile();
}
