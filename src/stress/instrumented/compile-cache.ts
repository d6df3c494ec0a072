import { ALONE, type CompiledModule } from "../../compiler/output.ts";
import * as real from "../../runtime/proc/modules/compile-cache.ts";
import { virtual } from "./current.ts";

export function compileCached(file: string, source: string, others = ALONE): Promise<CompiledModule> {
  const compile = (): Promise<CompiledModule> => real.compileCached(file, source, others);
  return virtual?.outside(`compile ${file} ${JSON.stringify(others)}`, compile) ?? compile();
}
