// Compiles a module, unless the cache has it. The cache also has V8's bytecode for the compiler itself,
// so that the run after an edit does not parse Babel again.

import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type * as V8 from "node:v8";
import type * as Compiler from "../../../compiler/compile.ts";
import { ALONE, type CompiledModule, CompileError, type OtherModules } from "../../../compiler/output.ts";
import { commonJSScript, requireApart } from "../../../diag/realm.ts";
import { RACE } from "../../../mem/race.ts";
import { cachedCompilation } from "../../common/compiled-files.ts";
import { readCached, writeCached } from "../../common/disk-cache.ts";
import { task } from "../task.ts";

/** A hash of the compiler's bundle, which the build fills in. */
declare const COMPILER_VERSION: string;

const PURPOSE = { races: RACE, debugger: task.debugger !== undefined };

let compiler: typeof Compiler | undefined;

function compileWith({ compile }: typeof Compiler, file: string, source: string, others: OtherModules): CompiledModule {
  try {
    return compile(file, source, others, PURPOSE);
  } catch (error) {
    const { name, message, stack } = error as Error; // It is of the other realm.
    throw name === "CompileError" ? new CompileError(message) : Object.assign(new Error(message), { name, stack });
  }
}

/** The bytecode is saved after a compilation, because V8 makes a function's only at its first call. */
function loadAndCompile(file: string, source: string, others: OtherModules): CompiledModule {
  const filename = fileURLToPath(new URL("compiler.cjs", import.meta.url));
  const require = createRequire(filename);
  const key = `${COMPILER_VERSION}\0${(require("node:v8") as typeof V8).cachedDataVersionTag()}`;
  const cachedData = readCached(key, "");
  const script = commonJSScript(filename, cachedData);
  compiler = requireApart(filename, script) as typeof Compiler;
  const compiled = compileWith(compiler, file, source, others);
  if (cachedData === undefined || script.cachedDataRejected) writeCached(key, "", script.createCachedData());
  return compiled;
}

export async function compileCached(file: string, source: string, others = ALONE): Promise<CompiledModule> {
  return cachedCompilation({ version: COMPILER_VERSION, purpose: PURPOSE, file, source, others }, () =>
    compiler === undefined ? loadAndCompile(file, source, others) : compileWith(compiler, file, source, others),
  );
}
