// Compiled modules on disk, by a hash of the compiler, the file's path and its text. An entry starts
// with a hash of the rest, so a damaged one is compiled again. Without a usable folder, so is everything.

import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { threadId } from "node:worker_threads";
import type { CompiledModule } from "../../compiler/output.ts";

/** A hash of the compiler's source, which the build fills in. */
declare const COMPILER_VERSION: string;

const hash = (text: string): string => createHash("sha256").update(text).digest("hex");
const HASH_LENGTH = 64;

function cacheFolder(): string {
  return process.env.GORT_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "gort");
}

/** The cache only saves time, so a system call that fails is a miss. */
function unlessUnusable<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
    return undefined;
  }
}

export async function compileCached(file: string, source: string): Promise<CompiledModule> {
  const key = hash(`${COMPILER_VERSION}\0${file}\0${source}`);
  const entry = unlessUnusable(() => readFileSync(join(cacheFolder(), key), "utf8"));
  if (entry !== undefined && entry.slice(0, HASH_LENGTH) === hash(entry.slice(HASH_LENGTH)))
    return JSON.parse(entry.slice(HASH_LENGTH));

  const { compile } = await import("../../compiler/compile.ts");
  const compiled = compile(file, source);
  const json = JSON.stringify(compiled);
  unlessUnusable(() => {
    mkdirSync(cacheFolder(), { recursive: true, mode: 0o700 });
    const draft = join(cacheFolder(), `${key}.${process.pid}.${threadId}`);
    writeFileSync(draft, hash(json) + json);
    renameSync(draft, join(cacheFolder(), key));
  });
  return compiled;
}
