import type { CompiledModule } from "../../compiler/output.ts";
import * as real from "../../runtime/program/compile-cache.ts";
import { virtual } from "./current.ts";

export function compileCached(file: string, source: string): Promise<CompiledModule> {
  const compile = (): Promise<CompiledModule> => real.compileCached(file, source);
  return virtual?.outside(`compile ${file}`, compile) ?? compile();
}
