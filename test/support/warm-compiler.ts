// A new process takes longer to load Babel and warm it up than to run most tests. So the tests' own process compiles
// their programs into the cache, with the compiler that ships. Whatever this misses, the runtime compiles as usual.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { givenTo, weighProgram } from "../../src/compiler/loops/graph.ts";
import { ALONE } from "../../src/compiler/output.ts";
import { cachedCompilation } from "../../src/runtime/common/compiled-files.ts";
import { readSource, resolveProgramFile } from "../../src/runtime/common/source.ts";

const bundle = fileURLToPath(new URL("../../dist/workers/compiler.cjs", import.meta.url));
let version: string | undefined;

function compileGraph(entry: string, purpose) {
  const { compile } = createRequire(import.meta.url)(bundle);
  version ??= createHash("sha256").update(readFileSync(bundle)).digest("hex");
  const compiled = (file: string, others = ALONE) => {
    const source = readSource(file);
    return cachedCompilation({ version, purpose, file, source, others }, () => compile(file, source, others, purpose));
  };
  const modules = new Map();
  const survey = (url: string | undefined) => {
    if (url === undefined || modules.has(url)) return;
    modules.set(url, compiled(fileURLToPath(url)));
    for (const { specifier, isProgram } of modules.get(url).imports)
      if (isProgram) survey(resolveProgramFile(specifier, url));
  };
  survey(resolveProgramFile(entry, entry));
  if (modules.size < 2) return;
  const weights = weighProgram([...modules.values()].map(({ edges }) => edges));
  const someShare = [...modules.values()].some(({ shares }) => shares);
  for (const [url, { shares, edges }] of modules) {
    const others = { mayShare: someShare && !shares, given: givenTo(edges, weights), named: [] };
    if (others.mayShare || others.given.length > 0) compiled(fileURLToPath(url), others);
  }
}

export function compileAhead(entry: string, { races = false, debugs = false } = {}) {
  try {
    compileGraph(pathToFileURL(entry).href, { races, debugger: debugs });
  } catch (error) {
    // It is the runtime's report of that which the test is after.
    if (error.name !== "CompileError") throw error;
  }
}
