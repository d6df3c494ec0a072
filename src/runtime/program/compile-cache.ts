// Compiles a module, unless the cache has it. The cache also has V8's bytecode for the compiler itself,
// so that the run after an edit does not parse Babel again.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type * as V8 from "node:v8";
import { Script } from "node:vm";
import type * as Compiler from "../../compiler/compile.ts";
import type { CompiledModule } from "../../compiler/output.ts";
import { readCached, writeCached } from "./disk-cache.ts";

/** A hash of the compiler's bundle, which the build fills in. */
declare const COMPILER_VERSION: string;

let compiler: typeof Compiler | undefined;

/** The bytecode is saved after a compilation, because V8 makes a function's only at its first call. */
function loadAndCompile(file: string, source: string): CompiledModule {
  const filename = fileURLToPath(new URL("compiler.cjs", import.meta.url));
  const require = createRequire(filename);
  const key = `${COMPILER_VERSION}\0${(require("node:v8") as typeof V8).cachedDataVersionTag()}`;
  const cachedData = readCached(key, "");
  const script = new Script(`(function (exports, require) {${readFileSync(filename, "utf8")}\n})`, {
    filename,
    cachedData,
  });
  const exports = {} as typeof Compiler;
  script.runInThisContext()(exports, require);
  compiler = exports;
  const compiled = compiler.compile(file, source);
  if (cachedData === undefined || script.cachedDataRejected) writeCached(key, "", script.createCachedData());
  return compiled;
}

export async function compileCached(file: string, source: string): Promise<CompiledModule> {
  const key = `${COMPILER_VERSION}\0${file}`;
  const cached = readCached(key, source);
  if (cached !== undefined) return JSON.parse(cached.toString());
  const compiled = compiler?.compile(file, source) ?? loadAndCompile(file, source);
  writeCached(key, source, Buffer.from(JSON.stringify(compiled)));
  return compiled;
}
