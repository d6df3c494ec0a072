// Compiled modules in the cache folder.

import { ALONE, type CompiledModule, type OtherModules, type Purpose } from "../../compiler/output.ts";
import { readCached, writeCached } from "./disk-cache.ts";

/** All that the compiler's output depends on. */
export interface Compilation {
  /** A hash of the compiler's bundle. */
  version: string;
  purpose: Required<Purpose>;
  file: string;
  source: string;
  others: OtherModules;
}

export function cachedCompilation(
  { version, purpose, file, source, others }: Compilation,
  compile: () => CompiledModule,
): CompiledModule {
  // A module may be compiled three times, as more is known of the others. Each result has a file of its own.
  const stage = others.mayShare || others.given.length > 0 ? "whole" : others === ALONE ? "alone" : "resolved";
  const key = `${version}\0${file}\0${stage}\0${JSON.stringify(purpose)}`;
  const input = JSON.stringify(others) + source;
  const cached = readCached(key, input);
  if (cached !== undefined) return JSON.parse(cached.toString());
  const text = JSON.stringify(compile());
  writeCached(key, input, Buffer.from(text));
  return JSON.parse(text);
}
